from fractions import Fraction
from itertools import combinations, islice, pairwise
from math import comb

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given

from nucleid.core import Engine, toolbox
from nucleid.core.base.arrays import as_pairs
from nucleid.core.dense.clique_peel import peel_by_cliques
from nucleid.core.dense.densest import exact_densest
from nucleid.core.dense.greedy_peel import peel_by_degree
from nucleid.core.dense.min_cut import denser_part
from nucleid.core.engine import frozen_graph
from tests import oracle
from tests.core import toolbox_oracle
from tests.core.toolbox_oracle import small_graphs, vertices_of, within
from tests.datasets import dataset, snap_edges


def profile(levels):
    return [level.density for level in levels for _ in level.vertices]


@given(small_graphs())
@example([])
def test_exact_levels_equal_exhaustive_search(edges):
    found = [(level.density, level.vertices) for level in toolbox.levels(edges)]
    assert found == toolbox_oracle.levels(edges)


@given(small_graphs(30))
@example([])
def test_greedy_levels_fall_and_are_within_a_factor_of_two(edges):
    greedy, taken = toolbox.levels(edges, exact=False), []
    for level in greedy:
        gain = within(edges, taken + level.vertices) - within(edges, taken)
        assert level.density == Fraction(gain, len(level.vertices))
        taken += level.vertices
    assert sorted(taken) == vertices_of(edges)
    assert all(inner.density > outer.density for inner, outer in pairwise(greedy))
    for found, best in zip(profile(greedy), profile(toolbox.levels(edges)), strict=True):
        assert best / 2 <= found <= best * 2


@pytest.mark.parametrize("size", [2, 3, 4])
@given(edges=small_graphs(12))
def test_a_greedy_peel_always_takes_a_vertex_in_the_fewest_cliques(size, edges):
    frozen = frozen_graph(Engine(edges, maintain=["core"]))
    removals = peel_by_degree(frozen.graph.edges) if size == 2 else peel_by_cliques(frozen, size)
    cliques, left = oracle.cliques(edges, size), set(frozen.names)
    for id, loss in zip(*removals, strict=True):
        degrees = {vertex: sum(vertex in clique for clique in cliques) for vertex in left}
        assert loss == degrees[frozen.names[id]] == min(degrees.values())
        left.remove(frozen.names[id])
        cliques = [clique for clique in cliques if left.issuperset(clique)]
    assert not left


@pytest.mark.parametrize("size", [2, 3, 4])
@given(edges=small_graphs(10))
@example(edges=[])
def test_densest_equals_exhaustive_search_and_greedy_meets_its_factor(size, edges):
    exact = toolbox.densest_subgraph(edges, size)
    assert (exact.density, exact.vertices) == toolbox_oracle.densest(edges, size)
    greedy = toolbox.densest_subgraph(edges, size, exact=False)
    assert exact.density / size <= greedy.density <= exact.density
    cliques = within(oracle.cliques(edges, size), greedy.vertices)
    assert greedy.density * len(greedy.vertices) == cliques


@pytest.mark.parametrize(("size", "clique", "spokes"), [(2, 5, 40), (3, 6, 40), (4, 7, 40)])
def test_exact_finds_the_book_that_greedy_peels_away(size, clique, spokes):
    """Each page is in few cliques, so pages go first; yet the book is the denser part."""
    spine = [f"spine{n}" for n in range(clique - 2)]
    pages = [f"page{n}" for n in range(spokes if size < 4 else 20 * spokes)]
    book = [*combinations(spine, 2), *((u, v) for u in spine for v in pages)]
    decoys = [(f"{n}.{u}", f"{n}.{v}") for n in range(9) for u, v in combinations(range(clique), 2)]
    exact = toolbox.densest_subgraph(book + decoys, size)
    assert exact.vertices == sorted(spine + pages)
    assert toolbox.densest_subgraph(book + decoys, size, exact=False).density < exact.density


