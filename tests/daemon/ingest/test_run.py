"""`nucleid run` on files and standard input."""

import base64
import gzip
import json
import signal
import time
from itertools import combinations

import pytest

from nucleid.connectors.snapshots import SnapshotStore, open_snapshot
from tests import oracle
from tests.process import (
    assert_exact,
    counts,
    edges_in,
    export,
    nucleid,
    refusal,
    rows,
    run_to_end,
)
from tests.streams import churn, json_lines, modelled

CLIQUE = "".join(f"{u} {v}\n" for u, v in combinations("abcd", 2))
DAY = 86400


@pytest.mark.long
def test_awkward_inputs_give_their_right_result(file_of, data):
    """Each case has ids of its own, so that one run checks them all."""
    big = [str(2**53), str(2**53 + 1), str(2**64)]
    lines = [
        CLIQUE + "d e\n- a b\n+ a b",
        "s s\nt t\ns t",
        "f g\nf g\nf g\n- g f",
        "h i\ni h\ni j\nj i",
        "- k l\n+ k l",
        '{"u": "m", "v": "n", "ts": 5}\n{"op": "remove", "u": "m", "v": "n", "ts": 5}',
        '7 07\n{"u": 7, "v": "007"}\n07 007',
        *(f"{u} {v} 0.5" for u, v in combinations(big, 2)),
        "1 1000000000000",
        "NA null\nnull x\nx NA",
        '{"u": null, "v": "z"}\n{"u": true, "v": "z"}\n{"u": 1.5, "v": "z"}',
        '[{"entities": ["p", "q", "r", "o"]}, {"op": "remove_vertex", "u": "o"}]',
    ]
    run_to_end(file_of(gzip.compress("\n".join(lines).encode()), "events.gz"), data)
    cores = {row["id"]: row["core"] for row in export(data, "vertices")}
    assert cores == {
        **dict.fromkeys("abcd", 3),
        **dict.fromkeys(["7", "07", "007", *big, "NA", "null", "x", *"pqr"], 2),
        **dict.fromkeys([*"esthijkl", "1", "1000000000000"], 1),
    }
    assert_exact(data, edges_in(data), export)
    assert {"self_loop": 2, "duplicate": 4, "absent": 1, "rejected": 3}.items() <= counts(
        data
    ).items()


@pytest.mark.long
def test_bad_records_are_counted_logged_and_kept_and_never_come_back(file_of, data):
    bad = [b"{not json", b"caf\xff x", b"[" * 5000, b'{"u": "\\u001b[2J"}']
    good = [b'{"u": "a", "v": "%d"}' % number for number in range(30)]
    source = file_of(b"\n".join([*good[:15], *bad, *good[15:]]) + b"\n")
    log = run_to_end(source, data).stderr
    assert all(f"rejected line {line}: " in log for line in range(16, 20))
    assert "\x1b" not in log
    run_to_end(source, data)
    kept = [json.loads(line) for line in (data / "rejected.jsonl").read_text().splitlines()]
    assert [entry["position"] for entry in kept] == [f"line {line}" for line in range(16, 20)]
    assert all(entry["reason"] for entry in kept)
    assert kept[0]["record"] == "{not json"
    assert base64.b64decode(kept[1]["record_base64"]) == bad[1]
    assert (counts(data)["edges"], counts(data)["rejected"]) == (30, 4)
    assert open_snapshot(data).id == 1


@pytest.mark.long
def test_a_wrong_format_fails_and_the_right_flags_then_work(file_of, data):
    source = file_of(json_lines({"from_user": n, "about": {"id": f"p{n}"}} for n in range(50)))
    for _ in range(2):
        assert "wrong format" in refusal("run", source, "--data-dir", data, "--exit-at-end")
    run_to_end(source, data, "--field", "u=from_user", "--field", "v=about.id")
    assert (counts(data)["edges"], counts(data)["rejected"]) == (50, 0)


