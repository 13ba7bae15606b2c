"""Compiling the kernels of a snapshot too, so that the first one comes on time."""

from datetime import UTC, datetime

from nucleid.connectors.analyses.draft import Draft, StoryInputs
from nucleid.core.base.events import NO_TIME, Events
from nucleid.core.base.posts import Post
from nucleid.core.forests.forest import build_forest
from nucleid.core.stories.circles import find_circles
from nucleid.core.stories.finding import find
from nucleid.core.stories.rules import StoryRules
from nucleid.core.stories.talk import Method
from nucleid.core.stream.tracker import Tracker, TrackerState
from nucleid.core.witnesses.lower_bounds import no_witnesses
from nucleid.daemon.building.plan import SnapshotPlan
from nucleid.daemon.runtime.warm_up import warm_tracker
from nucleid.daemon.settings.sections import Contents


def warm_everything() -> None:
    """Take a small graph through a batch, and through every analysis that is on by default."""
    tracker, rules = warm_tracker(), StoryRules()
    frozen = tracker.copy().freeze()
    draft = Draft(frozen, story_inputs=StoryInputs(rules, None, datetime.now(UTC)))
    for step in SnapshotPlan(tracker.maintainer.ranks, Contents(), rules).steps.values():
        step(draft)
    _warm_stories(rules)
    tracker.adopt(draft.witnesses or no_witnesses(), frozen.live_ids[frozen.edges])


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
