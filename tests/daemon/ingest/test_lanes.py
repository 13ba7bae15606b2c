"""What a running daemon answers while its lanes are apart, and when they are level."""

import json
import random

import pytest

from tests import oracle, posting
from tests.process import patched
from tests.storytelling import cliques
from tests.streams import churn, json_lines

pytestmark = pytest.mark.long


def lines(edges, op="add"):
    return json.dumps([{"op": op, "u": u, "v": v} for u, v in edges]) + "\n"


def test_core_and_truss_go_on_while_nucleus_is_held(start, data, tmp_path):
    hold = tmp_path / "hold"
    command = patched(
        "import os, time, nucleid.core.stream.lanes.backlog as backlog\n"
        "real = backlog.Leg.run\n"
        "def held(leg):\n"
        f"    while os.path.exists({str(hold)!r}): time.sleep(0.01)\n"
        "    real(leg)\n"
        "backlog.Leg.run = held"
    )
    daemon = start("run", "-", "--data-dir", data, command=command).ready()
    daemon.write(lines(cliques("abcd")))
    daemon.wait_for(events=6, lag=0)
    hold.touch()
    daemon.write(lines(cliques("abcde")))
    daemon.wait(lambda: daemon.get("/v1/vertices", id="a").json()["core"] == 4)
    edge = daemon.get("/v1/edges", u="a", v="b").json()
    assert (edge["truss"], edge["triangles"], edge["as_of"]["events"]) == (5, 3, 16)
    assert daemon.get("/v1/groups", vertex="a", pair="2,3").json()["items"][0]["size"] == 5
    assert daemon.get("/v1/groups", vertex="a").json()["items"][0]["size"] == 4

    asked = {"vertices": ["a", "e"], "edges": [["a", "b"]], "triangles": [["a", "b", "c"]]}
    answer = daemon.post("/v1/lookup", asked).json()
    assert answer["vertices"] == [{"id": "a", "degree": 3, "core": 3}, None]
    assert (answer["edges"][0]["truss"], answer["triangles"][0]["nucleus"]) == (4, 1)
    status = daemon.status()
    assert (answer["as_of"]["events"], status["events"], status["lag"]) == (6, 6, 1)
    lanes = [(lane["numbers"], lane["events"]) for lane in status["lanes"]]
    assert lanes == [(["core", "truss"], 16), (["nucleus"], 6)]
    daemon.wait(lambda: daemon.metrics()["nucleid_lane_lag_seconds", "nucleus"] > 0.2)
    assert daemon.metrics()["nucleid_lane_lag_seconds", "core"] == 0
    assert daemon.post("/v1/snapshots?wait=0.1", None).status_code == 202

    hold.unlink()
    assert daemon.post("/v1/snapshots", None).json()["counts"]["events"] == 16
    assert daemon.get("/v1/triangles", u="a", v="b", w="c").json()["nucleus"] == 2
    daemon.wait(lambda: daemon.metrics()["nucleid_lane_lag_seconds", "nucleus"] == 0)
    daemon.stop()


