"""Compiling the kernels of a snapshot too, so that the first one comes on time."""

from datetime import UTC, datetime

from nucleid.connectors.analyses.draft import Draft, StoryInputs
from nucleid.core.stories.rules import StoryRules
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
    tracker.adopt(draft.witnesses or no_witnesses(), frozen.live_ids[frozen.edges])
