from itertools import combinations, permutations

import pytest

from nucleid.connectors.snapshots import Facts, NotFoundError, schema
from tests.connectors.snapshots import sample
from tests.connectors.snapshots.sample import ODD


@pytest.fixture(params=["sorted", "unsorted"])
def snapshot(request, store):
    tables = sample.tables()
    if request.param == "unsorted":
        tables = {name: table[::-1] for name, table in tables.items()}
    return store.publish(tables, sample.FACTS)


def ids(table):
    return table["id"].to_pylist()


def ends(table):
    return [row["u"] + row["v"] for row in table.to_pylist()]


def test_point_look_ups(snapshot):
    assert snapshot.vertex(ODD) == (ODD, 1, 1)
    assert snapshot.edge("d", "c") == ("d", "c", 4, 4, 2, 2)
    assert [snapshot.vertex(id) for id in ("", "A", "aa", "zz", "\ud800")] == [None] * 5
    assert [snapshot.edge(*pair) for pair in ("ae", "aa", "a?")] == [None] * 3
    for corners in permutations("abcdef?", 3):
        present = set(corners) <= set("abcd") or set(corners) <= set("cdef")
        assert snapshot.triangle(*corners) == ((*corners, 1) if present else None)
    assert snapshot.triangle("a", "b", "b") is None


def test_ids_of_any_script_are_found(store):
    names = ["7", "07", "NA", "null", "é", "e\u0301", "\uffff", "😀", "a\0b", "a"]
    snapshot = store.publish(sample.vertices(*names), Facts())
    assert [snapshot.vertex(name).id for name in names] == names


def test_witnesses(snapshot):
    assert snapshot.witness("b", "a") == list("abcd")
    assert snapshot.witness("c", "e") == list("cdef")
    assert snapshot.witness("e", "f") in (list("cef"), list("def"))
    assert snapshot.witness(ODD, "f") == ["f", ODD]
    assert snapshot.witness("a", "f") is None


def test_top_vertices(snapshot):
    assert ids(snapshot.top_vertices("core", 4)) == list("cdfa")
    assert ids(snapshot.top_vertices("degree", 99)) == [*"cdfabe", ODD]


def test_k_core_and_k_truss(snapshot):
    cliques = sorted({u + v for clique in ("abcd", "cdef") for u, v in combinations(clique, 2)})
    for subgraph in (snapshot.k_core(2), snapshot.k_truss(4)):
        assert (ids(subgraph.vertices), ends(subgraph.edges)) == (list("abcdef"), cliques)
    assert snapshot.k_truss(2).edges.num_rows == 12
    assert snapshot.k_truss(5).vertices.num_rows == snapshot.k_core(10**30).edges.num_rows == 0


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, [3, 4, 1, 2, 0]),
        ({"pair": (1, 2), "sort": "k"}, [0, 1]),
        ({"pair": (2, 4)}, []),
        ({"min_k": 2, "sort": "-k"}, [1, 2]),
        ({"max_k": 1, "min_size": 5}, [0]),
        ({"max_size": 6, "max_density": 0.9}, [1, 2]),
        ({"min_density": 1.0, "sort": "-id"}, [4, 3]),
        ({"vertex": "a", "sort": "id"}, [0, 1, 2, 3]),
        ({"vertex": ODD}, [0]),
    ],
)
def test_filtering_and_sorting_nuclei(snapshot, query, expected):
    assert ids(snapshot.nuclei(**query)) == expected


def test_one_nucleus(snapshot):
    assert snapshot.nucleus(1) == (1, 1, 2, 3, 0, 6, 11, 11 / 15, 1)
    assert snapshot.nucleus(0).parent is None
    assert ids(snapshot.members(0)) == [*"abcdef", ODD]
    assert ends(snapshot.subgraph(4).edges) == ["cd", "ce", "cf", "de", "df", "ef"]
    assert list(snapshot.all_overlaps()) == [(3, 4, 2)]


@pytest.mark.parametrize("query", ["nucleus", "ancestors", "children", "members", "overlaps"])
def test_an_unknown_nucleus_is_not_found(snapshot, query):
    for id in (-1, 5, 10**30):
        with pytest.raises(NotFoundError, match=f"nucleus {id} not found"):
            getattr(snapshot, query)(id)


def test_dn_graphs(snapshot):
    assert ids(snapshot.dn_graphs(vertex="c")) == [0, 1]
    assert ids(snapshot.dn_graphs(vertex="e", min_lambda=2, min_size=4)) == [1]
    assert ids(snapshot.dn_graphs(vertex=ODD)) == ids(snapshot.dn_graphs(min_lambda=3)) == []


def test_what_is_switched_off_says_so(store):
    snapshot = store.publish(sample.core_only(), Facts(maintain=("core",)))
    assert snapshot.edge("a", "b") == ("a", "b", None, None, None, None)
    with pytest.raises(NotFoundError, match="add truss to --maintain"):
        snapshot.k_truss(3)
    with pytest.raises(NotFoundError, match="--maintain includes nucleus"):
        snapshot.triangle("a", "b", "c")
    with pytest.raises(NotFoundError, match="add truss to --maintain"):
        snapshot.witness("a", "b")


def test_an_analysis_that_was_left_out_is_named(store):
    tables = {name: rows for name, rows in sample.tables().items() if name != "dn_graphs"}
    with pytest.raises(NotFoundError, match="--analyses includes dn-graphs"):
        store.publish(tables, sample.FACTS).dn_graphs()


@pytest.mark.parametrize("query", ["nuclei", "all_overlaps"])
def test_an_impossible_pair_is_refused(snapshot, query):
    with pytest.raises(ValueError, match="5,9 is no pair"):
        getattr(snapshot, query)((5, 9))


def test_an_empty_graph(store):
    snapshot = store.publish({name: [] for name in schema.SCHEMAS}, Facts())
    assert snapshot.vertex("a") is snapshot.edge("a", "b") is snapshot.witness("a", "b") is None
    assert snapshot.triangle("a", "b", "c") is None
    tables = [snapshot.nuclei(), snapshot.dn_graphs(), snapshot.top_vertices()]
    tables += [snapshot.k_core(0).edges, snapshot.k_truss(0).vertices]
    assert [table.num_rows for table in tables] == [0] * 5
    assert list(snapshot.all_overlaps()) == list(snapshot.all_members()) == []