def test_capacities_beyond_32_bits_stay_exact_and_beyond_64_are_refused():
    leaves = 70_001
    star = [("hub", leaf) for leaf in range(leaves)]
    found = toolbox.levels([*star, ("a", "b"), ("b", "c")])
    assert [level.density for level in found] == [Fraction(leaves, leaves + 1), Fraction(2, 3)]
    with pytest.raises(OverflowError):
        denser_part(as_pairs([0, 1]), np.array([2**40, 0]), Fraction(1, 2**30))


def test_a_long_path_is_one_level():
    [level] = toolbox.levels(pairwise(range(20_000)))
    assert level.density == Fraction(19_999, 20_000)


def test_exact_densest_refuses_to_store_too_many_cliques():
    engine = Engine(combinations(range(8), 2), maintain=["core"])
    assert exact_densest(frozen_graph(engine), 4, max_cliques=0).cliques == 70
    engine.remove_edge(0, 1)
    assert exact_densest(frozen_graph(engine), 4, max_cliques=55).cliques == 55
    with pytest.raises(MemoryError, match="55 4-cliques"):
        exact_densest(frozen_graph(engine), 4, max_cliques=54)


def edges_in(name):
    if name.endswith(".gz"):
        return snap_edges(name)
    header, *rows = (line.split() for line in dataset(name).read_text().splitlines())
    step = 2 if header[2:] == ["1"] else 1
    return [(u, v) for u, row in enumerate(rows, 1) for v in row[::step]]


@pytest.mark.parametrize(
    ("name", "count", "density", "size"),
    [
        ("karate.graph", 4, "21/8", 16),
        ("dolphins.graph", 7, "31/10", 20),
        ("lesmis.graph", 9, "124/23", 23),
        ("email-Enron.txt.gz", 357, "20726/555", 555),
        ("facebook_combined.txt.gz", 195, "7812/101", 202),
        ("ca-HepPh.txt.gz", 282, "119", 239),
    ],
)
def test_published_levels(name, count, density, size):
    engine = Engine(edges_in(name), maintain=["core"])
    levels = toolbox.levels(engine)
    assert (len(levels), str(levels[0].density), len(levels[0].vertices)) == (count, density, size)
    assert toolbox.densest_subgraph(engine) == levels[0]


@given(small_graphs(14))
@example([])
def test_no_vertex_has_more_later_neighbours_than_the_degeneracy(edges):
    degeneracy, order = toolbox.degeneracy_order(edges)
    assert degeneracy == max(oracle.core(edges).values(), default=0)
    assert sorted(order) == vertices_of(edges)
    neighbours = oracle.neighbours_of(edges)
    for place, vertex in enumerate(order):
        assert len(neighbours[vertex].intersection(order[place:])) <= degeneracy


@given(small_graphs(14))
@example([])
def test_cliques_equal_exhaustive_search(edges):
    engine = Engine(edges, maintain=["core"])
    for k in range(1, 9):
        expected = sorted(oracle.cliques(edges, k))
        assert sorted(toolbox.cliques(engine, k)) == expected
        assert toolbox.count_cliques(engine, k) == len(expected)


def test_cliques_across_many_words_and_batches():
    edges = [(f"{u:02}", f"{v:02}") for u, v in nx.gnp_random_graph(75, 0.6, seed=1).edges]
    for k in (4, 5):
        expected = sorted(oracle.cliques(edges, k))
        assert sorted(toolbox.cliques(edges, k)) == expected
        assert toolbox.count_cliques(edges, k) == len(expected)


def test_a_huge_clique_is_counted_exactly_and_listed_lazily():
    engine = Engine(combinations(range(130), 2), maintain=["core"])
    assert toolbox.count_cliques(engine, 60) == comb(130, 60) > 2**64
    assert len(set(islice(toolbox.cliques(engine, 60), 5000))) == 5000
    assert toolbox.count_cliques(engine, 10**12) == len(list(toolbox.cliques(engine, 10**12))) == 0
