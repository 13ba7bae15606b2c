"""Any choice of --maintain, --pair, --story-pair and --analyses is refused at start, or works."""

from contextlib import suppress
from datetime import UTC, datetime
from itertools import combinations, product

import pytest

from nucleid.connectors.analyses.catalogue import ANALYSES
from nucleid.connectors.analyses.draft import Draft, StoryInputs
from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import Facts, SnapshotStore
from nucleid.core.base.arrays import as_pairs
from nucleid.core.frozen.graph import decompose
from nucleid.daemon.building.plan import SnapshotPlan
from nucleid.daemon.settings.sections import PAIRS, Contents, Stories

MAINTAINED = [ranks for size in (1, 2, 3) for ranks in combinations((1, 2, 3), size)]
EDGES = as_pairs([*combinations(range(5), 2), (4, 5)])
PAIR_CHOICES = [(), *((pair,) for pair in PAIRS)]


def accepted(ranks, pairs, analyses, story_pairs):
    """The plans that are not refused: that of `decompose`, then those of `run`."""
    contents = Contents(pairs, analyses)
    with suppress(UserError):
        yield SnapshotPlan(ranks, contents)
    for story_pair in story_pairs:
        with suppress(UserError):
            yield SnapshotPlan(ranks, contents, Stories(story_pair=story_pair).rules())


def carried_out(plan, frozen):
    draft = Draft(frozen, story_inputs=StoryInputs(plan.story_rules, None, datetime.now(UTC)))
    for step in plan.steps.values():
        step(draft)
    return draft


@pytest.mark.parametrize("ranks", MAINTAINED, ids=str)
def test_a_plan_that_is_accepted_can_be_carried_out(ranks):
    frozen = decompose(list("abcdef"), EDGES, ranks)
    # Only stories read the forests, so the other analyses need not meet each pair.
    choices = [
        *product(PAIR_CHOICES, [None, ("none",), ("stories",)], [[None, *PAIRS]]),
        *product([()], [(name,) for name in ANALYSES], [[None]]),
    ]
    plans = [plan for choice in choices for plan in accepted(ranks, *choice)]
    assert len(plans) > len(ANALYSES)
    for plan in plans:
        assert "nuclei" in carried_out(plan, frozen).tables


@pytest.mark.parametrize("pair", [(1, 3), (1, 4), (2, 4)])
def test_a_wide_pair_needs_triangles_from_either_number(pair):
    with pytest.raises(UserError, match="needs triangles: add truss to --maintain"):
        SnapshotPlan((1,), Contents((pair,)))
    for ranks in ((2,), (3,)):
        assert SnapshotPlan(ranks, Contents((pair,))).summary["pairs"] == [list(pair)]


def test_witnesses_of_a_snapshot_with_no_analyses(tmp_path):
    plan = SnapshotPlan((2,), Contents(analyses=("none",)))
    draft = carried_out(plan, decompose(list("abcdef"), EDGES, (2,)))
    snapshot = SnapshotStore(tmp_path).publish(draft.tables, Facts(maintain=("truss",)))
    assert "witnesses" not in snapshot.manifest.tables
    assert snapshot.witness("b", "a") in (list("abc"), list("abd"), list("abe"))
    assert (snapshot.witness("e", "f"), snapshot.witness("a", "f")) == (["e", "f"], None)
