"""Crashes, damage and exhaustion, each against a real process."""

import random
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from itertools import combinations

import pytest

from nucleid.connectors.snapshots import open_snapshot
from tests.daemon.ingest.kills import survive_kills
from tests.process import assert_exact, counts, edges_in, nucleid, patched, refusal, run_to_end
from tests.streams import churn, json_lines, modelled

pytestmark = pytest.mark.long

EVENTS = churn(9, 900)


def checkpoints(data):
    return sorted((data / "checkpoints").glob("*.checkpoint"))


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) * 3 // 4] ^= 1
    path.write_bytes(content)


@pytest.mark.timeout(900)  # It starts 22 daemons, one after another.
def test_twenty_kills_change_nothing(broker, tmp_path, compiled):
    points = survive_kills(broker, tmp_path, 20)
    appends = {"torn append": 2, "whole append": 2}
    assert points == {"stream": 6, "checkpoint": 4, "snapshot": 4, "start": 2} | appends


def test_a_window_over_a_file_is_the_same_through_kills(file_of, start, data):
    events, rng = churn(5, 30_000, removes=0.05), random.Random(5)
    for place in range(100, len(events), 997):
        events[place]["op"] = "remove_vertex"
    source, goal = file_of(json_lines(events)), 0
    flags = ["--window", "250s", "--min-count", 2, "--checkpoint-every", "20ms"]
    for _ in range(4):
        goal += rng.randrange(500, 3000)
        daemon = start("run", source, "--data-dir", data, *flags, "--batch-size", 3)
        daemon.wait(lambda daemon=daemon, goal=goal: daemon.status()["events"] >= goal)
        daemon.kill()
    assert "recovered" in run_to_end(source, data, *flags).stderr
    edges, outcomes = modelled(events, 250, 2)
    assert len(outcomes) == 8
    assert_exact(data, edges)
    assert outcomes.items() <= counts(data).items()


@pytest.mark.parametrize("damage", [truncate, flip_a_byte])
def test_a_damaged_checkpoint_falls_back_loudly_and_two_refuse(damage, file_of, data):
    for end in (300, 600):
        run_to_end(source := file_of(json_lines(EVENTS[:end])), data)
    damage(checkpoints(data)[-1])
    assert "is damaged" in nucleid("verify", data, status=1).stdout
    log = run_to_end(file_of(json_lines(EVENTS)), data).stderr
    assert "is damaged" in log
    assert "after 300 events" in log
    assert_exact(data, modelled(EVENTS)[0])
    assert counts(data)["events"] == 900

    assert len(checkpoints(data)) == 2
    for path in checkpoints(data):
        damage(path)
    for _ in range(2):
        assert "every checkpoint" in refusal("run", source, "--data-dir", data, "--exit-at-end")
    shutil.rmtree(data / "checkpoints")
    assert "no checkpoint" in refusal("run", source, "--data-dir", data, "--exit-at-end")


def test_a_second_writer_is_refused_until_the_first_is_gone(start, data):
    first = start("run", "-", "--data-dir", data).ready()
    line = refusal("run", "-", "--data-dir", data, "--exit-at-end", status=75)
    assert "locked by another" in line
    first.kill()
    run_to_end("-", data, stdin="a b\n")
    run_to_end("-", data, stdin="b c\n")
    assert edges_in(data) == {("a", "b"), ("b", "c")}


def test_another_source_other_meaning_or_changed_file_is_refused(file_of, data):
    source, rest = file_of("a b 1\nb c 2\n"), ["--data-dir", data, "--exit-at-end"]
    run_to_end(source, data, "--window", "7d")
    other = file_of("a b 1\n", "other.txt")
    assert "another source" in refusal("run", other, *rest, "--window", "7d")
    assert "run it with --window 7d" in refusal("run", source, *rest)
    assert "without --min-count" in refusal("run", source, *rest, "--window=1w", "--min-count=2")
    file_of("a x 1\nb c 2\n")
    assert "has changed" in refusal("run", source, *rest, "--window", "168h")


def test_records_that_were_all_rejected_are_read_again_and_op_words_may_only_grow(
    start, file_of, data
):
    source = file_of(json_lines({"op": "follow", "u": n, "v": n + 1} for n in range(30)))
    daemon = start("run", source, "--data-dir", data)
    daemon.wait_for(rejected=30)
    daemon.stop()
    run_to_end(source, data, "--op", "follow=add")
    assert (counts(data)["edges"], counts(data)["rejected"]) == (30, 0)
    run_to_end(source, data, "--op", "follow=add", "--op", "block=remove")
    flags = ["--data-dir", data, "--exit-at-end", "--op", "follow=remove"]
    assert "--op block=remove --op follow=add" in refusal("run", source, *flags)