def test_live_queries_status_and_a_last_snapshot_on_sigterm(start, data):
    daemon = start("run", "-", "--data-dir", data, "--snapshot-every", "1h").ready()
    daemon.write(CLIQUE + '{"u": "d", "v": "a/b 名"}\n{oops\n')
    daemon.wait_for(vertices=5, edges=7, events=7, rejected=1, lag=0)
    vertex = daemon.get("/v1/vertices", id="d").json()
    assert (vertex["degree"], vertex["core"], vertex["as_of"]["events"]) == (4, 3, 7)
    assert daemon.get("/v1/edges", u="a/b 名", v="d").json()["truss"] == 2
    assert daemon.get("/v1/triangles", u="c", v="a", w="b").json()["nucleus"] == 1
    assert daemon.get("/v1/vertices", id="nobody").status_code == 404
    assert daemon.get("/v1/edges", u="a", v="a").status_code == 404
    assert daemon.get("/v1/triangles", u="a", v="a", w="b").status_code == 404
    top = daemon.get("/v1/vertices/top", limit=2).json()["items"]
    assert (top[0]["id"], [row["core"] for row in top]) == ("d", [3, 3])

    # The first rebuild tightens the lower bound, and a removal inside the witness weakens it.
    daemon.wait(lambda: daemon.get("/v1/edges", u="a", v="b").json()["lambda_lower"] == 2)
    assert daemon.get("/v1/edges/witness", u="a", v="b").json()["vertices"] == list("abcd")
    daemon.write("- c d\n")
    daemon.wait_for(edges=6)
    assert daemon.get("/v1/edges", u="a", v="b").json()["lambda_lower"] == 1
    assert len(daemon.get("/v1/edges/witness", u="a", v="b").json()["vertices"]) == 3

    metrics = daemon.metrics()
    assert metrics["nucleid_events_total", "added"] == 7
    assert metrics["nucleid_max_number", "truss"] == 3
    assert metrics["nucleid_rejected_records_total"] == 1
    assert metrics["nucleid_repair_work_total", "nucleus"] > 0
    assert daemon.get("/healthz").status_code == 200
    daemon.stop()
    assert_exact(data, {*list(combinations("abcd", 2))[:5], ("a/b 名", "d")})


@pytest.mark.long
def test_switched_off_numbers_are_null_and_can_be_switched_on_later(file_of, data):
    events = churn(1, 600)
    source = file_of(json_lines(events[:400]))
    run_to_end(source, data, "--maintain", "core")
    assert {row["truss"] for row in rows(data, "edges")} == {None}
    assert "nucleus" in refusal("export", data, "triangles")
    run_to_end(source, data)
    assert_exact(data, modelled(events[:400])[0])
    file_of(json_lines(events[:500]))
    run_to_end(source, data, "--maintain", "truss")
    file_of(json_lines(events))
    run_to_end(source, data)
    assert_exact(data, modelled(events)[0])
    assert counts(data)["events"] == 600


@pytest.mark.long
def test_nothing_is_rebuilt_while_the_graph_stands_still(start, data):
    daemon = start("run", "-", "--data-dir", data, "--snapshot-every", "10ms").ready()
    daemon.write(CLIQUE)
    daemon.wait_for(edges=6)
    daemon.wait(lambda: daemon.metrics()["nucleid_snapshot_backlog_seconds"] == 0)
    newest = daemon.status()["snapshot"]
    for events in range(7, 27):
        daemon.write("a b\n")
        daemon.wait_for(events=events, snapshot=newest)
    daemon.write("a z\n")
    daemon.wait_for(snapshot=newest + 1)


@pytest.mark.long
def test_one_absurd_time_does_not_empty_the_window(file_of, data):
    now = int(time.time())
    lines = [f"a b {now - 10}", f"x y {now + 3600}", "p q 99999999999", f"b c {now * 1000}"]
    run_to_end(file_of("\n".join(lines)), data, "--window", "5m")
    assert edges_in(data) == {("a", "b"), ("b", "c")}
    assert "--max-future" in (data / "rejected.jsonl").read_text()


@pytest.mark.long
def test_the_clock_can_empty_the_window_of_a_quiet_feed(start, data):
    flags = ["--window", "2s", "--advance-when-idle", "100ms"]
    daemon = start("run", "-", "--data-dir", data, *flags).ready()
    daemon.write(CLIQUE)
    daemon.wait_for(events=6, edges=0, vertices=0)
    assert daemon.metrics()["nucleid_edge_changes_total", "removed"] == 6