def test_groups_and_neighbours_equal_the_oracles_on_a_daemon_and_its_replica(start, data):
    daemon = start("run", "-", "--data-dir", data, "--window", "500s").ready()
    replica, model, rng = start("serve", data), oracle.WindowModel(500), random.Random(1)
    events = churn(3, 1200, vertices=30, removes=0.35)
    for end in (400, 800, 1200):
        for event in events[end - 400 : end]:
            model.apply(event["op"], event["u"], event["v"], event["ts"])
        daemon.write(json_lines(events[end - 400 : end]))
        daemon.wait_for(events=end)
        replica.wait_for(snapshot=daemon.post("/v1/snapshots", None).json()["id"])
        edges = model.edges()
        near, truss = oracle.neighbours_of(edges), oracle.truss(edges)
        for vertex in rng.sample(sorted(near), 4):
            rows = [
                (n, truss[min(n, vertex), max(n, vertex)], model.count(n, vertex))
                for n in near[vertex]
            ]
            rows.sort(key=lambda row: (-row[1], -row[2], row[0]))
            for server in (daemon, replica):
                first = server.get("/v1/neighbours", vertex=vertex, limit=1).json()
                rest = server.get("/v1/neighbours", vertex=vertex, offset=1).json()
                assert [tuple(row.values()) for row in first["items"] + rest["items"]] == rows
                assert (first["total"], bool(first["next"])) == (len(rows), len(rows) > 1)
                assert_groups(server, edges, vertex, end)
    for server in (daemon, replica):
        cut = server.get("/v1/groups", vertex=vertex, pair="1,2", k=1, max_members=4).json()
        assert (cut["truncated"], len(cut["items"][0]["members"])) == (True, 4)
        for status, asked in ((404, {"pair": "1,3"}), (422, {"pair": "4,5"}), (422, {"k": 0})):
            assert server.get("/v1/groups", vertex=vertex, **asked).status_code == status
        for path in ("/v1/groups", "/v1/neighbours"):
            assert server.get(path, vertex="nobody").status_code == 404
    assert "replica" in replica.post("/v1/snapshots", None).json()["detail"]


def assert_groups(server, edges, vertex, events):
    for r in (1, 2, 3):
        for k in ({}, {"k": 1}):
            level, wanted = oracle.nuclei_holding(edges, r, vertex, **k)
            answer = server.get("/v1/groups", vertex=vertex, pair=f"{r},{r + 1}", **k).json()
            assert sorted(group["members"] for group in answer["items"]) == wanted
            assert (answer["as_of"]["events"], answer["truncated"]) == (events, False)
            for group in answer["items"]:
                size, inside = len(group["members"]), oracle.edges_among(edges, group["members"])
                assert (group["k"], group["size"], group["edges"]) == (level, size, inside)
                assert group["density"] == 2 * inside / (size * (size - 1))
                assert group["truss"] == (level + 2 if r == 2 else None)


def test_no_kernel_is_compiled_or_loaded_once_the_stream_has_begun(start, data):
    command = patched(
        "import sys; from numba.core.dispatcher import Dispatcher\n"
        "real = Dispatcher.compile\n"
        "def noted(self, signature):\n"
        "    before, made = len(self.overloads), real(self, signature)\n"
        "    if len(self.overloads) > before: print('kernel', self.py_func, file=sys.stderr)\n"
        "    return made\n"
        "Dispatcher.compile = noted",
        fresh=True,
    )
    flags = ["--window", "1h", "--checkpoint-every", "10ms", "--snapshot-every", "10ms"]
    daemon = start("run", "-", "--data-dir", data, *flags, command=command).ready()
    before, total = daemon.log.count("kernel <"), 0
    assert before > 30
    bulk = [{"u": f"v{u}", "v": f"v{v}", "ts": posting.START} for u in range(70) for v in range(u)]
    tags = [{"entities": ["a", "b", "c"], "ts": posting.START, "id": "tags"}]
    gone = [{"op": "remove_post", "id": "tags"}, {"op": "remove_vertex", "u": "v3"}]
    acts = [{"actor": actor, "item": "link", "ts": posting.START} for actor in "pqrs"]
    for events in (churn(1, 500), bulk, churn(2, 500), tags, acts, posting.posts(200), gone):
        daemon.write(json_lines(events))
        daemon.wait_for(records=(total := total + len(events)))
        assert daemon.post("/v1/snapshots", None).status_code == 200
        for pair in ("1,2", "2,3", "3,4"):
            assert daemon.get("/v1/groups", vertex="v7", pair=pair).is_success
        assert daemon.get("/v1/neighbours", vertex="v7").is_success
        other = daemon.get("/v1/neighbours", vertex="v7").json()["items"][0]["id"]
        assert daemon.get("/v1/edges/witness", u="v7", v=other).is_success
        assert daemon.post("/v1/lookup", {"triangles": [["v7", other, "v8"]]}).is_success
    daemon.stop()
    assert [line for line in daemon.log.splitlines() if "kernel <" in line][before:] == []
