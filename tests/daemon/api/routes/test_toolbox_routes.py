from contextlib import ExitStack

import pytest

from benchmarks.toolbox import TOOLBOX
from nucleid.connectors.snapshots import Facts, SnapshotStore
from nucleid.core import toolbox
from tests.connectors.analyses.test_tools import EVERYTHING, KARATE, drafted
from tests.daemon.api.conftest import serving


def publish(store, edges, names):
    draft = drafted(edges, names)
    facts = Facts(source="test", position={}, counts={}, maintain=EVERYTHING, analyses=draft.facts)
    store.publish(draft.tables, facts)
    return store


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    store = publish(SnapshotStore(tmp_path_factory.mktemp("toolbox")), KARATE, TOOLBOX)
    with ExitStack() as stack:
        yield serving(stack, store)


def items(client, path):
    found = []
    while path:
        page = client.get(path).raise_for_status().json()
        found, path = found + page["items"], page.get("next")
    return found


def ids(client, path):
    return [item["id"] for item in items(client, path)]


def test_levels(client):
    page, levels = client.get("/v1/levels").json(), toolbox.levels(KARATE)
    assert (page["total"], page["analysis"]) == (4, {"method": "exact"})
    fraction = {"numerator": 21, "denominator": 8, "density": 2.625}
    assert page["items"][0] == {"level": 0, "size": 16, "edges": 42, **fraction}
    assert ids(client, "/v1/levels/2/vertices?limit=3") == levels[2].vertices
    nested = ids(client, "/v1/levels/1/vertices?nested=true")
    assert nested == sorted(levels[0].vertices + levels[1].vertices)
    assert items(client, f"/v1/levels?vertex={levels[2].vertices[0]}") == [page["items"][2]]


def test_densest(client):
    rows = items(client, "/v1/densest")
    for size, row in zip((2, 3, 4), rows, strict=True):
        best = toolbox.densest_subgraph(KARATE, size)
        assert (row["clique_size"], row["density"]) == (size, float(best.density))
        assert ids(client, f"/v1/densest/vertices?clique_size={size}") == best.vertices


def test_degeneracy_and_cliques(client):
    degeneracy = client.get("/v1/degeneracy").json()["analysis"]["degeneracy"]
    assert (degeneracy, ids(client, "/v1/degeneracy?limit=9")) == toolbox.degeneracy_order(KARATE)
    listed = [tuple(item["vertices"]) for item in items(client, "/v1/cliques?limit=4")]
    assert listed == list(toolbox.cliques(KARATE, 4))
    assert client.get("/v1/cliques").json()["analysis"]["count"] == "11"


def test_bounds(client):
    assert items(client, "/v1/bounds/core")[0] == {"id": "0", "value": 4}
    assert items(client, "/v1/bounds/nucleus")[0] == {"u": "0", "v": "1", "w": "13", "value": 2}
    assert len(items(client, "/v1/bounds/truss?min_value=5")) == 14
    for name in ("tridn", "bitridn", "streamdn"):
        assert len(items(client, f"/v1/bounds/{name}?min_value=3")) == 14
    assert client.get("/v1/bounds/streamdn").json()["analysis"]["method"] == "estimate"


def test_cohesion_ranges(client):
    plot, steps = toolbox.cohesion_plot(KARATE), items(client, "/v1/cohesion?limit=10")
    assert [(step["id"], step["strength"]) for step in steps] == plot
    assert items(client, "/v1/cohesion?start=5&end=20&limit=4") == steps[5:20]
    assert items(client, f"/v1/cohesion?vertex={plot[7][0]}") == [steps[7]]
    assert items(client, "/v1/cohesion?start=20&end=5") == []
    assert items(client, "/v1/cohesion/plot?start=99") == []


@pytest.mark.parametrize("buckets", [1, 7, 1000])
def test_a_downsampled_plot_covers_its_range_and_keeps_the_extremes(client, buckets):
    plot, position = toolbox.cohesion_plot(KARATE), 3
    found = items(client, f"/v1/cohesion/plot?start=3&end=999&buckets={buckets}")
    assert len(found) == min(buckets, 31)
    for bucket in found:
        assert bucket["start"] == position
        run, position = dict(plot[position : bucket["end"]]), bucket["end"]
        assert (bucket["min"], bucket["max"]) == (min(run.values()), max(run.values()))
        assert bucket["mean"] == sum(run.values()) / len(run)
        assert bucket["peak"] == max(run, key=run.get)
    assert position == 34


@pytest.mark.parametrize(
    ("path", "status", "detail"),
    [
        ("/v1/levels/4/vertices", 404, "level 4 not found"),
        ("/v1/levels?vertex=zoe", 404, "vertex 'zoe' not found"),
        ("/v1/cliques?k=5", 404, "add cliques:5 to --analyses"),
        ("/v1/densest/vertices?clique_size=5", 422, "clique_size"),
        ("/v1/bounds/degree", 422, "name"),
        ("/v1/cohesion/plot?buckets=0", 422, "buckets"),
    ],
)
def test_mistakes(client, path, status, detail):
    answer = client.get(path)
    assert answer.status_code == status
    assert detail in answer.json()["detail"]


def test_an_analysis_that_is_off_says_how_to_switch_it_on(store, serve):
    client = serve(publish(store, KARATE, ["densest"]))
    cures = {
        "levels": "levels",
        "cohesion/plot": "cohesion",
        "densest/vertices?clique_size=3": "densest-triangles",
        "bounds/tridn": "tridn",
    }
    for path, cure in cures.items():
        assert f"add {cure} to --analyses" in client.get(f"/v1/{path}").json()["detail"]


def test_the_empty_graph(store, serve):
    client = serve(publish(store, [], TOOLBOX))
    paths = ("levels", "densest/vertices", "degeneracy", "cliques", "cohesion/plot", "bounds/core")
    for path in paths:
        assert items(client, f"/v1/{path}") == []
