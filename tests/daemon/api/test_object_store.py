"""Publishing to and serving from an S3-compatible server on loopback."""

import logging
from datetime import timedelta

import httpx
import pyarrow.parquet as pq
import pytest
from pyarrow.fs import FileSelector, FileSystem

from nucleid.connectors.snapshots import Facts, ParquetFolder, SnapshotStore, open_snapshot
from nucleid.connectors.snapshots.location import Location
from nucleid.daemon.api.app import create_app
from nucleid.daemon.api.replica import Replica
from nucleid.daemon.api.server import Server
from tests.broker import PATIENCE
from tests.connectors.snapshots import sample
from tests.daemon.api.waiting import status_when


def stored_files(bucket):
    filesystem, path = FileSystem.from_uri(bucket)
    entries = filesystem.get_file_info(FileSelector(path, recursive=True))
    return {entry.path.removeprefix(f"{path}/snapshots/") for entry in entries if entry.is_file}


def test_a_replica_follows_a_bucket_and_shows_no_secret(bucket, serve, caplog):
    caplog.set_level(logging.DEBUG, "nucleid")
    writer = SnapshotStore(bucket)
    writer.publish(sample.core_only(), Facts())
    client = serve(SnapshotStore(bucket))
    published = writer.publish(sample.tables(), sample.FACTS)
    status = status_when(client, lambda status: status["snapshot"] == 2)
    assert client.get("/v1/triangles?u=a&v=b&w=c").json()["nucleus"] == 1
    assert client.get("/v1/nuclei").json()["total"] == 5
    assert client.get("/v1/tables/vertices?snapshot=1").text == "id,degree,core\na,1,1\nb,1,1\n"
    assert status["following"] in caplog.text
    shown = [status, caplog.text, client.get("/v1/snapshots").text, writer, published]
    assert "dummy" not in repr(shown)


def test_a_folder_without_a_manifest_is_unseen_and_cleaned_up(bucket):
    store = SnapshotStore(bucket)
    assert store.newest() is None
    store.publish(sample.vertices("a"), Facts())
    filesystem, path = FileSystem.from_uri(bucket)
    with filesystem.open_output_stream(f"{path}/snapshots/0000000002/edges.parquet") as debris:
        debris.write(b"torn")
    assert (store.newest().id, len(store.manifests())) == (1, 1)

    def failing():
        yield from sample.tables()["edges"].to_batches()
        raise OSError("no space")

    with pytest.raises(OSError, match="no space"):
        store.publish(sample.vertices("a") | {"edges": failing()}, Facts())
    assert {name.split("/")[0] for name in stored_files(bucket)} == {".last-id", "0000000001"}


def test_several_files_and_pruning(bucket, tmp_path):
    store = SnapshotStore(bucket)
    store.publish(sample.vertices("a"), Facts())
    for name in "zy":
        pq.write_table(sample.vertices(name)["vertices"], tmp_path / f"{name}.parquet")
    store.publish({"vertices": ParquetFolder(tmp_path)}, Facts())
    assert store.prune(keep=1, grace=timedelta(0)) == [1]
    parts = {f"0000000002/vertices.parquet/part-0000{n}.parquet" for n in (0, 1)}
    assert stored_files(bucket) == {".last-id", "0000000002/manifest.json", *parts}
    snapshot = open_snapshot(bucket)
    assert (snapshot.verify(), snapshot.vertex("z")) == ([], ("z", 1, 1))


def test_a_replica_lists_its_bucket_once_a_look_and_never_for_a_query(bucket, monkeypatch):
    writer, replica = SnapshotStore(bucket), Replica(SnapshotStore(bucket))
    for _ in range(2):
        writer.publish(sample.tables(), sample.FACTS)
    listings, names = [], Location.names
    monkeypatch.setattr(Location, "names", lambda folder: listings.append(folder) or names(folder))
    replica.refresh()
    paths = ["/v1/nuclei", "/v1/nuclei?snapshot=1", "/v1/nuclei?at=2999-01-01", "/v1/snapshots"]
    with Server(create_app(replica.snapshots, replica, replica), "127.0.0.1", 0) as server:
        for path in (*paths, "/explorer/timeline"):
            httpx.get(server.url + path, timeout=PATIENCE, trust_env=False).raise_for_status()
    assert len(listings) == 1

    filesystem, path = FileSystem.from_uri(bucket)
    filesystem.delete_dir(path)
    replica.refresh()
    assert "have gone" in replica.status()["trouble"]
