"""Checkpoints that hold only what has changed, against a real process."""

import shutil
from pathlib import Path

import pytest

from nucleid.connectors.checkpoints.event_log import unpacked
from nucleid.connectors.checkpoints.store import CheckpointStore
from nucleid.connectors.snapshots import open_snapshot
from tests import posting
from tests.daemon.ingest.kills import HISTORICAL
from tests.daemon.ingest.test_recovery import checkpoints
from tests.datasets import snap_edges
from tests.process import FRESH, assert_exact, counts, rows, run_to_end
from tests.streams import churn, json_lines, modelled

pytestmark = pytest.mark.long

BASE = churn(1, 6000, vertices=600, removes=0.1)
OFTEN = ("--checkpoint-every", "10ms")


def send_and_save(daemon, text):
    records = daemon.status()["records"] + text.count("\n")
    daemon.write(text)
    daemon.wait_for(records=records)
    daemon.wait(lambda: daemon.metrics()["nucleid_checkpoint_backlog_seconds"] == 0)


def test_the_newest_file_alone_is_a_fresh_backup_and_a_long_one_is_written_anew(start, tmp_path):
    data, restored, later = tmp_path / "data", tmp_path / "restored", churn(2, 4000, vertices=600)
    run_to_end("-", data, stdin=json_lines(BASE))
    [first] = checkpoints(data)
    whole = first.read_bytes()
    daemon = start("run", "-", "--data-dir", data, *OFTEN).ready()
    for end in range(10, 101, 10):
        send_and_save(daemon, json_lines(later[end - 10 : end]) + "{oops\n")
    assert checkpoints(data) == [first]
    assert first.read_bytes().startswith(whole)
    added = first.stat().st_size - len(whole)
    assert added == daemon.metrics()["nucleid_checkpoint_written_bytes_total"] < len(whole) / 10

    (restored / "checkpoints").mkdir(parents=True)
    shutil.copy(max((data / "checkpoints").iterdir()), restored / "checkpoints")
    run_to_end("-", restored)
    assert_exact(restored, modelled(BASE + later[:100])[0])
    assert (counts(restored)["events"], counts(restored)["rejected"]) == (6100, 10)

    send_and_save(daemon, json_lines(later[100:]))
    daemon.kill()
    assert checkpoints(data)[-1] != first
    start("run", "-", "--data-dir", data).ready().stop()
    assert_exact(data, modelled(BASE + later)[0])


@pytest.mark.parametrize("text", ["--keep-text", "--no-keep-text"])
def test_posts_come_back_from_additions_as_from_an_unbroken_run(start, tmp_path, text):
    data, flags, made = tmp_path / "data", ["--window", "400s", text], posting.posts(450)
    later = [*made[400:], {"op": "remove_post", "id": made[300]["id"]}]
    later += [
        {"entities": list("xyz"), "ts": posting.START + 450},
        {"text": "The comet", "ts": posting.START + 451},
    ]
    daemon = start("run", "-", "--data-dir", data, *flags, *OFTEN).ready()
    send_and_save(daemon, json_lines(made[:400]))
    for event in later:
        send_and_save(daemon, json_lines([event]))
    daemon.kill()
    held = CheckpointStore(data).load()
    posts = [p for e in unpacked(a.events for a in held.tail.additions) for p in e.posts]
    assert len(posts) > 1
    assert any(post.text for post in posts) == (text == "--keep-text")
    run_to_end("-", data, *flags)
    run_to_end(
        "-", tmp_path / "unbroken", *flags, stdin=json_lines(made[:400] + later), command=FRESH
    )
    killed, unbroken = open_snapshot(data), open_snapshot(tmp_path / "unbroken")
    for table in killed.manifest.tables.keys() - HISTORICAL:
        assert killed.table(table).equals(unbroken.table(table)), table
    assert killed.manifest.analyses["digest"] == unbroken.manifest.analyses["digest"]
    assert killed.manifest.counts | {"batches": 0} == unbroken.manifest.counts | {"batches": 0}
    assert made[300]["text"].encode() not in checkpoints(data)[-1].read_bytes()


def test_what_the_clock_expired_stays_expired(start, data):
    flags = ["--window", "100s"]
    crowd = [{"u": "hub", "v": n, "ts": 1099} for n in range(2000)]
    run_to_end("-", data, *flags, stdin=json_lines([{"u": "a", "v": "b", "ts": 999.2}, *crowd]))
    daemon = start("run", "-", "--data-dir", data, *flags, *OFTEN, "--advance-when-idle", "0.1s")
    daemon.wait_for(edges=2000)
    daemon.wait(lambda: daemon.metrics()["nucleid_checkpoint_backlog_seconds"] == 0)
    daemon.kill()
    assert len(checkpoints(data)) == 1
    run_to_end("-", data, *flags)
    assert len(rows(data, "edges")) == 2000


def test_ten_removals_on_enron_write_under_two_megabytes(start, data):
    edges = snap_edges("email-Enron.txt.gz")
    run_to_end("-", data, stdin="".join(f"{u} {v}\n" for u, v in edges))
    daemon = start("run", "-", "--data-dir", data, *OFTEN, "--snapshot-every", "1h").ready()

    def written():
        return int(Path(f"/proc/{daemon.popen.pid}/io").read_text().split()[3])

    before, sizes = written(), set()
    for u, v in edges[:: len(edges) // 10][:10]:
        send_and_save(daemon, json_lines([{"op": "remove", "u": u, "v": v}]))
        sizes.add(daemon.metrics()["nucleid_checkpoint_size_bytes"])
    assert len(sizes) == 10
    assert written() - before < 2_000_000
    daemon.kill()
    assert start("run", "-", "--data-dir", data).ready().status()["edges"] == len(edges) - 10
