"""A stop does not wait for work that can be done again. Here that work never ends."""

import signal
import sys

import pytest

from tests.process import assert_exact, counts, run_to_end
from tests.streams import churn, json_lines, modelled

pytestmark = pytest.mark.long

# The call in C stands for a kernel: until it returns, Python runs no signal handler.
STUCK = """
import ctypes, sys
from nucleid.daemon import cli
from nucleid.daemon.ingest import deadline, publisher
from nucleid.core.stream.lanes import tracker

def stick(*_):
    print("stuck", flush=True)
    libc, lock = ctypes.CDLL(None), ctypes.create_string_buffer(64)
    libc.pthread_mutex_lock(lock), libc.pthread_mutex_lock(lock)

deadline._SECONDS_TO_SAVE_A_PIPE, deadline._SECONDS_TO_FINISH = 1, 2
update = tracker.Tracker._update
{}
cli.main()
"""
IN_A_BATCH = (
    "tracker.Tracker._update = lambda t, *a: (stick if t.front.events > 99 else update)(t, *a)"
)
IN_A_REBUILD = "publisher.make_snapshot = stick"
EVENTS = churn(4, 900)


@pytest.mark.parametrize("stuck", [IN_A_BATCH, IN_A_REBUILD], ids=["batch", "rebuild"])
def test_records_taken_from_a_pipe_are_saved(start, tmp_path, stuck):
    command = [sys.executable, "-c", STUCK.format(stuck)]
    flags = ("--data-dir", tmp_path, "--batch-size", 100, "--snapshot-every", "50ms")
    daemon = start("run", "-", *flags, command=command).ready()
    daemon.write(json_lines(EVENTS) + '{"u": "half')
    daemon.wait(
        lambda: (
            "stuck" in daemon.log
            and daemon.status()["lag"] + daemon.status()["records"] >= len(EVENTS)
        )
    )
    daemon.popen.send_signal(signal.SIGTERM)
    daemon.wait(lambda: daemon.get("/readyz").status_code == 503)
    assert "without waiting" in daemon.end()
    run_to_end("-", tmp_path)
    assert_exact(tmp_path, modelled(EVENTS)[0])
    assert counts(tmp_path)["events"] == len(EVENTS)
    assert "half" in (tmp_path / "rejected.jsonl").read_text()


def test_a_batch_from_a_file_is_abandoned_and_done_again(start, tmp_path):
    source, data = tmp_path / "events.jsonl", tmp_path / "data"
    source.write_text(json_lines(EVENTS))
    command = [sys.executable, "-c", STUCK.format(IN_A_BATCH)]
    daemon = start("run", source, "--data-dir", data, "--batch-size", 100, command=command)
    daemon.wait(lambda: "stuck" in daemon.log)
    daemon.stop()
    run_to_end(source, data)
    assert_exact(data, modelled(EVENTS)[0])
    assert counts(data)["events"] == len(EVENTS)
