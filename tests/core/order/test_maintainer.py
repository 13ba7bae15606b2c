"""Every number against the oracle, and the order's certificate, after every step."""

import random
from itertools import combinations
from math import comb

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.core.base.arrays import as_pairs
from nucleid.core.graph.groups import LAST_STAMP
from nucleid.core.graph.triangles import TooManyTrianglesError
from nucleid.core.order.maintainer import Maintainer, Tuning
from nucleid.core.order.state import GraphState
from tests import oracle
from tests.core.order.certificate import check_certificate, items_by_clique, numbers

NEVER_PEEL = float("inf")
REPAIR_ONLY = {
    "plain": Tuning(patience=NEVER_PEEL),
    "few labels": Tuning(patience=NEVER_PEEL, labels=256),
    "every vertex a hub": Tuning(patience=NEVER_PEEL, shortlist=1),
    "probed lists": Tuning(patience=NEVER_PEEL, skew=0),
    "patches at once": Tuning(patience=NEVER_PEEL, patch_after=0, labels=1024),
}


class Run:
    """A maintainer beside a plain set of edges."""

    def __init__(self, tuning, ranks=(1, 2, 3)):
        self.maintainer = Maintainer(ranks, tuning=tuning)
        self.edges = set()
        self.vertices = 0
        self.work = dict.fromkeys(ranks, 0)
        self.peels = dict.fromkeys(ranks, 0)

    def toggle(self, pairs):
        pairs = list(dict.fromkeys((min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]))
        removed = [pair for pair in pairs if pair in self.edges]
        added = [pair for pair in pairs if pair not in self.edges]
        self.edges ^= set(pairs)
        self.vertices = max([self.vertices, *(v + 1 for _, v in pairs)])
        efforts = self.maintainer.update(as_pairs(removed), as_pairs(added), self.vertices)
        for r, effort in efforts.items():
            self.work[r] += effort.work
            self.peels[r] += effort.peeled
        self.check()

    def check(self):
        for r in self.maintainer.ranks:
            assert numbers(self.maintainer, r) == oracle.kappa(self.edges, r, r + 1)
            check_certificate(self.maintainer, self.edges, r)

    def assert_repaired_everything(self):
        assert not any(self.peels.values())
        for r in self.maintainer.ranks:
            assert self.work[r] > 0 or not oracle.cliques(self.edges, r)


def batches(vertices, largest=8):
    pair = st.tuples(st.integers(0, vertices - 1), st.integers(0, vertices - 1))
    return st.lists(st.lists(pair, min_size=1, max_size=largest), min_size=1, max_size=15)


def random_pairs(rng, vertices, count):
    return [(rng.randrange(vertices), rng.randrange(vertices)) for _ in range(count)]


STARTS = {
    "nothing": [],
    "clique": list(combinations(range(9), 2)),
    "star": [(0, leaf) for leaf in range(1, 10)],
    "two cliques": [*combinations(range(6), 2), *combinations(range(4, 10), 2)][1:],
}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("tuning", REPAIR_ONLY)
@settings(max_examples=25)
@given(steps=batches(10))
def test_mixed_batches_are_repaired_exactly(tuning, start, steps):
    run = Run(REPAIR_ONLY[tuning])
    for pairs in [STARTS[start], *steps]:
        run.toggle(pairs)
    run.assert_repaired_everything()


@pytest.mark.parametrize("tuning", REPAIR_ONLY)
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32), size=st.sampled_from([1, 3, 20]))
def test_growing_to_a_clique_and_shrinking_to_nothing(tuning, seed, size):
    run, pairs = Run(REPAIR_ONLY[tuning]), list(combinations(range(10), 2))
    for _ in ("grow", "shrink"):
        random.Random(seed).shuffle(pairs)
        for start in range(0, len(pairs), size):
            run.toggle(pairs[start : start + size])
    assert run.maintainer.edge_count == run.maintainer.triangle_count == 0
    assert all(run.work.values())
    run.assert_repaired_everything()


@pytest.mark.parametrize("seed", range(4))
def test_clustered_graphs_also_agree_with_networkx(seed):
    rng, run = random.Random(seed), Run(REPAIR_ONLY["plain"])
    run.toggle(nx.powerlaw_cluster_graph(40, 6, 0.8, seed=seed).edges)
    for _ in range(20):
        run.toggle(random_pairs(rng, rng.choice([12, 40]), rng.choice([1, 1, 5, 40])))
        graph = nx.Graph(run.edges)
        assert numbers(run.maintainer, 1) == {(v,): k for v, k in nx.core_number(graph).items()}
        trusses = numbers(run.maintainer, 2)
        for k in range(max(trusses.values()) + 2):
            in_truss = {tuple(sorted(edge)) for edge in nx.k_truss(graph, k + 2).edges}
            assert in_truss == {edge for edge, number in trusses.items() if number >= k}
    run.assert_repaired_everything()


