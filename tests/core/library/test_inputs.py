"""Every form of input gives the graph that it shows, or a clear refusal."""

import subprocess
import sys
from collections import namedtuple
from functools import partial
from types import MappingProxyType

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from nucleid.core import Engine, toolbox
from tests import oracle

PAIRS = [(0, 1), (1, 2), (2, 0), (2, 3), (1, 0), (4, 4), (5, 3)]
US, VS = map(list, zip(*PAIRS, strict=True))
TEXT_US, TEXT_VS = list(map(str, US)), list(map(str, VS))
EDGES = [("0", "1"), ("0", "2"), ("1", "2"), ("2", "3"), ("3", "5")]
WEIGHTS = [0.5] * len(PAIRS)
TABLES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}


def one_list_refilled():
    pair = [0, 0]
    for pair[:] in PAIRS:
        yield pair


FORMS = {
    "dicts": lambda: [{"u": u, "v": v} for u, v in PAIRS],
    "links": lambda: [{"w": 1, "target": v, "source": u} for u, v in PAIRS],
    "mappings": lambda: (MappingProxyType({"From": u, "To": v}) for u, v in PAIRS),
    "dict of edges": lambda: dict.fromkeys(PAIRS),
    "named tuples": lambda: map(namedtuple("Edge", "a b"), US, VS),
    "one list refilled": one_list_refilled,
    "both spellings": lambda: list(zip(US, TEXT_VS, strict=True)),
    "rows of an array": lambda: list(np.array(PAIRS)),
    "records": lambda: np.rec.fromrecords(PAIRS),
    "uint8": lambda: np.array(PAIRS * 200, np.uint8),
    "big-endian columns": lambda: np.asfortranarray(np.array(PAIRS * 200, ">i8")),
    "read-only": lambda: np.broadcast_to(np.array(PAIRS * 200), (1400, 2)),
    "many texts": lambda: list(zip(TEXT_US, VS, strict=True)) * 200,
    "series of pairs": lambda: pd.Series(PAIRS),
    "pandas unnamed": lambda: pd.DataFrame(PAIRS, index=range(7, 0, -1)),
    "pandas objects": lambda: pd.DataFrame({"a": [*US[:3], *TEXT_US[3:]], "b": VS}),
    "pandas nullable": lambda: pd.DataFrame(PAIRS, dtype="Int32"),
    "pandas categories": lambda: pd.DataFrame({"a": TEXT_US, "b": VS}, dtype="category"),
    "polars categories": lambda: pl.DataFrame({"a": TEXT_US, "b": TEXT_VS}).cast(pl.Categorical),
    "arrow chunks": lambda: pa.concat_tables([pa.table({"a": TEXT_US, "b": VS})] * 2),
    "arrow batch": lambda: pa.record_batch({"a": US, "b": VS}),
    "arrow reader": lambda: pa.table({"a": US, "b": VS}).to_reader(3),
    "igraph": lambda: igraph.Graph(n=9, edges=PAIRS, directed=True),
    "igraph names": lambda: igraph.Graph.TupleList(list(zip(TEXT_US, TEXT_VS, strict=True))[::-1]),
    "engine": lambda: Engine(PAIRS),
    **{
        f"sparse {kind}": partial(sparse.coo_array((WEIGHTS, (US, VS)), (6, 6)).asformat, kind)
        for kind in ("coo", "csr", "csc", "lil", "dok", "dia", "bsr")
    },
    "sparse matrix": lambda: sparse.csr_matrix((WEIGHTS, (US, VS)), (6, 6)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(form):
    engine = Engine(FORMS[form]())
    assert engine.edges() == EDGES
    assert (engine.vertex_count, engine.truss_numbers()) == (5, oracle.truss(EDGES))
    assert toolbox.count_cliques(FORMS[form](), 3) == 1
    assert engine.remove_edges(FORMS[form]()) == len(EDGES)
    assert engine.vertex_count == 0


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "names", ["u v", "Source Target", "src_id dst_id", "FromNodeId ToNodeId", "user1 user2"]
)
@pytest.mark.parametrize("ends", [(US, VS), (TEXT_US, TEXT_VS), (US, TEXT_VS)])
def test_the_ends_are_found_by_name_among_other_columns(table, names, ends):
    first, second = names.split()
    columns = {"id": list(range(7)), second: ends[1], "weight": WEIGHTS, first: ends[0]}
    assert Engine(TABLES[table](columns)).edges() == EDGES


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    ("columns", "error", "advice"),
    [
        ({"id": US, "x": US, "y": VS}, ValueError, "select just those"),
        ({"0": US, "1": US, "2": VS}, ValueError, "select just those"),
        ({"a1": US, "a2": VS, "b1": US, "b2": VS}, ValueError, "select just those"),
        ({"u": US}, ValueError, "select just those"),
        ({"u": US, "v": VS, "op": ["remove"] * 7}, ValueError, "some rows remove edges"),
        ({"u": US, "v": WEIGHTS}, TypeError, "column 'v' holds double"),
        ({"u": [True], "v": [1]}, TypeError, "column 'u' holds bool"),
        ({"u": ["a", None], "v": ["b", "c"]}, TypeError, "column 'u'"),
        ({"u": [1, 2], "v": [3, None]}, TypeError, "column 'v'"),
    ],
)
def test_a_table_that_is_in_doubt_is_refused(table, columns, error, advice):
    with pytest.raises(error, match=advice):
        Engine(TABLES[table](columns))


