"""What a release wrote opens, whole, in every later one. Never change or regenerate a fixture.

`fixtures/format-1/data` is what this command left:

    nucleid run - --window 5m --min-count 2 --exit-at-end < events.jsonl

`fixtures/format-2/data` has a checkpoint of format 2, and a snapshot with posts, from this one:

    nucleid run - --window 5m --exit-at-end < events.jsonl

`fixtures/format-3/data` has a whole state and two additions, from this one with N from 1 to 3:

    nucleid run - --window 25m --exit-at-end < events-N.jsonl
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

from nucleid.connectors.checkpoints.store import CheckpointStore
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files import FileSource
from nucleid.connectors.snapshots import open_snapshot
from nucleid.core.stream.tracker import Tracker
from nucleid.daemon.ingest.intake import Intake
from nucleid.daemon.ingest.replay import Replay
from tests.core.order.certificate import check_certificate
from tests.posting import START, by_story, by_topic, posts
from tests.process import assert_exact, counts, edges_in, nucleid, rows, run_to_end
from tests.streams import churn, json_lines, modelled

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"
EVENTS = [json.loads(line) for line in (FORMAT_1 / "events.jsonl").read_text().splitlines()[:-1]]


def test_a_snapshot_of_format_1_opens():
    snapshot = open_snapshot(FORMAT_1 / "data")
    assert snapshot.manifest.format == 1
    assert len(snapshot.manifest.tables) == 12
    assert all(len(snapshot.table(name)) > 0 for name in snapshot.manifest.tables)
    assert_exact(FORMAT_1 / "data", modelled(EVENTS, 300, 2)[0])
    assert snapshot.edge("名", "007").lambda_lower == 4
    assert nucleid("verify", FORMAT_1 / "data").stdout.startswith("ok")


def test_a_checkpoint_of_format_1_holds_a_valid_order():
    tracker = Tracker((1, 2, 3), CheckpointStore(FORMAT_1 / "data").load().state)
    edges = [tuple(map(tracker.names.get, edge)) for edge in modelled(EVENTS, 300, 2)[0]]
    for r in (1, 2, 3):
        check_certificate(tracker.maintainer, edges, r)


def test_a_daemon_goes_on_from_format_1(tmp_path):
    data = shutil.copytree(FORMAT_1 / "data", tmp_path / "data")
    later = [{**event, "ts": event["ts"] + 400} for event in churn(12, 150, vertices=30)]
    stories = {story["id"] for story in rows(data, "stories") if "ana" in story["members"]}
    run_to_end("-", data, "--window", "5m", "--min-count", 2, stdin=json_lines(later))
    edges, outcomes = modelled(EVENTS + later, 300, 2)
    assert_exact(data, edges)
    assert (outcomes | {"rejected": 1}).items() <= counts(data).items()
    assert {story["id"] for story in rows(data, "stories") if "ana" in story["members"]} == stories
    assert stories


def test_a_replay_that_format_1_stopped_inside_a_read_goes_on_at_the_same_event(tmp_path):
    """That release made no event of one entity, or of a text, so it did not count those."""
    records = [
        {"entities": ["a"]},
        {"u": 1, "v": 2},
        {"text": "b"},
        {"u": 3, "v": 4},
        {"u": 5, "v": 6},
    ]
    (tmp_path / "events").write_text(json_lines(records))
    source = FileSource(tmp_path / "events", DecodeOptions())
    source.open(None)
    saved = CheckpointStore(FORMAT_1 / "data").load().progress
    intake = Intake(source, replace(saved, skip=2), 100, Replay(0, None, 0))
    intake.start()
    assert intake.take(60).events.us == ["5"]
    intake.close()


def test_a_daemon_goes_on_from_format_2(tmp_path):
    data = shutil.copytree(FORMAT_1.with_name("format-2") / "data", tmp_path / "data")
    assert nucleid("verify", data).stdout.startswith("ok")
    before, edges = by_story(rows(data, "story_posts")), edges_in(data)
    assert sorted(before.values(), key=min) == by_topic(posts(60))
    later = [{"op": "remove_post", "id": "tags"}, {"u": 1, "v": 2, "ts": START + 63}]
    run_to_end("-", data, "--window", "5m", stdin=json_lines(later))
    assert edges - edges_in(data) == {("ana", "bo"), ("ana", "名"), ("bo", "名")}
    assert_exact(data, edges_in(data) & edges)
    assert by_story(rows(data, "story_posts")) == before
    assert [sum(row["volume"]) for row in rows(data, "stories") if not row["posts"]] == [11]


def test_a_daemon_goes_on_from_format_3(tmp_path):
    fixture = FORMAT_1.with_name("format-3")
    assert nucleid("verify", fixture / "data").stdout.startswith("ok")
    shutil.copytree(fixture / "data" / "checkpoints", tmp_path / "checkpoints")
    assert len(CheckpointStore(tmp_path).load().tail.additions) == 2
    run_to_end("-", tmp_path, "--window", "25m")
    then, now = open_snapshot(fixture / "data"), open_snapshot(tmp_path)
    for table in ("vertices", "triangles", "sightings"):
        assert now.table(table).equals(then.table(table)), table
    assert then.manifest.counts.items() <= now.manifest.counts.items()
    stories = by_story(rows(tmp_path, "story_posts")).values()
    assert sorted(stories, key=min) == by_topic(posts(60, start=START + 1500))

    lines = [
        line for path in sorted(fixture.glob("*.jsonl")) for line in path.read_bytes().splitlines()
    ]
    plain = [event for event in map(json.loads, lines) if "u" in event]
    among_plain = {(u, v) for u, v in edges_in(tmp_path) if u[0] == "v" and u[1].isdigit()}
    assert among_plain == modelled(plain, 1500)[0]
    assert_exact(tmp_path, edges_in(tmp_path))
