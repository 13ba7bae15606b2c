"""Publishing to and serving from an S3-compatible server on loopback."""

import logging
from datetime import timedelta
from uuid import uuid4

import pyarrow.parquet as pq
import pytest
from moto.server import ThreadedMotoServer
from pyarrow.fs import FileSelector, FileSystem

from nucleid.connectors.snapshots import Facts, ParquetFolder, SnapshotStore, open_snapshot
from tests.connectors.snapshots import sample
from tests.daemon.api.waiting import status_when

SECRET = "dummy-secret"


@pytest.fixture(scope="module")
def endpoint():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        yield "{}:{}".format(*server.get_host_and_port())
        server.stop()


@pytest.fixture
def url(endpoint):
    options = f"endpoint_override={endpoint}&scheme=http&region=us-east-1"
    url = f"s3://dummy-key:{SECRET}@{uuid4().hex}/graph?{options}"
    filesystem, path = FileSystem.from_uri(f"{url}&allow_bucket_creation=true")
    filesystem.create_dir(path.removesuffix("/graph"))
    return url


def stored_files(url):
    filesystem, path = FileSystem.from_uri(url)
    entries = filesystem.get_file_info(FileSelector(path, recursive=True))
    return {entry.path.removeprefix(f"{path}/snapshots/") for entry in entries if entry.is_file}


def test_a_replica_follows_a_bucket_and_shows_no_secret(url, serve, caplog):
    caplog.set_level(logging.DEBUG, "nucleid")
    writer = SnapshotStore(url)
    writer.publish(sample.core_only(), Facts())
    client = serve(SnapshotStore(url))
    published = writer.publish(sample.tables(), sample.FACTS)
    status = status_when(client, lambda status: status["snapshot"] == 2)
    assert client.get("/v1/triangles?u=a&v=b&w=c").json()["nucleus"] == 1
    assert client.get("/v1/nuclei").json()["total"] == 5
    assert client.get("/v1/tables/vertices?snapshot=1").text == "id,degree,core\na,1,1\nb,1,1\n"
    assert status["following"] in caplog.text
    shown = [status, caplog.text, client.get("/v1/snapshots").text, writer, published]
    assert "dummy" not in repr(shown)


def test_a_folder_without_a_manifest_is_unseen_and_cleaned_up(url):
    store = SnapshotStore(url)
    assert store.newest() is None
    store.publish(sample.vertices("a"), Facts())
    filesystem, path = FileSystem.from_uri(url)
    with filesystem.open_output_stream(f"{path}/snapshots/0000000002/edges.parquet") as debris:
        debris.write(b"torn")
    assert (store.newest().id, len(store.manifests())) == (1, 1)

    def failing():
        yield from sample.tables()["edges"].to_batches()
        raise OSError("no space")

    with pytest.raises(OSError, match="no space"):
        store.publish(sample.vertices("a") | {"edges": failing()}, Facts())
    assert {name.split("/")[0] for name in stored_files(url)} == {".last-id", "0000000001"}


def test_several_files_and_pruning(url, tmp_path):
    store = SnapshotStore(url)
    store.publish(sample.vertices("a"), Facts())
    for name in "zy":
        pq.write_table(sample.vertices(name)["vertices"], tmp_path / f"{name}.parquet")
    store.publish({"vertices": ParquetFolder(tmp_path)}, Facts())
    assert store.prune(keep=1, grace=timedelta(0)) == [1]
    parts = {f"0000000002/vertices.parquet/part-0000{n}.parquet" for n in (0, 1)}
    assert stored_files(url) == {".last-id", "0000000002/manifest.json", *parts}
    snapshot = open_snapshot(url)
    assert (snapshot.verify(), snapshot.vertex("z")) == ([], ("z", 1, 1))
