import hashlib
import json
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import (
    Facts,
    NotFoundError,
    ParquetFolder,
    SnapshotStore,
    UnreadableError,
    open_snapshot,
)
from nucleid.connectors.snapshots.store.writing import ROW_GROUP_ROWS
from tests.connectors.snapshots import sample

NO_GRACE = timedelta(0)
WRITER = """
import os, resource, signal, sys
import pyarrow as pa
from nucleid.connectors.snapshots import Facts, SnapshotStore
store = SnapshotStore(sys.argv[1])
noise = pa.record_batch({"x": [os.urandom(50) for _ in range(10_000)]})
"""


@pytest.fixture
def root(tmp_path):
    return tmp_path / "snapshots"


def ids(store):
    return [manifest.id for manifest in store.manifests()]


def contents(root):
    return {entry.name for entry in root.iterdir()} - {".lock", ".last-id", "latest"}


def run_writer(folder, script):
    command = [sys.executable, "-c", WRITER + script, folder]
    return subprocess.run(command, capture_output=True, text=True)


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_manifest_describes_the_files(snapshot, root):
    manifest = json.loads((root / "0000000001/manifest.json").read_text())
    content = (root / "0000000001/edges.parquet").read_bytes()
    digest = hashlib.sha256(content).hexdigest()
    file = {"path": "edges.parquet", "rows": 12, "bytes": len(content), "sha256": digest}
    assert manifest["tables"]["edges"] == {"rows": 12, "files": [file]}
    assert (manifest["format"], manifest["id"], manifest["watermark"]) == (1, 1, None)
    assert manifest["position"] == {"line": 13}
    assert manifest["analyses"] == sample.FACTS.analyses


def test_pandas_and_duckdb_read_the_latest(store, root):
    store.publish(sample.vertices("old"), Facts())
    encoded = pa.array(["007", "NA"], pa.large_string()).dictionary_encode()
    store.publish(
        {"vertices": pa.table({"id": encoded, "degree": [1, 1], "core": pa.nulls(2)})}, Facts()
    )
    path = root / "latest/vertices.parquet"
    assert pq.read_schema(path).types == [pa.string(), pa.int32(), pa.int32()]
    assert pd.read_parquet(path)["id"].tolist() == ["007", "NA"]
    assert duckdb.sql(f"from '{path}'").fetchall() == [("007", 1, None), ("NA", 1, None)]


def test_any_table_may_come_as_batches(store, root):
    count = ROW_GROUP_ROWS + 5
    batches = pa.table({"level": range(count)}).to_batches(999)
    snapshot = store.publish({"levels": iter(batches), "edges": iter([])}, Facts())
    assert snapshot.table("levels")["level"].to_pylist() == list(range(count))
    assert pq.read_metadata(root / "latest/levels.parquet").num_row_groups == 2
    assert snapshot.table("edges").shape == (0, 6)


@pytest.mark.parametrize(
    "tables", [{"Bad/name": pa.table({"x": [1]})}, {"edges": pa.table({"u": ["a"]})}, {"new": []}]
)
def test_a_malformed_table_publishes_nothing(store, root, tables):
    with pytest.raises(ValueError, match="table"):
        store.publish(tables, Facts())
    assert contents(root) == set()


def test_a_table_of_several_files(store, root, tmp_path):
    parts = tmp_path / "parts"
    parts.mkdir()
    (parts / "_SUCCESS").touch()
    pq.write_table(sample.vertices("z", "b")["vertices"], parts / "part-0.snappy.parquet")
    pq.write_table(sample.vertices("m")["vertices"], parts / "part-1.snappy.parquet")
    snapshot = store.publish({"vertices": ParquetFolder(parts)}, Facts())
    shutil.rmtree(parts)
    assert [file.rows for file in snapshot.manifest.tables["vertices"].files] == [2, 1]
    assert snapshot.verify() == []
    assert [snapshot.vertex(id).id for id in "bmz"] == ["b", "m", "z"]
    path = root / "latest/vertices.parquet"
    assert sorted(pd.read_parquet(path)["id"]) == ["b", "m", "z"]
    assert duckdb.sql(f"select count(*) from '{path}/*.parquet'").fetchall() == [(3,)]


def test_a_killed_writer_is_invisible_and_cleaned_up(store, snapshot, root, tmp_path):
    script = """
def dying():
    yield noise
    os.kill(os.getpid(), signal.SIGKILL)
store.publish({"whole": [noise], "torn": dying()}, Facts())
"""
    assert run_writer(tmp_path, script).returncode == -signal.SIGKILL
    assert len(contents(root)) == 2
    assert (ids(store), store.newest().id) == ([1], 1)
    assert store.publish(sample.vertices("a"), Facts()).id == 3
    assert contents(root) == {"0000000001", "0000000003"}


def test_a_write_that_the_disk_refuses_leaves_the_older_snapshots(snapshot, root, tmp_path):
    script = """
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
try:
    store.publish({"small": [noise[:5]], "large": [noise]}, Facts())
except OSError as error:
    print(os.strerror(error.errno))
"""
    writer = run_writer(tmp_path, script)
    assert (writer.stdout, writer.stderr) == ("File too large\n", "")
    assert contents(root) == {"0000000001"}
    assert open_snapshot(root / "latest").verify() == []


