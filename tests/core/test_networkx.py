"""The functions on NetworkX graphs, and the backend, against NetworkX itself and the oracle."""

import os
import random
import re
import subprocess
import sys
import warnings

import networkx as nx
import pytest

from nucleid.core import (
    Engine,
    core_number,
    k_core,
    k_truss,
    nuclei,
    nucleus_number,
    truss_number,
)
from tests import oracle

NODES = {
    "integers": lambda n: 3 * n - 20,
    "tuples": lambda n: divmod(n, 5),
    "mixed": lambda n: [n, str(n - 1), (n, "x"), frozenset([n]), n + 0.5, object()][n % 6],
}
each_graph = pytest.mark.parametrize(
    ("nodes", "seed"), [(nodes, seed) for nodes in NODES for seed in range(4)]
)


def random_graph(nodes, seed, kind=nx.Graph):
    """Its nodes are in no order, a few have no edge, and everything has an attribute."""
    rng, graph = random.Random(seed), kind(name="random")
    labels = [NODES[nodes](n) for n in rng.sample(range(20), 20)]
    graph.add_nodes_from((label, {"rank": n}) for n, label in enumerate(labels))
    for _ in range(40 + 50 * seed):
        graph.add_edge(*rng.sample(labels[2:], 2), weight=rng.random())
    return graph


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    assert nx.utils.graphs_equal(ours, theirs)


@each_graph
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_cores_equal_those_of_networkx(nodes, seed, kind):
    graph = random_graph(nodes, seed, kind)
    assert list(core_number(graph).items()) == list(nx.core_number(graph).items())
    for k in (None, -1, 0, 1, 3, 5, 8, 99):
        assert_same(k_core(graph, k), nx.k_core(graph, k))
    ranks = dict(graph.nodes(data="rank"))
    assert_same(k_core(graph, 9, core_number=ranks), nx.k_core(graph, 9, core_number=ranks))


@each_graph
def test_trusses_equal_those_of_networkx(nodes, seed):
    graph = random_graph(nodes, seed)
    trusses = truss_number(graph)
    assert list(trusses) == list(graph.edges)
    for k in range(max(trusses.values()) + 2):
        assert_same(k_truss(graph, k), theirs := nx.k_truss(graph, k))
        assert all((truss >= k) == theirs.has_edge(*edge) for edge, truss in trusses.items())


@each_graph
def test_nuclei_are_those_of_the_same_graph_on_plain_ids(nodes, seed):
    graph = random_graph(nodes, seed)
    labels, edges = list(graph), set(nx.convert_node_labels_to_integers(graph).edges)
    assert nucleus_number(graph) == {
        tuple(labels[corner] for corner in triangle): number
        for triangle, number in oracle.nucleus(edges).items()
    }
    for pair in ((1, 2), (1, 3), (2, 3), (2, 4), (3, 4)):
        found = nuclei(graph, *pair)
        assert [(each.k, each.members) for each in found] == [
            (each.k, {labels[int(member)] for member in each.members})
            for each in Engine(edges).forest(*pair)
        ]
        assert all(graph.subgraph(each.members).size() == each.edges > 0 for each in found)


def test_arcs_both_ways_count_twice():
    graph = nx.complete_graph(9, nx.DiGraph)
    assert core_number(graph) == nx.core_number(graph) == dict.fromkeys(range(9), 16)


@pytest.mark.parametrize("size", [0, 3])
def test_a_graph_with_no_edge(size):
    graph = nx.empty_graph(size)
    assert core_number(graph) == nx.core_number(graph)
    assert_same(k_truss(graph, 2), nx.k_truss(graph, 2))
    assert_same(k_core(graph, 0), nx.k_core(graph, 0))
    assert (truss_number(graph), nucleus_number(graph), nuclei(graph, 3, 4)) == ({}, {}, [])


def test_a_view_is_read_and_the_result_is_a_graph_of_its_own():
    graph = nx.karate_club_graph()
    view = graph.subgraph(range(3, 34))
    assert core_number(view) == nx.core_number(view)
    for ours, theirs in ((k_core, nx.k_core), (k_truss, nx.k_truss)):
        assert_same(result := ours(view, 3), theirs(view, 3))
        nx.set_edge_attributes(result, -1, "weight")
        nx.set_node_attributes(result, "none", "club")
        result.clear()
    assert_same(graph, nx.karate_club_graph())


FOR_DIRECTED = [core_number, k_core]
FOR_UNDIRECTED = [truss_number, nucleus_number, lambda g: k_truss(g, 3), lambda g: nuclei(g, 1, 2)]


@pytest.mark.parametrize("function", FOR_DIRECTED + FOR_UNDIRECTED)
def test_what_networkx_refuses_is_refused(function):
    refused = {"multigraph": nx.MultiGraph([(1, 2)]), "self loops": nx.Graph([(1, 2), (2, 2)])}
    if function in FOR_UNDIRECTED:
        refused["directed"] = nx.DiGraph([(1, 2)])
    for reason, graph in refused.items():
        with pytest.raises(nx.NetworkXNotImplemented, match=reason):
            function(graph)
    with pytest.raises(TypeError, match="G is a NetworkX graph, not list"):
        function([(1, 2)])


def test_a_bad_pair_is_refused():
    with pytest.raises(ValueError, match="1 ≤ r < s ≤ 4"):
        nuclei(nx.complete_graph(5), 4, 5)


def test_the_backend_sees_every_change_and_gives_no_warning(monkeypatch):
    graph, calls = random_graph("mixed", 2), []
    monkeypatch.setattr("nucleid.core.k_truss", lambda *given: calls.append(1) or k_truss(*given))
    with warnings.catch_warnings(action="error"):
        for weight in range(3):
            for *_, data in graph.edges(data=True):
                data["weight"] = weight
            assert_same(nx.k_truss(graph, 5, backend="nucleid"), nx.k_truss(graph, 5))
            assert_same(nx.k_core(G=graph, k=4, backend="nucleid"), nx.k_core(graph, 4))
            assert nx.core_number(graph, backend="nucleid") == nx.core_number(graph)
    assert len(calls) == 3


@pytest.mark.long
def test_importing_networkx_loads_nothing_slow():
    script = """
import sys, networkx
assert "nucleid" in networkx.k_truss.backends
assert not {"numba", "numpy"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


@pytest.mark.long
def test_the_backend_passes_the_tests_of_networkx(tmp_path):
    """They make their graphs with functions that we lack, so the log must show that we ran."""
    options = ["-o", "log_cli=true", "-o", "log_cli_level=DEBUG", "--pyargs"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "networkx.algorithms.tests.test_core"],
        env=os.environ | {"NETWORKX_TEST_BACKEND": "nucleid", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert re.search(r"= \d+ passed(, \d+ warnings?)? in ", done.stdout), done.stdout[-3000:]
    for verb, is_ours in (("Using backend", True), ("Falling back to use", False)):
        called = set(re.findall(rf"{verb} .* call to '(\w+)'", done.stdout))
        assert all((name in called) == is_ours for name in ("core_number", "k_core", "k_truss"))
