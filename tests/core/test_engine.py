import doctest
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nucleid.core.engine
from nucleid.core import Engine
from nucleid.core.library import changing_graph, graph_queries
from tests import oracle
from tests.datasets import expected, snap_edges, summary

CLIQUE = list(combinations("abcd", 2))


@pytest.mark.parametrize("module", [nucleid.core.engine, changing_graph, graph_queries])
def test_the_docstring_examples_run(module):
    outcome = doctest.testmod(module, extraglobs={"Engine": Engine})
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_a_tail_does_not_raise_a_clique():
    engine = Engine([*CLIQUE, ("d", "e")])
    assert engine.truss_numbers() == {**dict.fromkeys(CLIQUE, 4), ("d", "e"): 2}
    assert engine.core("d") == 3
    assert engine.lambda_bounds("d", "e") == (0, 0)
    assert engine.lambda_bounds("a", "b")[1] == 2


def test_an_edge_of_a_clique_goes_and_comes_back():
    engine = Engine(CLIQUE)
    assert engine.remove_edge("b", "a")
    assert (engine.core("c"), engine.truss("c", "d"), engine.nucleus("a", "c", "d")) == (2, 3, 0)
    assert engine.add_edge("a", "b")
    assert (engine.core("c"), engine.truss("c", "d"), engine.nucleus("a", "c", "d")) == (3, 4, 1)


def test_repeats_loops_and_absent_edges_change_nothing():
    engine = Engine()
    assert engine.add_edges([("a", "a"), ("a", "b"), ("b", "a"), ("b", "c"), ("z", "z")]) == 2
    assert not engine.add_edge("b", "a")
    assert not engine.add_edge("y", "y")
    assert not engine.remove_edge("a", "c")
    assert engine.remove_edges([("a", "x"), ("a", "a"), ("c", "b"), ("b", "c")]) == 1
    assert engine.core_numbers() == {"a": 1, "b": 1}
    assert (engine.vertex_count, engine.edge_count) == (2, 1)


@pytest.mark.parametrize(
    "ids", [("7", "07", "007"), (2**53, 2**53 + 1, 2**64), ("NA", "null", "x")]
)
def test_ids_are_compared_exactly_as_text(ids):
    assert Engine(combinations(ids, 2)).core_numbers() == {str(id): 2 for id in ids}


def test_arrays_and_networkx_graphs_are_edges():
    assert Engine(np.array([[1, 10**12]])).core("1000000000000") == 1
    assert Engine(np.array([["a", "b"]])).truss("b", "a") == 2
    karate = nx.karate_club_graph()
    cores = {str(vertex): core for vertex, core in nx.core_number(karate).items()}
    assert Engine(karate).core_numbers() == Engine(nx.MultiDiGraph(karate)).core_numbers() == cores


@pytest.mark.parametrize("bad", [("a", None), ("a", True), ("a", 1.5), "ab", ("a", "b", "c"), 7])
def test_one_bad_pair_refuses_the_whole_batch(bad):
    engine = Engine()
    with pytest.raises((TypeError, ValueError), match=r"an (id|edge) is a"):
        engine.add_edges([("x", "y"), bad])
    assert (engine.vertex_count, engine.edge_count) == (0, 0)


def test_what_does_not_exist_is_not_found():
    engine = Engine([("a", "b"), ("b", "c")])
    for ask in (
        lambda: engine.core("x"),
        lambda: engine.truss("a", "c"),
        lambda: engine.truss("a", "a"),
        lambda: engine.nucleus("a", "b", "c"),
        lambda: engine.nucleus("a", "b", "b"),
    ):
        with pytest.raises(KeyError):
            ask()


def test_switched_off_numbers_name_the_cure():
    with pytest.raises(ValueError, match="maintain"):
        Engine(CLIQUE, maintain=("core", "truss")).nucleus("a", "b", "c")
    with pytest.raises(ValueError, match="one or more of core, truss, nucleus"):
        Engine(maintain=("kore",))


def test_an_interrupted_update_never_gives_wrong_numbers(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    engine = Engine(CLIQUE)
    monkeypatch.setattr("nucleid.core.order.maintainer.Maintainer._finish", interrupt)
    with pytest.raises(KeyboardInterrupt):
        engine.remove_edge("a", "b")
    with pytest.raises(RuntimeError, match="interrupted"):
        engine.core("a")


names = st.sampled_from(["a", "b", "c", "d", "é", "名", "x y"])


@given(st.lists(st.tuples(st.booleans(), st.lists(st.tuples(names, names), max_size=12))))
def test_names_follow_their_vertices_as_ids_are_reused(steps):
    engine, edges = Engine(), set()
    for adding, pairs in steps:
        batch = {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}
        changed = batch - edges if adding else batch & edges
        assert (engine.add_edges if adding else engine.remove_edges)(pairs) == len(changed)
        edges ^= changed
        assert engine.core_numbers() == oracle.core(edges)
        assert engine.truss_numbers() == oracle.truss(edges)
        assert engine.nucleus_numbers() == oracle.nucleus(edges)
        assert engine.vertex_count == len(oracle.core(edges))


@pytest.mark.long
def test_enron_is_unchanged_by_2000_edges_going_and_coming_back():
    edges, answers = snap_edges("email-Enron.txt.gz"), expected("email-Enron.txt.gz")
    engine, chosen = Engine(edges), random.Random(1).sample(edges, 2000)
    assert all(engine.remove_edge(u, v) for u, v in chosen)
    assert engine.truss_numbers() == Engine(set(edges) - set(chosen)).truss_numbers()
    assert all(engine.add_edge(u, v) for u, v in chosen)
    assert summary(engine.core_numbers().values()) == answers["core"]
    assert summary(engine.truss_numbers().values()) == answers["truss"]
    assert summary(engine.nucleus_numbers().values()) == answers["nucleus"]
