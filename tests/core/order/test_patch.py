"""Patches of every shape. `test_maintainer` also runs its small graphs through them."""

import random
from itertools import combinations, pairwise
from math import comb

import numpy as np
import pytest

from nucleid.core.base.arrays import as_pairs
from nucleid.core.order.journal import TRIANGLE, new_journal
from nucleid.core.order.maintainer import Maintainer, Tuning
from nucleid.core.order.state import GraphState
from tests.core.order.test_maintainer import NEVER_PEEL, Run

NOTHING = as_pairs([])


def patches(maintainer):
    return maintainer.order(3).tally["patches"][0]


def started(edges, patch_after=0):
    run = Run(Tuning(patience=NEVER_PEEL, patch_after=patch_after), ranks=(3,))
    run.toggle(edges)
    return run


def churn(run, rng, pairs, steps):
    """Most of the pairs stay in the graph, so that it stays dense."""
    for _ in range(steps):
        missing = [pair for pair in pairs if pair not in run.edges]
        run.toggle(rng.sample(pairs, rng.choice([0, 1, 3])) + missing[: rng.choice([0, 1, 4])])
    run.assert_repaired_everything()


@pytest.mark.parametrize("patch_after", [0, 5_000, 40_000])
@pytest.mark.parametrize("seed", range(3))
def test_a_patch_takes_over_at_any_point_of_a_repair(seed, patch_after):
    rng = random.Random(seed)
    pairs = [pair for pair in combinations(range(15), 2) if rng.random() < 0.9]
    run = started(pairs, patch_after)
    churn(run, rng, pairs, 25)
    assert patches(run.maintainer) > 3


@pytest.mark.parametrize("hubs", [2, 3, 4])
@pytest.mark.parametrize("sizes", [[4, 5, 6, *[1] * 50], [3] * 20], ids=["unlike", "alike"])
def test_cliques_that_share_hubs_are_patched_apart(hubs, sizes):
    starts = np.cumsum([hubs, *sizes]).tolist()
    cliques = [[*range(hubs), *range(*ends)] for ends in pairwise(starts)]
    run = started(pair for clique in cliques for pair in combinations(clique, 2))
    maintainer = run.maintainer
    assert maintainer.graph.triangle_counts.max() > len(maintainer.machine.patch.vertices)
    pairs = sorted({pair for clique in cliques[:3] for pair in combinations(clique, 2)})
    churn(run, random.Random(hubs), pairs, 25)
    assert patches(maintainer) > 3


@pytest.mark.parametrize("size", [70, 255], ids=["two words", "every column"])
def test_a_large_clique_moves_for_far_less_than_its_listings_and_each_move_is_noted(size):
    clique, edge = as_pairs(list(combinations(range(size), 2))), as_pairs([3, size - 2])
    maintainer = Maintainer((3,), GraphState(size, clique), Tuning(patience=NEVER_PEEL))
    for change, number in (((edge, NOTHING), size - 4), ((NOTHING, edge), size - 3)):
        maintainer.use_journal(journal := new_journal(2 * comb(size, 3)))
        work = maintainer.update(*change, size)[3].work
        ids, notes = maintainer.graph.triangles.live_ids(), journal.notes[: journal.tally[0]]
        assert set(maintainer.numbered().numbers[3][ids].tolist()) == {number}
        assert np.isin(ids, notes["subject"][notes["kind"] == TRIANGLE]).all()
        assert work < 400 * len(ids)  # One listing alone is reckoned at over 1,500.
