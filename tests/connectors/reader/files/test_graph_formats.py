"""Graphs as NetworkX, pandas and other programs write them."""

import io
import json

import networkx as nx
import numpy as np
import pandas
import pytest

from nucleid.connectors.errors import UserError
from nucleid.core.base.events import SECOND
from tests.connectors.reader.files.reading import batches, joined, written
from tests.connectors.reader.files.trying import PAIRS, RING, edges, table

GRAPH = nx.Graph([*PAIRS, ("ned", "Zoë&Co")])
FRAME = nx.to_pandas_edgelist(GRAPH)
MATRIX = nx.to_pandas_adjacency(GRAPH)
NAMES = ["kim", "lou", "max", "ned"]
PLACES = [(NAMES.index(u), NAMES.index(v)) for u, v in PAIRS]


def saved(write, what=GRAPH):
    write(what, file := io.BytesIO())
    return file.getvalue()


WRITTEN = {
    **{
        name: saved(getattr(nx, f"write_{name}"))
        for name in ("graphml", "gexf", "gml", "pajek", "adjlist")
    },
    **{
        f"{name} {indent}": json.dumps(getattr(nx, name)(GRAPH), indent=indent)
        for name in ("node_link_data", "adjacency_data", "cytoscape_data", "to_dict_of_lists")
        for indent in (None, 1)
    },
    "dict of dicts": json.dumps(nx.to_dict_of_dicts(GRAPH)),
    **{
        f"pandas {orient}": FRAME.to_json(orient=orient)
        for orient in ("columns", "index", "split", "values", "table", "records")
    },
    "columns as lists": json.dumps(FRAME.to_dict("list")),
    "matrix": MATRIX.to_csv(),
    "matrix with no row names": MATRIX.to_csv(index=False),
    "matrix as R writes it": MATRIX.astype(int).to_csv(sep=" ", index_label=False),
    "matrix under a title": "Ties\nBy,Kim\n" + MATRIX.to_csv(),
    "half a matrix": MATRIX.where(np.tri(5, dtype=bool)).to_csv(sep=";", decimal=","),
}


@pytest.mark.parametrize("form", WRITTEN)
def test_what_libraries_write(way, form, caplog):
    assert way.graph(WRITTEN[form]) == edges(GRAPH.edges)
    assert not caplog.messages


@pytest.mark.parametrize("form", WRITTEN)
def test_resuming_from_any_position_equals_one_pass(tmp_path, form):
    path = written(tmp_path, WRITTEN[form])
    whole, steps = joined(batches(path)), batches(path, limit=1)
    for done, step in enumerate(steps, start=1):
        rest = batches(path, position=json.loads(json.dumps(step.position)))
        assert joined(steps[:done] + rest) == whole


def nodes(row):
    return "".join(row.format(n=n, name=name, m=n + 1) for n, name in enumerate(NAMES))


BY_LABEL = {
    "graphml from igraph": '<graphml><key id="k" for="node" attr.name="name"/><graph>'
    + nodes('<node id="n{n}"><data key="k">{name}</data></node>')
    + table("", '<edge source="n{u}" target="n{v}"/>', PLACES)
    + "</graph></graphml>",
    "gexf from Gephi": "<gexf><graph><nodes>"
    + nodes('<node id="{n}" label="{name}"/>')
    + table("</nodes><edges>", '<edge id="{n}" source="{u}" target="{v}"/>', PLACES)
    + "</edges></graph></gexf>",
    "gml from igraph": 'Creator "igraph"\nVersion 1\ngraph\n[\n'
    + nodes('node\n[\nid {n}\nname "{name}"\ngraphics [ label "x ]" ]\n]\n')
    + table("", "edge [ source {u} target {v} ]", PLACES)
    + "]",
    "d3": json.dumps(
        {
            "links": [{"source": u, "target": v} for u, v in PLACES],
            "nodes": [{"name": n} for n in NAMES],
        }
    ),
    "pajek lists": "% note\n*vertices 4\n"
    + nodes("{m} {name} 0.1 0.2\n")
    + "*Arcslist\n1 2 3\n*Edges :2\n2 3 0.5\n*Matrix\n0 0 0 1\n0 0 0 0\n0 0 0 1\n"
    + "*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
    "lgl": "# kim\nlou\nmax\nned\n# max\nlou\nned\n",
    "lists with colons": "kim: lou, max, ned\nmax: lou, ned\nned:\n",
}


@pytest.mark.parametrize("form", BY_LABEL)
def test_vertices_have_the_names_that_people_gave_them(way, form):
    assert way.graph(BY_LABEL[form]) == RING


def test_ids_serve_if_asked_for_or_if_labels_repeat(file):
    content = BY_LABEL["gexf from Gephi"]
    assert file.graph(content, "--field id=id") == edges(PLACES)
    assert file.graph(content.replace('"lou"', '"kim"')) == edges(PLACES)


@pytest.mark.parametrize(
    "content",
    [
        table("c roads\np sp 4 5\nn 1 s", "a {u} {v} 70", PLACES),
        table("p tw 4 5", "{u} {v}", PLACES),
        "0 1 1 1\n1 0 1 0\n1 1 0 1\n1 0 1 0\n",
    ],
)
def test_numbered_graphs(way, content):
    assert way.graph(content) == edges(PLACES)


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("kim lou max ned\nmax lou ned\nlou\nned\n", RING),
        ("who,x,y,z,w\nkim,0,1,0,0\nlou,1,0,0,2\nmax,0,0,0,0\n", {"kim-y", "lou-x", "w-lou"}),
    ],
)
def test_an_unmarked_shape_is_asked_about(way, content, wanted):
    assert way.graph(content, way.offers(content)[0]) == edges(e.split("-") for e in wanted)


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml])
def test_an_edge_has_the_time_of_its_attribute(file, write):
    graph = nx.Graph([("a", "b", {"weight": 2, "time": 77})])
    assert file.batch(saved(write, graph), "--window 1h").events.times == [77 * SECOND]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (WRITTEN["graphml"][:-20], "damaged XML"),
        (WRITTEN["gml"][:-20], "damaged GML"),
        (WRITTEN["node_link_data None"][:-20], "not one whole JSON value"),
        ("<graphml><graph/><graph/></graphml>", "several graphs"),
        ("<?xml version='1.0'?><data/>", "neither GraphML nor GEXF"),
        ("/* by igraph */\ngraph {\n 0 -- 1;\n}\n", "DOT"),
        (saved(nx.write_edgelist, nx.grid_2d_graph(2, 2)), "in brackets"),
        ("kim,,lou,max\n0,kim,1,1\n1,lou,0,1\n1,max,1,0\n", "matrix"),
        ("nodedef>name VARCHAR,label VARCHAR\na,b\n", "GDF"),
        (saved(nx.write_multiline_adjlist), "multi-line"),
        (saved(pandas.DataFrame.to_parquet, MATRIX), "matrix|Parquet that is"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 26 else "",
)
def test_what_cannot_be_read_says_why(way, content, cause):
    with pytest.raises(UserError, match=cause):
        way.batch(content)