@pytest.mark.parametrize("seed", range(12))
def test_hubs_skip_their_cold_neighbours_and_stay_exact(seed):
    rng, run = random.Random(seed), Run(REPAIR_ONLY["every vertex a hub"], ranks=(1,))
    hubs, cooled = 1 + seed % 3, 0
    run.toggle([(hub, leaf) for hub in range(hubs) for leaf in range(1, 80) if rng.random() < 0.8])
    for _ in range(150):
        spokes = [(rng.randrange(hubs), rng.randrange(80)) for _ in range(rng.randrange(3))]
        ties = random_pairs(rng, rng.choice([6, 12, 80]), rng.randrange(4))
        drop = rng.sample(sorted(run.edges), 1) if run.edges else []
        run.toggle(spokes + ties + drop)
        cooled += run.maintainer.graph.hubs["cold"].any()
    assert cooled > 0
    run.assert_repaired_everything()


def test_a_hub_costs_far_less_than_its_degree():
    degree, nothing = 200_000, as_pairs([])
    maintainer = Maintainer((1, 2, 3))
    maintainer.update(nothing, as_pairs([(0, leaf) for leaf in range(1, degree)]), 2 * degree)
    work = []
    for leaf in range(1, 100):
        for pair in (as_pairs([leaf, leaf + 1]), as_pairs([0, degree + leaf])):
            for change in ((nothing, pair), (pair, nothing)):
                efforts = maintainer.update(*change, 2 * degree).values()
                assert not any(effort.peeled for effort in efforts)
                work.append(sum(effort.work for effort in efforts))
    assert max(work) < degree / 10
    assert maintainer.number(1, 0) == 1


def test_lists_longer_than_a_slot_can_count_lose_the_right_entries():
    pages, nothing = np.arange(2, 140_000), as_pairs([])
    book = [(0, 1), *((end, page) for page in pages.tolist() for end in (0, 1))]
    maintainer = Maintainer((1, 2), GraphState(140_000, as_pairs(book)), REPAIR_ONLY["plain"])
    torn = np.random.default_rng(1).permutation(pages)[:5000]
    maintainer.update(as_pairs([(0, page) for page in torn]), nothing, 140_000)
    graph, left = maintainer.graph, np.setdiff1d(pages, torn).tolist()
    for layer, apexes in ((graph.edges, [1, *left]), (graph.triangles, left)):
        start, size, _ = layer.spans[0].item()
        assert sorted(layer.entries["apex"][start : start + size]) == apexes


def test_exhausted_labels_are_spread_out_again():
    rng, run = random.Random(5), Run(Tuning(patience=NEVER_PEEL, labels=64))
    for _ in range(300):
        run.toggle(random_pairs(rng, 8, 2))
    assert all(run.maintainer.order(r).tally["relabels"][0] > 0 for r in (1, 2, 3))
    run.assert_repaired_everything()


def test_marks_survive_the_stamp_running_out():
    rng, run = random.Random(6), Run(REPAIR_ONLY["plain"])
    run.toggle(STARTS["clique"])
    for _ in range(10):
        run.maintainer.graph.tally["stamp"] = LAST_STAMP - 3
        run.toggle([(0, 1), (rng.randrange(2, 5), rng.randrange(5, 9))])
        assert run.maintainer.graph.tally["stamp"][0] < LAST_STAMP - 3


def test_arrays_grow_in_the_middle_of_a_batch_and_ids_are_reused():
    run, sizes = Run(REPAIR_ONLY["plain"]), []
    for _ in range(8):
        run.toggle(combinations(range(11), 2))
        graph = run.maintainer.graph
        sizes.append((graph.id_limit(2), graph.id_limit(3), len(graph.by_ends)))
    assert sizes[0][1] >= 165
    assert set(sizes) == {sizes[0]}
    run.assert_repaired_everything()


@pytest.mark.parametrize("ranks", [(1,), (2,), (3,), (1, 3), (1, 2, 3)])
@pytest.mark.parametrize("patience", [0.0005, 0.005, 0.02])
def test_repair_that_gives_up_at_any_point_ends_in_an_exact_peel(ranks, patience):
    rng, run = random.Random(7), Run(Tuning(patience=patience, bulk_changes=25), ranks)
    for _ in range(60):
        run.toggle(random_pairs(rng, 11, rng.choice([1, 1, 2, 6, 60])))
    assert all(run.work.values())
    assert all(run.peels.values())


