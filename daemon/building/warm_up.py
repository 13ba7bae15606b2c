"""Compiling the kernels of a snapshot too, so that the first one does not hold up the stream."""

from datetime import UTC, datetime
from itertools import product

from nucleid.connectors.analyses.draft import Draft, StoryInputs
from nucleid.core.base.events import ACT, NO_TIME, Events
from nucleid.core.base.posts import Post
from nucleid.core.forests.forest import build_forest
from nucleid.core.stories.following.finding import find
from nucleid.core.stories.groups.circles import find_circles
from nucleid.core.stories.rings.evidence import find_evidence
from nucleid.core.stories.rules import PAIRS, StoryRules
from nucleid.core.stories.talk.talk import Method
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.action_store import ActionStore
from nucleid.core.witnesses.lower_bounds import no_witnesses
from nucleid.daemon.building.plan import SnapshotPlan
from nucleid.daemon.runtime.warm_up import warm_tracker
from nucleid.daemon.settings.sections import Contents


def warm_everything(plan: SnapshotPlan | None = None) -> None:
    """Take a small graph through a batch, and through the plan's steps, or the default ones."""
    tracker, rules = warm_tracker(), StoryRules()
    plan = plan or SnapshotPlan(tracker.ranks, Contents(), rules)
    copy = tracker.copy(to_resume=False)
    frozen, inputs = copy.freeze(), StoryInputs(plan.story_rules or rules, None, datetime.now(UTC))
    draft = Draft(frozen, story_inputs=inputs, window=copy.window.state())
    for step in plan.steps.values():
        step(draft)
    frozen.clique_vertices(3)  # For the table of triangles.
    if "stories" in plan.steps:
        _warm_stories(rules)
    _warm_actions(rules)
    tracker.adopt(draft.witnesses or no_witnesses(), frozen.live_ids[frozen.edges])


def _warm_actions(rules: StoryRules) -> None:
    """A ring, and a pair that is in none."""
    tracker, events = Tracker((1, 2, 3), TrackerState()), Events()
    for actor, item in (*product("abcde", "xy"), *product("fg", "z")):
        events.append(ACT, actor, item, 0)
    tracker.apply(events)
    copy = tracker.copy(to_resume=False)
    window, frozen = copy.window.state(), copy.freeze()
    ActionStore(window.actions, 0)
    evidence = find_evidence(window, frozen)
    for r, s in PAIRS:
        find(window, frozen, {(r, s): build_forest(frozen, r, s)}, rules, [], Method(), evidence)


def _warm_stories(rules: StoryRules) -> None:
    """Those of posts, and circles, which the small graph does not lead to."""
    tracker, events = Tracker((1, 2), TrackerState()), Events()
    for term in "wxyz":
        events.append_post(Post("", NO_TIME, ("a", "b", "c", term)))
    tracker.apply(events)
    copy = tracker.copy()
    frozen = copy.freeze()
    find(copy.window.state(), frozen, {(2, 3): build_forest(frozen, 2, 3)}, rules, [], Method())
    find_circles(frozen, rules.min_size)