@pytest.mark.parametrize(
    ("edges", "error", "advice"),
    [
        ([{"a": "x", "weight": "y"}], ValueError, "keys u and v"),
        ([{"u": "a", "v": "b", "op": "remove"}], ValueError, "some rows remove edges"),
        ({"u": ["a"], "v": ["b"]}, ValueError, "pair of ids"),
        (sparse.csr_array(np.array(PAIRS)), ValueError, "square"),
        (np.ones((3000, 3), int), ValueError, "pair of ids"),
        (np.ones((3000, 2)), TypeError, "string or an integer"),
        (np.ones((3, 2), "M8[ns]"), TypeError, "string or an integer"),
        (np.ma.masked_equal(PAIRS * 200, 5), TypeError, "string or an integer"),
        (pl.DataFrame({"u": US, "v": VS}).lazy(), TypeError, "collect"),
        (igraph.Graph([(0, 1)], vertex_attrs={"name": [7, "7"]}), ValueError, "the name '7'"),
        (nx.grid_2d_graph(2, 2), TypeError, "string or an integer"),
        (None, TypeError, "not NoneType"),
    ],
)
def test_other_input_that_is_in_doubt_is_refused(edges, error, advice):
    engine = Engine([("a", "b")])
    with pytest.raises(error, match=advice):
        engine.add_edges(edges)
    assert (engine.edges(), engine.vertex_count) == ([("a", "b")], 2)


def test_nothing_is_an_empty_graph_in_any_form():
    tables = [make(columns) for make in TABLES.values() for columns in ({}, {"u": [], "v": []})]
    others = [np.zeros((0, 2), int), np.array([]), sparse.csr_array((3, 3)), igraph.Graph(3)]
    for nothing in (*tables, *others):
        assert Engine(nothing).edges() == []


def test_a_stored_zero_is_no_edge_and_the_matrix_is_left_alone():
    matrix = sparse.coo_array(([1, 0, 2, -2], ([0, 1, 2, 2], [1, 2, 3, 3])), (4, 4))
    assert Engine(matrix).edges() == [("0", "1")]
    assert matrix.nnz == 4


@pytest.mark.parametrize("repeats", [1, 400])
@pytest.mark.parametrize(
    ("ids", "dtype"),
    [([-(2**63), -1, 2**63 - 1], np.int64), ([0, 2**63, 2**64 - 1], np.uint64), ([-3, 0, 1], "i1")],
)
def test_integers_keep_every_digit(ids, dtype, repeats):
    array = np.array([[ids[0], ids[1]], [ids[1], ids[2]], [ids[2], ids[0]]] * repeats, dtype)
    for edges in (array, array.tolist(), pd.DataFrame(array), pl.DataFrame(array)):
        engine = Engine(edges)
        assert engine.core_numbers() == dict.fromkeys(map(str, ids), 2)
        assert engine.nucleus(*ids) == engine.nucleus(*map(str, ids)) == 0


@pytest.mark.parametrize("step", [-1, 2**20, 2**32, 2**50])
@pytest.mark.parametrize("closed", [False, True], ids=["no id repeats", "a ring"])
def test_many_scattered_integers_are_told_apart(step, closed):
    ids = np.arange(4096) * step
    pairs = np.column_stack([ids, np.roll(ids, 1)]) if closed else ids.reshape(-1, 2)
    edges, _ = Engine(pairs, maintain=["truss"]).to_numpy("truss")
    assert sorted(edges.tolist()) == sorted(np.sort(pairs).tolist())


@pytest.mark.long
def test_no_optional_library_is_needed():
    script = """
import sys
class Absent:
    def find_spec(name, *_):
        if name in ("pandas", "polars", "igraph", "networkx"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent)
import pyarrow
from nucleid.core import *
from nucleid.core import toolbox
assert Engine(pyarrow.table({"u": ["a"], "v": ["b"]})).to_arrow("core").num_rows == 2
"""
    subprocess.run([sys.executable, "-c", script], check=True)
