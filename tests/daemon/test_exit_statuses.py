"""A supervisor must be able to tell a fault that may pass from a mistake."""

import errno
import socket
from contextlib import closing

import pytest

from nucleid.connectors.errors import TemporaryError, UserError, kind_of
from nucleid.connectors.snapshots import SnapshotStore, UnreadableError
from nucleid.connectors.snapshots.location import Location
from tests.connectors.snapshots import sample
from tests.process import patched, refusal


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (OSError(errno.ENOSPC, "full"), TemporaryError),
        (OSError(errno.ECONNREFUSED, "refused"), TemporaryError),
        (socket.gaierror(socket.EAI_AGAIN, "no answer"), TemporaryError),
        (OSError("AWS Error NETWORK_CONNECTION during HeadObject operation"), TemporaryError),
        (OSError("AWS Error UNKNOWN (HTTP status 502) during GetObject operation"), TemporaryError),
        (OSError("AWS Error ACCESS_DENIED during HeadObject operation"), UserError),
        (OSError("Couldn't deserialize thrift"), UserError),
        (OSError(errno.EACCES, "denied"), UserError),
        (OSError(errno.ENOENT, "missing"), UserError),
        (socket.gaierror(socket.EAI_NONAME, "no such name"), UserError),
    ],
    ids=str,
)
def test_which_causes_may_pass(error, kind):
    assert kind_of(error) is kind


def test_a_snapshot_out_of_reach_may_come_back_and_a_damaged_one_will_not(tmp_path, monkeypatch):
    store = SnapshotStore(tmp_path)
    store.publish(sample.tables(), sample.FACTS)
    (tmp_path / "snapshots/latest/edges.parquet").write_bytes(b"torn")
    (tmp_path / "snapshots/latest/nuclei.parquet").unlink()  # So it is opened only when read.
    snapshot = SnapshotStore(tmp_path).newest()

    def time_out(_):
        raise TimeoutError("no answer")

    monkeypatch.setattr(Location, "open", time_out)
    for table, kind in (("edges", UserError), ("nuclei", TemporaryError)):
        with pytest.raises(UnreadableError) as failure:
            snapshot.table(table)
        assert kind_of(failure.value) is kind


def test_a_port_in_use_may_be_freed(tmp_path):
    with closing(socket.create_server(("127.0.0.1", 0))) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert "in use" in refusal("serve", tmp_path, "--listen", address, status=75)


def planted(victim, error):
    return patched(
        f"from unittest.mock import patch\npatch('nucleid.{victim}', side_effect={error}).start()"
    )


@pytest.mark.parametrize(("code", "status"), [(errno.ENOSPC, 75), (errno.EACCES, 1)])
@pytest.mark.long
def test_a_last_checkpoint_that_fails_exits_by_its_cause(code, status, start, file_of, data):
    command = planted("daemon.ingest.saver.Saver.save", f"OSError({code}, 'planted')")
    daemon = start("run", file_of("a b\n"), "--data-dir", data, "--exit-at-end", command=command)
    assert "nucleid: the checkpoint failed" in daemon.end(status=status)


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (f"OSError({errno.EIO}, 'planted')", 75),
        ("ImportError('planted')", 1),
        ("KeyError('planted')", 70),
    ],
)
def test_an_error_that_nothing_explained(error, status, start, tmp_path):
    command = planted("daemon.commands.snapshots.StopRequest", error)
    log = start("serve", tmp_path, command=command).end(status=status)
    assert "planted" in log
    assert ("Traceback" in log) == (status == 70)
