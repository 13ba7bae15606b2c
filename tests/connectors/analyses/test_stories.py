import csv
import io
import json

import duckdb
import pandas
import pytest

from nucleid.connectors.snapshots import Facts, SnapshotStore, export
from tests.connectors.snapshots import sample
from tests.storytelling import cliques, hour, publish


def told(snapshot):
    events = snapshot.table("story_events").to_pylist()
    return [(e["id"], e["story"], e["event"], e["alive"], "".join(e["members"])) for e in events]


def exported(snapshot, table, format):
    out = io.BytesIO()
    export(snapshot, table, format, out)
    return out.getvalue().decode().splitlines()


def test_the_previous_snapshot_is_all_that_a_restart_needs(tmp_path):
    graphs = [cliques("abcde"), cliques("abcdef"), [], [], cliques("abcde")]
    snapshots = [publish(SnapshotStore(tmp_path), edges, hour(n)) for n, edges in enumerate(graphs)]
    assert [told(snapshot) for snapshot in snapshots] == [
        [(1, 1, "born", True, "abcde")],
        [(2, 1, "grew", True, "abcdef")],
        [(3, 1, "ended", False, "abcdef")],
        [],
        [(4, 2, "born", True, "abcde")],
    ]
    [story] = snapshots[1].table("stories").to_pylist()
    assert (story["first_seen"], story["k"], story["edges"]) == (hour(0), 3, 15)
    assert [(m["time"], m["size"]) for m in story["history"]] == [(hour(0), 5), (hour(1), 6)]
    assert [s.manifest.analyses["stories"]["count"] for s in snapshots] == [1, 1, 0, 0, 1]


def test_ids_outlast_a_change_in_what_is_maintained(tmp_path):
    store = SnapshotStore(tmp_path)
    store.publish(sample.core_only(), Facts())
    assert told(publish(store, cliques("abcde"), hour(0))) == [(1, 1, "born", True, "abcde")]
    snapshot = publish(store, cliques("abcde"), hour(1), ranks=(1,))
    assert told(snapshot) == []
    assert snapshot.manifest.analyses["stories"]["rules"]["pair"] == [1, 2]


@pytest.mark.parametrize("table", ["stories", "story_events"])
@pytest.mark.parametrize("groups", [[], [["007", "NA", "a,b", "é", '"']]])
def test_other_tools_read_the_tables(tmp_path, table, groups):
    snapshot = publish(SnapshotStore(tmp_path), cliques(*groups), hour(0))
    path, expected = f"{snapshot.location}/{table}.parquet", [*map(sorted, groups)]
    assert [*map(list, pandas.read_parquet(path)["members"])] == expected
    assert [*map(list, duckdb.sql(f"from '{path}'").df()["members"])] == expected
    rows = [*map(json.loads, exported(snapshot, table, "jsonl"))]
    assert [row["members"] for row in rows] == expected
    assert all(row["first_seen"] == "2026-01-01T00:00:00Z" for row in rows)
    rows = list(csv.DictReader(exported(snapshot, table, "csv")))
    assert [json.loads(row["members"]) for row in rows] == expected
