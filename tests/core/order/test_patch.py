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
@pytest.mark.parametrize("sizes", [[4, 5, 6], [4] * 25], ids=["unlike", "alike"])
def test_cliques_that_share_hubs_are_patched_apart(hubs, sizes):
    starts = np.cumsum([hubs, *sizes, *[1] * 350]).tolist()
    cliques = [[*range(hubs), *range(*ends)] for ends in pairwise(starts)]
    run = started(pair for clique in cliques for pair in combinations(clique, 2))
    maintainer = run.maintainer
    assert maintainer.graph.triangle_counts.max() > 4 * len(maintainer.machine.patch.vertices)
    pairs = sorted({pair for clique in cliques[:3] for pair in combinations(clique, 2)})
    churn(run, random.Random(hubs), pairs, 15)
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


@pytest.mark.parametrize("patience", [0.15, 0.3])
def test_a_batch_that_gives_up_in_or_after_a_patch_ends_in_an_exact_peel(patience):
    rng, pairs, both = random.Random(1), list(combinations(range(14), 2)), 0
    run = Run(Tuning(patience=patience, patch_after=0), ranks=(3,))
    run.toggle(pairs)
    for pair in rng.sample(pairs, 20):
        before = patches(run.maintainer), run.peels[3]
        run.toggle([pair])
        both += patches(run.maintainer) > before[0] and run.peels[3] > before[1]
    assert both > 0


def test_triangles_cross_the_most_that_a_height_can_hold():
    """A vertex with n edges to a larger clique is in a clique of n + 1."""
    size, spokes = 259, [(u, 259) for u in range(258)]
    edges = as_pairs([*combinations(range(size), 2), *spokes])
    tuning = Tuning(patience=NEVER_PEEL, patch_after=0)
    maintainer = Maintainer((3,), GraphState(size + 1, edges), tuning)
    two = as_pairs(spokes[:2])
    for change, number in (((two, NOTHING), 254), ((NOTHING, two), 256)):
        maintainer.update(*change, size + 1)
        ids = maintainer.graph.triangles.live_ids()
        numbers = maintainer.numbered().numbers[3][ids]
        assert np.count_nonzero(numbers == number) >= comb(number + 2, 2)
        assert (numbers.min(), numbers.max()) == (number, 256)
        assert np.array_equal(maintainer.order(3).heights[ids], np.minimum(numbers, 255))


def test_a_level_far_larger_than_what_moves_in_it_is_left_to_repair():
    """In a random graph nearly all triangles have one number, and a change moves few."""
    edges = as_pairs(np.argwhere(np.triu(np.random.default_rng(1).random((200, 200)) < 0.5, 1)))
    works = []
    for patch_after in (100_000, 2**60):
        tuning = Tuning(patch_after=patch_after)
        maintainer = Maintainer((3,), GraphState(200, edges.copy()), tuning)
        changes = [(edges[[row]], NOTHING) for row in range(0, len(edges), 200)]
        works.append([maintainer.update(*change, 200)[3].work for change in changes])
    ratios = np.divide(*works)
    assert 1 < ratios.max() < 5
