"""What a release wrote opens, whole, in every later one. Never change or regenerate a fixture.

`fixtures/format-1/data` is what this command left:

    nucleid run - --window 5m --min-count 2 --exit-at-end < events.jsonl
"""

import json
import shutil
from pathlib import Path

from nucleid.connectors.checkpoints.store import CheckpointStore
from nucleid.connectors.snapshots import open_snapshot
from nucleid.core.stream.tracker import Tracker
from tests.core.order.certificate import check_certificate
from tests.process import assert_exact, counts, nucleid, rows, run_to_end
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
