import json
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from itertools import combinations
from pathlib import Path

import pytest

from nucleid.connectors.errors import DeliveryError
from nucleid.connectors.kafka.options import KafkaAddress, KafkaOptions
from nucleid.connectors.kafka.writing.table_topic import TableTopic
from nucleid.core.base.events import ADD, REMOVE, Events
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.daemon.following import mirror as mirrors
from nucleid.daemon.following.mirror import Mirror
from tests.broker import topic_of, wait_until
from tests.connectors.kafka.read_back import stored
from tests.daemon.following.mirrored import (
    compacted,
    entries_of,
    numbers_in,
    right_numbers,
    survive_kills,
    table_of,
)
from tests.process import refusal, run_to_end

CLIQUE = list(combinations(["a", "b", "c", "d", '名 "'], 2))
COMPACT = {"cleanup.policy": "compact"}
EXAMPLES = Path(__file__).parents[3] / "examples"


def lines(edges, op="add"):
    return "".join(json.dumps({"op": op, "u": v, "v": u}) + "\n" for u, v in edges)


class Log:
    """A `Table` in memory, which may be away, or take a write and not say so."""

    def __init__(self):
        self.entries, self.seen, self.fault = [], None, None

    def unread(self):
        if self.fault == "away":
            raise DeliveryError("away")
        start, self.seen = self.seen, len(self.entries)
        return start is None, iter(self.entries[start:])

    def write(self, entries):
        fault, self.fault = self.fault, self.fault == "away" and "away"
        self.entries += entries if fault != "away" else []
        if fault:
            raise DeliveryError(fault)
        if follows := self.seen + len(entries) == len(self.entries):
            self.seen = len(self.entries)
        return follows

    def close(self):
        pass


class Mirrored:
    def __init__(self):
        self.tracker = Tracker((1, 2, 3), TrackerState(), sheds=True, splits=True)
        self.log, self.edges = Log(), set()
        self.mirror = Mirror(self.tracker, self.log, has_triangles=True)
        self.mirror.thread.start()

    def apply(self, op, edges):
        self.edges = self.edges | {*edges} if op == ADD else self.edges - {*edges}
        self.tracker.apply(
            Events([op] * len(edges), *map(list, zip(*edges, strict=True)), [0] * len(edges))
        )
        self.tracker.catch_up()

    def numbers(self):
        wait_until(lambda: time.sleep(0.02) or not self.mirror.seconds_behind)
        return numbers_in(self.log.entries)


@pytest.fixture
def mirrored(monkeypatch):
    monkeypatch.setattr(mirrors, "_LONGEST_DELAY", 0.02)
    monkeypatch.setattr(mirrors, "_SECONDS_BETWEEN_SURVEYS", 0.05)
    yield (made := Mirrored())
    assert made.mirror.close(20)


def test_changes_coalesce_while_the_broker_is_away(mirrored, monkeypatch):
    monkeypatch.setattr(mirrors, "MOST_ROWS", 20)
    mirrored.apply(ADD, CLIQUE)
    before, count = mirrored.numbers(), len(mirrored.log.entries)
    mirrored.log.fault = "away"
    for number in range(50):
        for op in (ADD, REMOVE):
            mirrored.apply(op, [*combinations(["a", f"x{number}", "y", "z"], 2)])
    mirrored.apply(ADD, [("a", "new")])
    wait_until(lambda: mirrored.mirror.trouble)
    assert mirrored.mirror.seconds_behind and max(map(len, mirrored.mirror._changed.values())) <= 20
    mirrored.log.fault = None
    assert mirrored.numbers() == before | {("new",): 1, ("a", "new"): 2}
    assert len(mirrored.log.entries) == count + 2


def test_a_write_that_timed_out_and_a_stray_record_are_put_right(mirrored):
    mirrored.apply(ADD, CLIQUE[1:])
    mirrored.numbers()
    mirrored.log.fault = "timeout"
    for op in (ADD, REMOVE):
        mirrored.apply(op, CLIQUE[:1])
        wait_until(lambda: not mirrored.log.fault)
    assert mirrored.numbers() == right_numbers(mirrored.edges)
    mirrored.log.entries += [(b'["vertex","a"]', None), (b'["edge","x","y"]', b'{"truss":9}')]
    wait_until(lambda: mirrored.numbers() == right_numbers(mirrored.edges))


def test_suspended_numbers_are_null_or_gone_until_they_are_back(mirrored):
    mirrored.apply(ADD, CLIQUE)
    right = mirrored.numbers()
    mirrored.tracker.shed("a test")
    assert mirrored.numbers() == {item: k for item, k in right.items() if len(item) < 3}
    mirrored.tracker.shed("a test")
    assert {k for item, k in mirrored.numbers().items() if len(item) > 1} == {None}
    mirrored.tracker._ceilings.clear()
    assert mirrored.tracker.resume() and mirrored.numbers() == right


def test_records_follow_the_live_numbers_with_no_snapshot(broker, start, data):
    topic, flags = broker.topic(2, configs=COMPACT), ("--snapshot-every", "1h")
    daemon = start("run", "-", "--data-dir", data, "--changes-topic", topic, *flags).ready()
    daemon.write(lines(CLIQUE))
    daemon.wait_for(snapshot=1)

    def edge_when(**wanted):
        def found():
            edge = table_of(entries_of(broker, topic)).get(("edge", "c", "d"), {})
            return wanted.items() <= edge.items() and edge

        return daemon.wait(found)

    edge_when(truss=5, lambda_lower=3, lambda_upper=3)
    daemon.write(lines([("a", "b")], "remove"))
    edge = edge_when(truss=4)
    assert (edge["truss_before"], edge["as_of"]["events"], edge["u"]) == (5, 11, "c")
    daemon.wait(lambda: daemon.metrics()["nucleid_output_lag_seconds", "changes"] == 0)
    assert numbers_in(entries_of(broker, topic)) == right_numbers(CLIQUE[1:], has_triangles=False)
    assert (b'["edge","a","b"]', None) in entries_of(broker, topic)


