"""Bounds on λ, their witnesses and DN-graphs, against exhaustive search and known graphs."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from nucleid.core import DNGraph, Engine
from nucleid.core.base.arrays import NONE
from nucleid.core.frozen.graph import freeze
from nucleid.core.witnesses import greedy_cliques, search
from nucleid.core.witnesses.search import find_witnesses
from tests.core.definitions import best_lambdas, is_dn_graph
from tests.core.graphs import frozen_from, named, overlapping_cliques, real_graph, uniform
from tests.core.stream.lanes.test_tracker import events_of, tracker_for
from tests.oracle import lambda_of_set


def random_steps(seed, count=25):
    """Yield (removed, added, edges now). At times a vertex goes, and a new name takes its id."""
    rng = random.Random(seed)
    names, edges = [f"v{vertex}" for vertex in range(rng.randint(6, 10))], set()
    density = rng.uniform(0.6, 0.95)
    for step in range(count):
        pairs = named(combinations(names, 2))
        touched = rng.sample(pairs, rng.choice([1, 1, 2, 5]) if step else len(pairs))
        after = edges - set(touched) | {pair for pair in touched if rng.random() < density}
        if step and rng.random() < 0.1:
            gone, names[0] = names[0], f"new{step}"
            after = {edge for edge in after if gone not in edge}
            after |= set(named((names[0], other) for other in names[1:] if rng.random() < density))
            rng.shuffle(names)
        yield sorted(edges - after), sorted(after - edges), after
        edges = after


def check_bounds(edges, read):
    lambda_of = {}
    for edge, exact in best_lambdas(edges).items():
        lower, upper, witness = read(*edge)
        assert lower <= exact <= upper
        assert set(edge) <= witness
        if witness not in lambda_of:
            lambda_of[witness] = lambda_of_set(edges, witness)
        assert lambda_of[witness] >= lower


def check_proofs(edges):
    frozen = frozen_from(edges)
    witnesses, lower, best = find_witnesses(frozen)
    sets = [
        {frozen.names[vertex] for vertex in witnesses.vertices_of(id)}
        for id in range(len(witnesses.bounds))
    ]
    bounds = witnesses.bounds.tolist()
    assert [lambda_of_set(edges, vertices) for vertices in sets] == bounds
    assert set(best.tolist()) - {NONE} == set(range(len(sets)))
    for id, edge in enumerate(edges):
        holding = [witness for witness, vertices in enumerate(sets) if set(edge) <= vertices]
        assert best[id] in (holding or [NONE])
        assert lower[id] == max(
            map(bounds.__getitem__, holding), default=min(frozen.numbers[2][id], 1)
        )
    return witnesses


@pytest.mark.parametrize("seed", range(25))
def test_the_engines_bounds_hold_after_every_update(seed):
    engine = Engine()
    for step, (removed, added, edges) in enumerate(random_steps(seed)):
        engine.remove_edges(removed)
        engine.add_edges(added)
        if step % 7 == 0:
            engine.tighten_lambda_bounds()
        check_bounds(edges, lambda u, v: (*engine.lambda_bounds(u, v), engine.lambda_witness(u, v)))


@pytest.mark.parametrize("seed", range(25))
def test_the_trackers_bounds_hold_when_it_adopts_witnesses_late(seed):
    tracker, stored = tracker_for(), []

    def read(u, v):
        ends = tracker.names[u], tracker.names[v]
        edge = tracker.query_view.edge(*ends)
        if edge.witness == NONE:
            ids = [*ends, tracker.query_view.apex(*ends)] if edge.triangles else ends
        else:
            ids = tracker.query_view.witnesses.vertices_of(edge.witness).tolist()
            stored.append(edge.witness)
        return edge.lower, edge.number, frozenset(tracker.names.sorted_texts(ids))

    for step, (removed, added, edges) in enumerate(random_steps(seed + 100)):
        changes = [("remove", *edge, None) for edge in removed]
        tracker.apply(events_of(changes + [("add", *edge, None) for edge in added]))
        if step % 5 == 0:
            state = tracker.copy().state()
            frozen = freeze(state.texts, state.graph)
        if step % 5 == seed % 4:
            witnesses = find_witnesses(frozen).witnesses
            tracker.adopt(witnesses.renumbered(frozen.live_ids), frozen.live_ids[frozen.edges])
        check_bounds(edges, read)
    assert stored or max(best_lambdas(edges).values()) < 3


def test_each_witness_is_exact_and_the_best_for_some_edge():
    for seed in range(40):
        check_proofs(overlapping_cliques(seed) if seed % 2 else uniform(seed, 24, 0.55))


def test_neighbourhoods_of_many_words_and_parts(monkeypatch):
    edges = named([*uniform(0, 150, 0.08), *(("hub", vertex) for vertex in range(150))])
    assert len(check_proofs(edges).bounds) > 50
    monkeypatch.setattr(greedy_cliques, "_WIDTH", 64)
    assert len(check_proofs(edges).bounds) > 50


@pytest.mark.parametrize(("steps", "members"), [(1, 8), (10, 8), (40, 1), (0, 0)])
def test_a_search_cut_short_is_still_right(monkeypatch, steps, members):
    monkeypatch.setattr(search, "_SMALL_GRAPH", 0)
    monkeypatch.setattr(search, "_STEPS_PER_CLIQUE", steps)
    monkeypatch.setattr(search, "_MEMBERS_PER_EDGE", members)
    for seed in range(10):
        edges = uniform(seed, 24, 0.5)
        assert len(check_proofs(edges).members) <= members * len(edges)
        for found in Engine(edges).dn_graphs():
            assert is_dn_graph(edges, found.members, found.lambda_)


def test_dn_graphs_meet_the_definition_and_are_distinct():
    total = 0
    for seed in range(90):
        edges = overlapping_cliques(seed) if seed % 3 else uniform(seed, 18, 0.55)
        found = Engine(edges).dn_graphs()
        assert all(is_dn_graph(edges, graph.members, graph.lambda_) for graph in found), seed
        assert len({graph.members for graph in found}) == len(found)
        ranks = [(graph.lambda_, len(graph.members)) for graph in found]
        assert ranks == sorted(ranks, reverse=True)
        total += len(found)
    assert total > 90


def test_the_parts_of_a_disconnected_witness_are_separate_dn_graphs():
    # Each octahedron shares an edge with a strip of triangles, so all are one 1-nucleus.
    parts = [[f"{name}{vertex}" for vertex in range(6)] for name in "ab"]
    edges = [(part[u], part[v]) for part in parts for u, v in nx.octahedral_graph().edges]
    strip = ["a0", "a1", "x", "y", "z", "b0", "b1"]
    edges += [pair for place in range(5) for pair in combinations(strip[place : place + 3], 2)]
    assert set(Engine(edges).dn_graphs()) == {DNGraph(2, frozenset(part)) for part in parts}


def test_the_upper_bound_is_loose_on_an_icosahedron_with_a_diagonal():
    graph = nx.icosahedral_graph()
    engine = Engine(graph)
    engine.tighten_lambda_bounds()
    assert {engine.lambda_bounds(*edge) for edge in graph.edges} == {(2, 2)}
    opposite = next(v for v, far in nx.shortest_path_length(graph, 0).items() if far == 3)
    engine.add_edge(0, opposite)
    assert {engine.lambda_bounds(*edge) for edge in graph.edges} == {(1, 2)}
    engine.tighten_lambda_bounds()
    assert {engine.lambda_bounds(*edge) for edge in graph.edges} == {(1, 2)}
    exact = best_lambdas([*graph.edges, (0, opposite)])
    assert {exact[edge] for edge in graph.edges} == {1}
    assert engine.dn_graphs() == []


@pytest.mark.parametrize("size", [2, 3, 4, 9])
def test_a_plain_clique_is_tight_with_no_search(size):
    engine = Engine(combinations(range(size), 2))
    assert engine.lambda_bounds(0, 1) == (size - 2, size - 2)
    assert engine.lambda_witness(0, 1) == set(map(str, range(size)))


def test_bounds_meet_on_a_planted_clique():
    clique = frozenset(map(str, range(0, 300, 20)))
    edges = named([*uniform(1, 300, 0.1), *combinations(clique, 2)])
    lower = dict(zip(edges, find_witnesses(frozen_from(edges)).lower, strict=True))
    assert {lower[edge] for edge in named(combinations(clique, 2))} == {13}
    engine = Engine(edges)
    engine.tighten_lambda_bounds()
    assert {engine.lambda_bounds(*edge) for edge in combinations(clique, 2)} == {(13, 13)}
    assert engine.dn_graphs()[0] == DNGraph(13, clique)


def test_bounds_meet_on_a_turan_graph_and_weaken_only_where_touched():
    turan = nx.turan_graph(14, 4)
    twin = [(f"t{u}", f"t{v}") for u, v in turan.edges]
    engine = Engine(turan)
    assert engine.dn_graphs() == [DNGraph(6, frozenset(map(str, turan)))]
    engine.add_edges(twin)
    assert engine.lambda_bounds(*twin[0]) == (2, 6)
    engine.tighten_lambda_bounds()
    assert {engine.lambda_bounds(*edge) for edge in [*turan.edges, *twin]} == {(6, 6)}
    engine.remove_edge(*twin[0])
    assert {engine.lambda_bounds(*edge)[0] for edge in twin[1:]} == {5}
    assert {engine.lambda_bounds(*edge) for edge in turan.edges} == {(6, 6)}


@pytest.mark.long
def test_bounds_meet_on_most_of_hep_ph():
    frozen = real_graph("ca-HepPh.txt.gz", (2,))
    assert np.mean(find_witnesses(frozen).lower == frozen.numbers[2]) >= 0.9


def test_lambda_needs_truss_and_an_edge():
    engine = Engine([(1, 2), (2, 3)], maintain=["core"])
    for ask in (
        engine.dn_graphs,
        engine.tighten_lambda_bounds,
        lambda: engine.lambda_witness(1, 2),
    ):
        with pytest.raises(ValueError, match="truss is switched off"):
            ask()
    with pytest.raises(KeyError, match="no edge"):
        Engine([(1, 2), (2, 3)]).lambda_witness(1, 3)