def test_a_triangle_explosion_stops_with_the_last_checkpoint_intact(file_of, data):
    source = file_of(json_lines(EVENTS))
    run_to_end(source, data)
    before = checkpoints(data)[-1].read_bytes()
    with source.open("a") as file:
        file.writelines(f"{u} {v}\n" for u, v in combinations(range(3000), 2))
    # In one larger batch, the pairs alone would pass the limit before any triangle is counted.
    limits = ["--max-memory", "600MB", "--batch-size", "100000"]
    line = refusal("run", source, "--data-dir", data, "--exit-at-end", *limits)
    assert "triangles" in line
    assert "--max-memory" in line
    assert "--maintain" in line
    assert checkpoints(data)[-1].read_bytes() == before
    assert nucleid("verify", data).stdout.startswith("ok")


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder]
    mounted = shutil.which("mount") and subprocess.run(mount, capture_output=True).returncode == 0
    yield folder
    if mounted:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def disk_full(folder, daemon):
    """A real full disk where one could be mounted; otherwise a limit on the size of files."""
    if folder.is_mount():
        with suppress(OSError), (folder / "filler").open("wb", buffering=0) as filler:
            for _ in range(2048):
                filler.write(bytes(4096))
        yield
        (folder / "filler").unlink()
    else:
        limits = resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE, (2000, limits[1]))
        yield
        resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE, limits)


@pytest.mark.skipif(sys.platform != "linux", reason="needs tmpfs or prlimit")
def test_a_full_disk_keeps_what_was_saved_shows_itself_and_heals(small_disk, start):
    data = small_disk / "data"
    flags = ["--checkpoint-every", "50ms", "--snapshot-every", "50ms"]
    daemon = start("run", "-", "--data-dir", data, *flags).ready()
    backlogs = ("nucleid_checkpoint_backlog_seconds", "nucleid_snapshot_backlog_seconds")
    failures = ("nucleid_checkpoint_failures_total", "nucleid_snapshot_failures_total")
    daemon.write(json_lines(EVENTS[:600]))
    daemon.wait_for(events=600)
    daemon.wait(lambda: not any(map(daemon.metrics().get, backlogs)))
    saved = {path: path.read_bytes() for path in checkpoints(data)}
    with disk_full(small_disk, daemon):
        daemon.write(json_lines(EVENTS[600:]) + "{oops\n")
        daemon.wait_for(events=900, rejected=1)
        daemon.wait(lambda: all(map(daemon.metrics().get, failures)))
        readiness = daemon.get("/readyz")
        assert readiness.status_code == 503
        assert "disk space" in readiness.text
        assert {path: path.read_bytes() for path in checkpoints(data)} == saved
        assert open_snapshot(data).verify() == []
        assert_exact(data, modelled(EVENTS[:600])[0])
    daemon.ready().stop()
    assert_exact(data, modelled(EVENTS)[0])
    assert (data / "rejected.jsonl").read_text().count("{oops") == 1


@pytest.mark.parametrize(
    "victim",
    [
        "daemon.ingest.saver.Saver.save",
        "daemon.ingest.publisher.Publisher.publish",
        "connectors.reader.files.sources.FileSource.read",
    ],
)
def test_a_thread_that_dies_stops_the_daemon_aloud(victim, start, file_of, data):
    command = patched(
        "from unittest.mock import patch\n"
        f"patch('nucleid.{victim}', side_effect=RuntimeError('planted fault')).start()"
    )
    flags = ["--data-dir", data, "--checkpoint-every", "10ms"]
    daemon = start("run", file_of("a b\n"), *flags, command=command)
    assert "planted fault" in daemon.end(status=70)


def test_ingestion_and_queries_go_on_during_a_rebuild(start, data, tmp_path):
    entered, release = tmp_path / "entered", tmp_path / "release"
    command = patched(
        "import pathlib, threading, time, nucleid.daemon.building.plan as plan\n"
        "real = plan.add_forests\n"
        "def held(*arguments, **named):\n"
        "    if threading.current_thread().name != 'snapshot': return real(*arguments, **named)\n"
        f"    pathlib.Path({str(entered)!r}).touch()\n"
        f"    while not pathlib.Path({str(release)!r}).exists(): time.sleep(0.01)\n"
        "    return real(*arguments, **named)\n"
        "plan.add_forests = held"
    )
    daemon = start("run", "-", "--data-dir", data, "--snapshot-every", "1ms", command=command)
    daemon.wait(entered.exists)
    for end in (300, 600, 900):
        daemon.write(json_lines(EVENTS[end - 300 : end]))
        daemon.wait_for(events=end, edges=len(modelled(EVENTS[:end])[0]), snapshot=None)
        assert daemon.get("/v1/vertices", id="v7").json()["as_of"]["events"] == end
    release.touch()
    daemon.wait_for(snapshot=2)
    daemon.stop()
    assert open_snapshot(data).id == 2  # The rebuilds that fell due meanwhile did not pile up.
    assert_exact(data, modelled(EVENTS)[0])
