"""Any mixture of updates, beside a plain set of edges."""

import copy
import pickle
import random
from dataclasses import asdict
from importlib.metadata import version
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import nucleid.core
from nucleid.core import Engine
from nucleid.core.library import changes, changing_graph
from nucleid.core.order.maintainer import Tuning
from tests import oracle

ORACLES = {"core": oracle.core, "truss": oracle.truss, "nucleus": oracle.nucleus}
IDS = [0, 1, 2, 10, -7, 2**63, "007", "-0", "a", "é"]
COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda engine: pickle.loads(pickle.dumps(engine)),
}


def as_text(pairs):
    return {tuple(sorted(map(str, pair))) for pair in pairs if str(pair[0]) != str(pair[1])}


def random_step(rng, engine, edges, ids=IDS):
    """Make one update, check what it returns, and give the edges after it."""
    spelled = [rng.choice([each, str(each)]) for each in ids * 2]
    pairs = [rng.sample(spelled, 2) for _ in range(rng.choice([1, 1, 4, 40]))]
    if rng.random() < 0.1:
        lost = {edge for edge in edges if str(pairs[0][0]) in edge}
        assert engine.remove_vertex(pairs[0][0]) == len(lost)
        return edges - lost
    adding = rng.random() < 0.6
    changed = as_text(pairs) - edges if adding else as_text(pairs) & edges
    if len(pairs) == 1:
        assert (engine.add_edge if adding else engine.remove_edge)(*pairs[0]) is bool(changed)
    else:
        assert (engine.add_edges if adding else engine.remove_edges)(pairs) == len(changed)
    return edges ^ changed


def numbers_of(engine, maintain=ORACLES):
    return {name: getattr(engine, f"{name}_numbers")() for name in maintain}


def right_numbers(edges, maintain=ORACLES):
    return {name: ORACLES[name](edges) for name in maintain}


@pytest.fixture(params=["repair", "give up", "build afresh"])
def any_path(request, monkeypatch):
    tuning = {"give up": {"patience": 0.01}, "build afresh": {"bulk_changes": 3}}
    monkeypatch.setattr(
        changing_graph, "_TUNING", Tuning(spare_share=0.125, **tuning.get(request.param, {}))
    )


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", range(2))
def test_an_integer_and_its_text_are_one_vertex_on_every_path(any_path, seed, threads):
    rng, engine, edges = random.Random(seed), Engine(threads=threads), set()
    for _ in range(40):
        edges = random_step(rng, engine, edges)
        assert engine.edges() == sorted(edges)
        assert numbers_of(engine) == right_numbers(edges)
        assert engine.vertex_count == len(oracle.core(edges))


@pytest.mark.parametrize("maintain", [["core"], ["truss"], ["nucleus"], list(ORACLES)])
@pytest.mark.parametrize("beside", ["nothing", "an index", "a short journal"])
def test_changes_are_the_difference_between_two_moments(any_path, maintain, beside, monkeypatch):
    if beside == "a short journal":
        monkeypatch.setattr(changes, "_NOTES", 8)
    rng, edges = random.Random(beside), as_text(combinations(IDS[:5], 2))
    engine, before = Engine(edges, maintain=maintain, track_changes=True), edges
    if beside == "an index":
        engine.groups(0)
    for _ in range(30):
        edges = random_step(rng, engine, edges)
        if rng.random() < 0.6:
            expected = {name: {} for name in ORACLES}
            for name in maintain:
                old, new = ORACLES[name](before), ORACLES[name](edges)
                both = {item: (old.get(item), new.get(item)) for item in old | new}
                expected[name] = {item: pair for item, pair in both.items() if pair[0] != pair[1]}
            told, before = engine.changes(), edges
            assert asdict(told) == expected
            assert bool(told) == any(expected.values())


def test_a_large_batch_reports_only_what_differs():
    path = [(v, v + 1) for v in range(3000)]
    engine = Engine(path, maintain=["truss"], track_changes=True)
    engine.remove_edges(path[:1500])
    assert engine.changes().truss == dict.fromkeys(as_text(path[:1500]), (2, None))


