import json

import pytest

from nucleid.connectors.snapshots import open_snapshot
from tests.process import assert_exact, nucleid, refusal, rows, run_to_end
from tests.streams import json_lines

pytestmark = pytest.mark.long

FLAGS = ("--max-memory", "1500MB", "--window", "1h")
LARGE = [{"entities": [f"{n}-{m}" for m in range(256)], "ts": 1000 + n} for n in range(5)]
LATER = [{"entities": list("abcde"), "ts": 9000}]
TRIANGLE = {"u": "0-1", "v": "0-2", "w": "0-3"}


def test_five_large_events_leave_core_numbers_and_the_rest_return_when_they_expire(start, tmp_path):
    source, data = tmp_path / "events.jsonl", tmp_path / "data"
    source.write_text(json.dumps(LARGE) + "\n")
    daemon = start("run", source, "--data-dir", data, *FLAGS).ready()
    daemon.wait_for(suspended=["truss", "nucleus"], snapshot=1)
    assert daemon.status()["maxima"] == {"core": 255, "truss": None, "nucleus": None}
    assert daemon.get("/v1/vertices", id="4-7").json()["core"] == 255
    edge = daemon.get("/v1/edges", u="0-1", v="0-2").json()
    assert {edge[name] for name in ("truss", "triangles", "lambda_lower", "lambda_upper")} == {None}
    assert daemon.get("/v1/triangles", **TRIANGLE).json()["nucleus"] is None
    assert daemon.get("/v1/triangles", **TRIANGLE | {"w": "1-3"}).status_code == 404
    assert daemon.get("/readyz").status_code == 200
    assert daemon.metrics()["nucleid_suspended", "truss"] == 1
    assert "line 1 (163,200)" in daemon.log.partition("the source has ended")[0]
    snapshot = open_snapshot(data)
    assert snapshot.manifest.analyses["suspended"] == ["truss", "nucleus"]
    assert snapshot.table("edges")["truss"].null_count == 163_200
    daemon.stop()
    assert nucleid("verify", data).stdout.startswith("ok")

    with source.open("a") as file:
        file.write(json_lines(LATER))
    daemon = start("run", source, "--data-dir", data, *FLAGS).ready()
    daemon.wait_for(suspended=[], maxima={"core": 4, "truss": 5, "nucleus": 2})
    assert daemon.get("/v1/triangles", u="a", v="b", w="c").json()["nucleus"] == 2
    assert daemon.metrics()["nucleid_suspended", "truss"] == 0
    daemon.stop()
    assert_exact(data, {(u, v) for u in "abcde" for v in "abcde" if u < v})


def test_a_run_that_may_not_shed_names_the_record_and_can_then_pass_it_over(tmp_path):
    source, data = tmp_path / "events.jsonl", tmp_path / "data"
    source.write_text(json_lines([{"u": "x", "v": "y", "ts": 1}, LARGE]))
    failed = nucleid(
        "run", source, "--data-dir", data, "--no-shed", *FLAGS, "--listen", "127.0.0.1:0", status=1
    )
    assert "line 2 (163,200)" in failed.stderr
    assert "out of memory" in refusal("run", source, "--data-dir", data, "--exit-at-end", *FLAGS)
    run_to_end(source, data, *FLAGS, "--skip-record", "line 2")
    assert [row["id"] for row in rows(data, "vertices")] == ["x", "y"]
    letter = json.loads((data / "rejected.jsonl").read_text())
    assert (letter["position"], json.loads(letter["record"])) == ("line 2", LARGE)