@pytest.mark.parametrize(("before", "after"), [((1, 2, 3),) * 2, ((1,), (1, 2, 3)), ((2, 3), (1,))])
def test_a_saved_state_carries_on_with_any_decompositions(before, after):
    rng, run = random.Random(8), Run(REPAIR_ONLY["plain"], before)
    for _ in range(10):
        run.toggle(random_pairs(rng, 10, 12))
    run.maintainer = Maintainer(after, run.maintainer.copy().state(), REPAIR_ONLY["plain"])
    run.work, run.peels = dict.fromkeys(after, 0), dict.fromkeys(after, 0)
    run.check()
    for _ in range(10):
        run.toggle(random_pairs(rng, 10, 4))
    run.assert_repaired_everything()


@pytest.mark.parametrize(
    "tuning", [*REPAIR_ONLY.values(), Tuning(patience=0.005), Tuning(bulk_changes=10)]
)
def test_a_lean_maintainer_is_exact_and_stores_no_triangle(tuning):
    rng, run = random.Random(9), Run(tuning, ranks=(1, 2))
    run.maintainer = Maintainer((1, 2), tuning=tuning, lean=True)
    for _ in range(80):
        run.toggle(random_pairs(rng, 11, rng.choice([1, 1, 2, 6, 30])))
        near, graph = oracle.neighbours_of(run.edges), run.maintainer.graph
        for (u, v), edge in items_by_clique(run.maintainer, 2).items():
            assert graph.triangle_counts[edge] == len(near[u] & near[v])
        assert run.maintainer.triangle_count == len(oracle.cliques(run.edges, 3))
    assert graph.triangles.faces.size == graph.triangles.entries.size == 0


def test_core_alone_stores_no_triangle():
    run = Run(Tuning(), ranks=(1,))
    run.toggle(STARTS["clique"])
    assert run.maintainer.graph.triangles.faces.size == run.maintainer.order(2).keys.size == 0


@pytest.mark.parametrize("tuning", [Tuning(bulk_changes=1), Tuning(patience=NEVER_PEEL)])
def test_triangles_stop_at_their_limit(tuning):
    clique, nothing = as_pairs(list(combinations(range(10), 2))), as_pairs([])
    (full := Maintainer((2,), tuning=tuning, max_triangles=120)).update(nothing, clique, 10)
    with pytest.raises(TooManyTrianglesError):
        Maintainer((2, 3), full.copy().state(), max_triangles=119)
    with pytest.raises(TooManyTrianglesError, match="more than 119 triangles"):
        Maintainer((2,), tuning=tuning, max_triangles=119).update(nothing, clique, 10)


@pytest.mark.parametrize("size", [98, 99])
def test_all_triangles_are_listed_on_either_side_of_the_first_guess(size):
    clique = as_pairs(list(combinations(range(size), 2)))
    maintainer = Maintainer((2,), GraphState(size, clique))
    assert maintainer.triangle_count == comb(size, 3)
    assert set(numbers(maintainer, 2).values()) == {size - 2}


@pytest.mark.parametrize("bulk", [31, 1024], ids=["built afresh", "edited"])
def test_nucleus_is_sampled_while_it_is_costly_and_repaired_again_when_it_is_not(bulk):
    run = Run(Tuning(patience=0.05, bulk_changes=bulk))
    pairs = random_pairs(random.Random(3), 13, 20)
    run.toggle(combinations(range(13), 2))
    peels, tries = run.peels[3], 0
    for _ in range(25):
        work = run.work[3]
        run.toggle(pairs)
        tries += run.work[3] > work
    assert run.peels[3] == peels + 25
    assert tries <= 2
    for start in range(20, 470, 30):
        peels = run.peels[3]
        run.toggle((leaf, leaf + 1) for leaf in range(start, start + 30))
    assert run.peels[3] == peels


def test_hints_into_long_lists_are_never_trusted():
    rng, run = random.Random(1), Run(REPAIR_ONLY["probed lists"], ranks=(3,))
    run.toggle(combinations(range(13), 2))
    assert run.maintainer.graph.hints.any()
    for _ in range(8):
        run.toggle(random_pairs(rng, 14, 2))
        run.maintainer.graph.hints[::2] = rng.choice([0, 5, 2**32 - 1])
