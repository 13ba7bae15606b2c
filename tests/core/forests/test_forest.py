"""Forests against their definition, published figures and awkward shapes."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from nucleid.core import Engine
from nucleid.core.base.arrays import NONE, as_pairs
from nucleid.core.forests.forest import build_forest
from nucleid.core.forests.nesting import Nesting
from nucleid.core.forests.nucleus_sizes import count_within, list_vertices
from nucleid.core.forests.pairs import PAIRS
from nucleid.core.frozen.graph import decompose
from tests import oracle
from tests.core import definitions
from tests.core.graphs import frozen_from, overlapping_cliques, real_graph, uniform


def label(nucleus):
    return (nucleus.k, sorted(nucleus.members)) if nucleus else ()


def ancestors(nucleus):
    return [nucleus.parent, *ancestors(nucleus.parent)] if nucleus.parent else []


@pytest.mark.parametrize(("r", "s"), PAIRS)
def test_forests_and_numbers_equal_the_oracle(r, s):
    for seed in range(80):
        edges = overlapping_cliques(seed) if seed % 4 else uniform(seed, 16, 0.45)
        engine = Engine(edges, maintain=["truss"] if seed % 3 else ["core", "truss", "nucleus"])
        forest = engine.forest(r, s)
        rows = sorted((label(nucleus), label(nucleus.parent), nucleus.edges) for nucleus in forest)
        assert rows == definitions.nuclei(edges, r, s), seed
        assert all(nucleus.size == len(nucleus.members) for nucleus in forest)
        assert engine.numbers(r, s) == oracle.kappa(edges, r, s)


@pytest.mark.parametrize(("r", "s"), [(2, 3), (3, 4), (2, 4)])
def test_children_and_overlaps(r, s):
    overlaps = 0
    for seed in range(25):
        forest = Engine(overlapping_cliques(seed)).forest(r, s)
        for nucleus in forest:
            assert nucleus.children == [other for other in forest if other.parent is nucleus]
            related = [nucleus, *ancestors(nucleus)]
            assert nucleus.overlaps() == {
                other: len(other.members & nucleus.members)
                for other in forest
                if other not in related
                and nucleus not in ancestors(other)
                and other.members & nucleus.members
            }
            overlaps += len(nucleus.overlaps())
    assert overlaps


def test_a_vertex_is_listed_only_at_its_deepest_nuclei():
    for seed in range(20):
        forest = build_forest(frozen_from(overlapping_cliques(seed)), 3, 4)
        for id in range(len(forest)):
            below = {
                v for child in np.flatnonzero(forest.parent == id) for v in forest.vertices(child)
            }
            listed = forest.members[forest.listed_at == id].tolist()
            assert listed == sorted(set(forest.vertices(id)) - below)


@pytest.mark.parametrize("r", [1, 2, 3])
def test_with_numbers_zeroed_a_clique_that_joins_no_other_is_no_nucleus(r):
    lone = 0
    for seed in range(30):
        frozen, rng = frozen_from(overlapping_cliques(seed)), np.random.default_rng(seed)
        numbers = frozen.numbers[r] * (rng.random(len(frozen.numbers[r])) < 0.7)
        level = dict(zip(map(tuple, frozen.clique_vertices(r).tolist()), numbers, strict=True))
        groups = [
            [*combinations(sorted(clique), r)]
            for clique in nx.enumerate_all_cliques(nx.Graph(frozen.edges.tolist()))
            if len(clique) == r + 1
        ]
        expected = []
        for k in set(numbers) - {0}:
            joined = nx.Graph()
            for group in groups:
                if min(map(level.get, group)) >= k:
                    nx.add_path(joined, group)
            lone += sum(number == k and item not in joined for item, number in level.items())
            parts = [p for p in nx.connected_components(joined) if k in map(level.get, p)]
            expected += [(k, sorted(set().union(*part))) for part in parts]
        forest = build_forest(frozen.renumbered(r, numbers), r, r + 1)
        found = [(k, forest.vertices(id).tolist()) for id, k in enumerate(forest.k)]
        assert sorted(found) == sorted(expected), seed
    assert lone


def test_four_cliques_that_share_only_an_edge_are_two_nuclei():
    engine = Engine([*combinations("abcd", 2), *combinations("abef", 2)])
    first, second = engine.forest(3, 4)
    assert (first.k, first.size, first.edges, first.density) == (1, 4, 6, 1.0)
    assert first.overlaps() == {second: 2}
    assert [label(nucleus) for nucleus in engine.forest(2, 4)] == [(1, list("abcdef"))]


def test_a_forest_outlives_updates():
    engine = Engine(combinations("abcd", 2))
    (nucleus,) = engine.forest(2, 3)
    engine.remove_edges(combinations("abcd", 2))
    engine.add_edge("x", "y")
    assert label(nucleus) == (2, list("abcd"))


@pytest.mark.parametrize(("r", "s"), PAIRS)
def test_an_empty_graph_has_no_nuclei(r, s):
    assert Engine().forest(r, s) == []
    assert Engine().numbers(r, s) == {}


@pytest.mark.parametrize("pair", [(0, 1), (2, 2), (3, 2), (4, 5), (1.0, 2), ("1", "2")])
def test_other_pairs_are_refused(pair):
    for ask in (Engine([(1, 2)]).forest, Engine([(1, 2)]).numbers):
        with pytest.raises(ValueError, match="1 ≤ r < s ≤ 4"):
            ask(*pair)


def test_without_triangles_only_cores_nest():
    engine = Engine(combinations("abc", 2), maintain=["core"])
    assert [label(nucleus) for nucleus in engine.forest(1, 2)] == [(2, list("abc"))]
    with pytest.raises(ValueError, match="maintain truss"):
        engine.forest(1, 3)


def test_a_hub_in_a_hundred_thousand_nuclei():
    count = 100_000
    corners = np.column_stack([np.zeros(count, int), np.arange(1, 3 * count + 1).reshape(-1, 3)])
    edges = as_pairs(corners[:, list(combinations(range(4), 2))])
    frozen = decompose(list(map(str, range(3 * count + 1))), edges, [3])
    forest = build_forest(frozen, 3, 4)
    assert (forest.size.tolist(), forest.edges.tolist()) == ([4] * count, [6] * count)
    assert forest.overlaps(0)[1].tolist() == [1] * (count - 1)


def test_counting_in_a_forest_thousands_deep():
    rng, nodes, vertices = random.Random(0), 8000, 300
    parent, path = [0], [0]
    for node in range(1, nodes):
        if len(path) > 3 and rng.random() < 0.2:
            del path[-rng.randint(1, 3) :]
        parent.append(path[-1])
        path.append(node)
    assert len(path) > 4000
    homes = [rng.randrange(1, nodes) for _ in range(1000)]
    corners = [[rng.randrange(vertices)] for _ in homes]
    edges = as_pairs(rng.sample(list(combinations(range(vertices), 2)), 1000))
    holds, last = np.zeros((nodes, vertices), bool), list(range(nodes))
    holds[homes, np.ravel(corners)] = True
    for node in range(nodes - 1, 0, -1):
        holds[parent[node]] |= holds[node]
        last[parent[node]] = max(last[parent[node]], last[node])
    nesting = Nesting(*(np.array(row, np.int32) for row in (range(nodes), parent, last, homes)))
    listings = list_vertices(nesting, np.array(corners), vertices)
    sizes, induced = count_within(nesting.parent, nesting.last_descendant, listings, edges)
    assert np.array_equal(sizes, holds[1:].sum(axis=1))
    assert np.array_equal(induced, holds[1:, edges].all(axis=2).sum(axis=1))


@pytest.mark.parametrize(
    ("name", "nuclei", "density", "size"),
    [
        ("dolphins", 6, 0.71, 8),
        ("football", 22, 0.89, 10),
        ("jazz", 26, 1, 30),
        ("email", 108, 1, 12),
    ],
)
def test_published_nuclei_of_small_graphs(name, nuclei, density, size):
    forest = build_forest(real_graph(f"{name}.graph"), 3, 4)
    assert len(forest) == nuclei
    assert np.any((forest.density.round(2) == density) & (forest.size == size))


def test_published_nuclei_of_facebook():
    forest = build_forest(real_graph("facebook_combined.txt.gz"), 3, 4)
    large, deepest = forest.size >= 10, forest.k.argmax()
    assert large.sum() == 403
    assert (forest.last_descendant == np.arange(len(forest)))[large].sum() == 47
    assert (forest.parent == NONE)[large].sum() == 18
    assert (forest.density >= 0.8)[large].sum() == 149
    assert (forest.k[deepest], forest.size[deepest], forest.edges[deepest]) == (86, 109, 5749)