@pytest.mark.long
def test_a_new_topic_is_filled_and_an_old_one_only_mended(broker, data):
    run_to_end("-", data, stdin=lines(CLIQUE))
    topic = broker.topic(2, configs=COMPACT)
    run_to_end("-", data, "--changes-topic", topic, "--changes-triangles")
    first = entries_of(broker, topic)
    assert numbers_in(first) == right_numbers(CLIQUE)
    broker.add_partitions(topic, 5)
    broker.send(topic, [("another's key", "its value")], partition=4)
    run_to_end("-", data, "--changes-topic", topic, stdin=lines(CLIQUE[:1], "remove"))
    records = [each for each in stored(broker, topic) if each.key.startswith(b"[")]
    assert numbers_in(compacted(records)) == right_numbers(CLIQUE[1:], has_triangles=False)
    assert len(records) > len(first)
    arguments = "run", "-", "--data-dir", data, "--exit-at-end", "--changes-topic", broker.url()
    assert "not up to date" in refusal(*arguments, status=75)


@pytest.mark.long
def test_kills_and_a_lost_disk_leave_the_mirror_exact(broker, compiled, tmp_path):
    records, left = survive_kills(broker, tmp_path, 6)
    assert records > 2 * left


@pytest.mark.long
def test_the_examples_follow_a_daemon(broker, start, data, tmp_path):
    topic, database = broker.topic(2, configs=COMPACT), tmp_path / "numbers.db"
    daemon = start("run", "-", "--data-dir", data, "--changes-topic", topic).ready()
    commands = [
        [EXAMPLES / "mirror_to_sqlite.py", broker.servers, topic_of(topic), database],
        [EXAMPLES / "follow_a_watch.py", daemon.url, "a"],
    ]

    def rows():
        with closing(sqlite3.connect(database)) as connection:
            found = connection.execute("select * from vertex").fetchall()
            return {
                row[:-1]: row[-1]
                for row in found + connection.execute("select * from edge").fetchall()
            }

    with (printed := tmp_path / "printed").open("w") as out:
        examples = [subprocess.Popen([sys.executable, *each], stdout=out) for each in commands]
    try:
        wait_until(
            lambda: (
                "core None" in printed.read_text()
                and database.exists()
                and database.stat().st_size > 20_000
            )
        )
        for edges, op, left in ((CLIQUE, "add", CLIQUE), (CLIQUE[-1:], "remove", CLIQUE[:-1])):
            daemon.write(lines(edges, op))
            wait_until(lambda left=left: rows() == right_numbers(left, has_triangles=False))
        wait_until(
            lambda: (
                "a: core 3, truss 4" in printed.read_text()
                and "a is with a, b, c, d" in printed.read_text()
            )
        )
    finally:
        for example in examples:
            example.kill()
            example.wait()


@pytest.mark.long
def test_a_stray_key_moves_no_others_and_a_purge_is_made_good(broker, start, data):
    topic = broker.topic(3, configs={"cleanup.policy": "compact,delete"})
    broker.send(topic, [("testN", "x")], partition=0)
    daemon = start("run", "-", "--data-dir", data, "--changes-topic", topic).ready()

    def own():
        return [each for each in stored(broker, topic) if each.key.startswith(b"[")]

    def is_right(edges):
        return numbers_in(compacted(own())) == right_numbers(edges, has_triangles=False)

    daemon.write(lines(CLIQUE))
    daemon.wait(lambda: is_right(CLIQUE))
    places = {each.key: each.partition for each in own()}
    assert set(places.values()) == {0, 1, 2}
    broker.delete_records(topic, 1, max(each.offset for each in own() if each.partition == 1) + 1)
    daemon.write(lines(CLIQUE[:1], "remove"))
    daemon.wait(lambda: is_right(CLIQUE[1:]))
    assert all(places[each.key] == each.partition for each in own())
    assert "read back" in refusal("run", topic, "--data-dir", data / "x", "--changes-topic", topic)


def test_a_topic_that_is_not_only_compacted_is_warned_of(broker, caplog):
    for policy, is_warned in (("compact", False), ("compact,delete", True)):
        url = broker.topic(1, configs={"cleanup.policy": policy})
        with closing(TableTopic(KafkaAddress.parse(url), KafkaOptions(), bool)) as topic:
            topic.unread()
        assert ("set cleanup.policy=compact" in caplog.text) == is_warned


def test_another_writer_that_keeps_getting_in_between_is_named(broker):
    url = broker.topic(1, configs=COMPACT)
    with closing(TableTopic(KafkaAddress.parse(url), KafkaOptions(), bool)) as topic:
        with pytest.raises(DeliveryError, match="another writer"):
            for _ in range(10):
                list(topic.unread()[1])
                broker.send(url, [("theirs", "1")])
                assert not topic.write([(b"ours", b"1")])
        list(topic.unread()[1])
        assert topic.write([(b"ours", b"2")])


def test_the_oldest_changes_go_first_when_more_come_than_a_turn_takes(monkeypatch):
    monkeypatch.setattr(mirrors, "_CHANGES_AT_ONCE", 10)
    mirror, looked_at = Mirror(Tracker((1,), TrackerState()), Log(), False), set()
    monkeypatch.setattr(mirror, "_prepare_records", lambda _, items: looked_at.update(items))
    busy = {(str(number),) for number in range(50)}
    for _ in range(5):
        mirror._look_again(1, busy)
        mirror._work()
    assert looked_at == busy