def test_ids_are_not_reused_after_a_deletion(store, snapshot, root):
    shutil.rmtree(root / "0000000001")
    assert store.publish(sample.vertices("a"), Facts()).id == 2


def test_writers_take_turns_and_readers_always_find_a_snapshot(store, snapshot, tmp_path):
    def write():
        own = SnapshotStore(tmp_path)
        published = []
        for _ in range(10):
            published.append(own.publish(sample.vertices("a"), Facts()).id)
            own.prune(keep=1, grace=NO_GRACE)
        return published

    with ThreadPoolExecutor(2) as pool:
        writers = [pool.submit(write), pool.submit(write)]
        while not all(writer.done() for writer in writers):
            assert store.newest().vertex("a").id == "a"
    assert sorted(id for writer in writers for id in writer.result()) == list(range(2, 22))


def test_finding_a_snapshot_by_time(store):
    days = [None, datetime(2020, 1, 1, tzinfo=UTC), datetime(2020, 1, 3, tzinfo=UTC)]
    created = [store.publish({}, Facts(watermark=day)).manifest.created for day in days]
    assert store.at(created[1]).id == 2
    assert store.at(created[1] - timedelta(microseconds=1)).id == 1
    assert store.at(datetime(2020, 1, 2), by="watermark").id == 2
    assert store.at(days[2], by="watermark").id == 3
    with pytest.raises(NotFoundError, match="the earliest is 2020-01-01"):
        store.at(datetime(2019, 1, 1), by="watermark")


def test_pruning_by_count_and_age_spares_the_newest_and_the_just_superseded(store):
    for _ in range(5):
        store.publish(sample.vertices("a"), Facts())
    assert store.prune(keep=1) == []
    assert store.prune(keep=3, max_age=timedelta(days=1), grace=NO_GRACE) == [1, 2]
    assert store.prune(keep=None, max_age=timedelta(0), grace=NO_GRACE) == [3, 4]
    assert store.prune(keep=0, grace=NO_GRACE) == []
    assert ids(store) == [5]


def test_grace_runs_from_being_superseded(store, root):
    for _ in range(3):
        store.publish(sample.vertices("a"), Facts())
    for name in ("0000000001", "0000000002"):
        edit_manifest(root / name, created="2020-01-01T00:00:00Z")
    assert store.prune(keep=1) == [1]


def test_an_open_reader_outlives_pruning(store, snapshot, tmp_path):
    reader = open_snapshot(tmp_path)
    store.publish(sample.vertices("a"), Facts())
    assert store.prune(keep=1, grace=NO_GRACE) == [1]
    assert reader.triangle("a", "b", "c").nucleus == 1
    with pytest.raises(NotFoundError, match="pruned"):
        store.get(1)


def test_verify_names_damaged_and_missing_files(snapshot, root):
    path = root / "latest/vertices.parquet"
    content = bytearray(path.read_bytes())
    content[40] ^= 1
    path.write_bytes(content)
    (root / "latest/triangles.parquet").unlink()
    damaged, missing = snapshot.verify()
    assert "vertices.parquet does not match" in damaged
    assert "triangles.parquet (it is missing)" in missing
    with pytest.raises(UnreadableError, match=r"vertices\.parquet"):
        snapshot.vertex("a")


def test_unknown_fields_are_ignored_and_a_newer_format_is_refused(snapshot, root, tmp_path):
    edit_manifest(root / "latest", novelty=[1])
    assert open_snapshot(tmp_path).manifest == snapshot.manifest
    edit_manifest(root / "latest", format=2, tables="reshaped")
    with pytest.raises(UnreadableError, match=r"format 2.*upgrade"):
        open_snapshot(tmp_path)


def test_a_damaged_manifest_does_not_stop_the_writer(store, snapshot, root):
    (root / "latest/manifest.json").write_text("{")
    with pytest.raises(UnreadableError, match="damaged manifest"):
        store.newest()
    store.publish(sample.vertices("a"), Facts())
    assert ids(store) == [2]


def test_a_copy_that_followed_the_link_can_be_published_to(snapshot, root, tmp_path):
    shutil.copytree(root, tmp_path / "copy/snapshots")
    SnapshotStore(tmp_path / "copy").publish(sample.vertices("a"), Facts())
    assert open_snapshot(tmp_path / "copy/snapshots/latest").id == 2


def test_readers_create_nothing(tmp_path):
    with pytest.raises(NotFoundError, match="no snapshot in"):
        open_snapshot(tmp_path / "typo")
    assert list(tmp_path.iterdir()) == []


def test_a_file_url_is_a_local_folder(snapshot, tmp_path):
    assert open_snapshot(tmp_path.as_uri(), id=1).manifest == snapshot.manifest


@pytest.mark.parametrize(
    "url", ["odd://me:hush@host/x", "odd://me:hush/hush?@host/x", "odd://host/x?key=a@hush"]
)
def test_a_bad_url_is_refused_without_its_credentials(url):
    with pytest.raises(UserError, match="cannot open odd://") as refusal:
        SnapshotStore(url)
    assert "hush" not in str(refusal.value)