@pytest.mark.parametrize("kills", [0, 3])
@pytest.mark.long
def test_a_replay_snapshots_each_day_of_the_data_once(kills, file_of, start, data):
    events = [
        {**event, "ts": 100 * DAY + 500 * place} for place, event in enumerate(churn(2, 2000))
    ]
    flags = ["--window", "2d", "--replay-step", "1d", "--checkpoint-every", "1ms"]
    source, store = file_of(json_lines(events)), SnapshotStore(data)
    for kill in range(kills):
        daemon = start("run", source, "--data-dir", data, *flags, "--replay-speed", 2 * DAY)
        daemon.wait(lambda kill=kill: len(store.manifests()) > 2 * kill)
        daemon.kill()
    run_to_end(source, data, *flags)
    days = sorted({event["ts"] // DAY for event in events})
    assert len(store.manifests()) == len(days) == 12
    for day, manifest in zip(days, store.manifests(), strict=True):
        so_far = [event for event in events if event["ts"] // DAY <= day]
        assert manifest.watermark.timestamp() == so_far[-1]["ts"]
        assert manifest.counts["events"] == len(so_far)
        assert edges_in(data / "snapshots" / f"{manifest.id:010}") == modelled(so_far, 2 * DAY)[0]


@pytest.mark.long
def test_a_paced_replay_holds_back_later_events(file_of, start, data):
    source = file_of(f"a b 1000\nb c 1000.5\nc d {1000 + DAY}\n")
    daemon = start("run", source, "--data-dir", data, "--replay-speed", 1)
    daemon.wait_for(events=2)
    daemon.end(signal.SIGINT)
    assert counts(data)["events"] == 2
    run_to_end(source, data, "--replay-speed", 10**9)
    assert (counts(data)["events"], counts(data)["edges"]) == (3, 3)


@pytest.mark.long
def test_old_snapshots_are_pruned(file_of, data):
    source = file_of("".join(f"a {day} {day * DAY}\n" for day in range(1, 7)))
    run_to_end(source, data, "--replay-step", "1d", "--keep-snapshots", 2, "--snapshot-grace", 0)
    assert [manifest.id for manifest in SnapshotStore(data).manifests()] == [5, 6]


@pytest.mark.long
def test_every_snapshot_and_answer_of_a_moving_stream_describes_one_position(start, data):
    events = churn(3, 6000)
    flags = ["--snapshot-every", "1ms", "--keep-snapshots", 1000]
    daemon = start("run", "-", "--data-dir", data, *flags).ready()
    names, answers = [f"v{number}" for number in range(60)], []
    for first in range(0, len(events), 150):
        daemon.write(json_lines(events[first : first + 150]))
        answers.append(daemon.post("/v1/lookup", {"vertices": names}).json())
        daemon.wait_for(events=first + 150)
        daemon.wait(lambda first=first: (daemon.status()["snapshot"] or 0) >= first // 1500)
    daemon.stop()
    for answer in answers[::4]:
        cores = {row["id"]: row["core"] for row in answer["vertices"] if row}
        assert cores == oracle.core(modelled(events[: answer["as_of"]["events"]])[0])
    manifests = SnapshotStore(data).manifests()
    assert len(manifests) >= 3
    for manifest in manifests[:: len(manifests) // 3]:
        folder = data / "snapshots" / f"{manifest.id:010}"
        assert_exact(folder, modelled(events[: manifest.counts["events"]])[0])
        assert nucleid("verify", data, "--snapshot", manifest.id).stdout.startswith("ok")


@pytest.mark.long
def test_a_story_keeps_its_id_over_a_restart_and_is_served(start, data):
    def clique(names):
        return "".join(f"{u} {v}\n" for u, v in combinations(names, 2))

    run_to_end("-", data, stdin=clique("uvwxyz"))
    daemon = start("run", "-", "--data-dir", data, "--snapshot-every", "10ms").ready()
    daemon.write(clique("abcdefg"))
    daemon.wait(lambda: daemon.metrics()["nucleid_stories"] == 2)
    stories = daemon.get("/v1/stories").json()["items"]
    assert {story["id"]: story["members"][0] for story in stories} == {1: "u", 2: "a"}


@pytest.mark.long
def test_a_replica_follows_the_daemon(start, data):
    daemon = start("run", "-", "--data-dir", data, "--snapshot-every", "10ms").ready()
    replica = start("serve", data)
    daemon.write(CLIQUE)
    replica.wait_for(edges=6)
    assert replica.get("/v1/vertices", id="a").json()["core"] == 3
    daemon.write("- a b\n")
    replica.wait_for(edges=5)
    assert replica.get("/v1/edges", u="c", v="d").json()["truss"] == 3
    replica.stop()