def test_changes_must_be_asked_for():
    with pytest.raises(ValueError, match="track_changes=True"):
        Engine().changes()


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_goes_its_own_way(how):
    rng, original, edges = random.Random(how), Engine(), set()
    for _ in range(6):
        twin, twins_edges = COPIES[how](original), edges
        for _ in range(4):
            edges = random_step(rng, original, edges)
            twins_edges = random_step(rng, twin, twins_edges)
        assert numbers_of(original) == right_numbers(edges)
        assert numbers_of(twin) == right_numbers(twins_edges)
        original, edges = twin, twins_edges


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_keeps_its_settings_witnesses_and_untold_changes(how):
    turan = [(u, v) for u, v in combinations(range(14), 2) if u % 4 != v % 4]
    original = Engine(turan, maintain=["truss"], track_changes=True)
    original.tighten_lambda_bounds()
    original.groups(0)
    original.add_edge(20, 21)
    twin = COPIES[how](original)
    original.remove_vertex(2)
    assert twin.lambda_bounds(0, 1) == (6, 6)
    assert twin.changes().truss == {("20", "21"): (None, 2)}
    assert twin.groups(0)[0].size == 14
    twin.remove_vertex(0)
    assert original.changes().truss["20", "21"] == (None, 2)
    with pytest.raises(ValueError, match="core is switched off"):
        twin.core(1)


@pytest.mark.parametrize("ids", [list(range(-2, 20, 3)), IDS], ids=["integers", "text"])
@pytest.mark.parametrize("text", [False, True])
def test_arrays_and_tables_hold_every_number_once(ids, text):
    rng, edges = random.Random(2), as_text(combinations(ids, 2))
    engine, kind = Engine(combinations(ids, 2)), str if text or ids is IDS else int
    for _ in range(5):
        edges = random_step(rng, engine, edges, ids)
        for name, columns in (("core", ["id"]), ("truss", ["u", "v"]), ("nucleus", [*"uvw"])):
            right = sorted(
                (*sorted(map(kind, [item] if name == "core" else item)), number)
                for item, number in ORACLES[name](edges).items()
            )
            corners, numbers = engine.to_numpy(name, text=text)
            assert corners.shape[1:] == (() if name == "core" else (len(columns),))
            rows = np.column_stack([corners.astype(object), numbers]).tolist()
            assert sorted(map(tuple, rows)) == right
            table = engine.to_arrow(name, text=text)
            assert table.column_names == [*columns, name]
            assert [list(row.values()) for row in table.to_pylist()] == rows


def test_ids_that_came_as_text_stay_text_in_arrays():
    assert Engine([("1", "2")]).to_numpy("truss")[0].tolist() == [["1", "2"]]
    assert Engine().to_arrow("nucleus").num_rows == len(Engine().to_numpy("core")[0]) == 0


@pytest.mark.parametrize("seed", range(3))
def test_k_cores_and_k_trusses_are_those_of_networkx(seed):
    graph = nx.gnp_random_graph(25, 0.3, seed)
    engine = Engine(graph)
    engine.remove_vertex(3)
    graph.remove_node(3)
    for k in range(-1, 9):
        assert engine.k_core(k) == sorted(as_text(nx.k_core(graph, k).edges))
        assert engine.k_truss(k) == sorted(as_text(nx.k_truss(graph, k).edges))
    assert engine.k_core() == sorted(as_text(nx.k_core(graph).edges))
    assert engine.k_truss() == engine.k_truss(max(engine.truss_numbers().values())) != []
    assert Engine().k_core() == Engine().k_truss() == []


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda engine: engine.to_numpy("cores"), "one of core, truss, nucleus"),
        (lambda engine: engine.to_arrow("truss"), "switched off"),
        (lambda engine: engine.k_truss(3), "switched off"),
        (lambda engine: engine.k_core("3"), "k is an integer"),
        (lambda _: Engine(threads=0), "threads is an integer of 1 or more"),
    ],
)
def test_a_bad_argument_is_explained(call, advice):
    with pytest.raises(ValueError, match=advice):
        call(Engine([(1, 2)], maintain=["core"]))


@pytest.mark.parametrize("bad", [True, 1.0, None, b"a", [1]])
def test_what_only_equals_an_id_is_refused(bad):
    engine = Engine([(1, 2), (2, 3)])
    for call in (engine.add_edge, engine.remove_edge, engine.has_edge):
        with pytest.raises(TypeError, match="string or an integer"):
            call(bad, 2)
    assert engine.edge_count == 2


def test_the_first_insertions_copy_no_array():
    engine = Engine(nx.powerlaw_cluster_graph(500, 5, 0.5, seed=1))
    address = engine._maintainer.graph.triangles.faces.ctypes.data
    keys = engine._maintainer.order(3).keys
    assert engine.add_edges([("new", v) for v in range(8)]) == 8
    assert engine._maintainer.graph.triangles.faces.ctypes.data == address
    assert engine._maintainer.order(3).keys is keys


def test_the_version_is_that_of_the_package():
    assert nucleid.core.__version__ == version("nucleid")
