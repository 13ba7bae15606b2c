import threading
from functools import partial

import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.survey import Survey
from nucleid.connectors.kafka.reading import session
from nucleid.connectors.kafka.reading.cursor import Cursor
from nucleid.connectors.reader.options import DecodeOptions
from tests.broker import free_port, topic_of
from tests.clock import ScriptedClock
from tests.connectors.kafka.read_back import path

LOSS = r"4 records .* left retention unread \(4 in partition 0\).*--accept-data-loss"


def expire_unread(broker, url):
    """After 3 records were read: add 6, and drop the first 4 of those."""
    broker.send(url, path(3, 9))
    broker.delete_records(url, 0, before=7)


def make_again(broker, url, records, partitions=1):
    broker.delete_topic(url)
    broker.topic(partitions, url=url)
    broker.send(url, path(0, records, prefix="new"), partition=0)


@pytest.fixture
def be_held_back(monkeypatch):
    """Calling it lets the interval between checks of the topic pass."""
    return partial(ScriptedClock(monkeypatch, session).advance, 1.1)


@pytest.fixture
def url(broker):
    url = broker.topic(1)
    broker.send(url, path(0, 3))
    return url


def test_records_expired_before_a_restart(broker, reader, url, caplog):
    position = reader(url).to_end().position
    expire_unread(broker, url)
    with pytest.raises(UserError, match=LOSS):
        reader(url, position)
    lenient = reader(url, position, accept_data_loss=True).to_end()
    assert lenient.edges == path(7, 9)
    assert list(lenient.source.warnings()) == ["lost_records"]
    assert "4 records" in caplog.text


def test_records_expired_while_running(broker, reader, url, be_held_back):
    strict = reader(url, follow=True).until_count(3)
    lenient = reader(url, follow=True, accept_data_loss=True).until_count(3)
    be_held_back()
    expire_unread(broker, url)
    with pytest.raises(UserError, match=LOSS):
        strict.until_count(4)
    assert lenient.until_count(5).edges == path(0, 3) + path(7, 9)


def test_a_first_run_starts_at_the_oldest_record_kept(broker, reader, url):
    expire_unread(broker, url)
    assert reader(url).to_end().edges == path(7, 9)


def test_a_first_run_that_misses_the_start_warns_for_good(broker, reader, url, caplog):
    whole = reader(url).to_end()
    broker.delete_records(url, 0, before=2)
    partial = reader(url).to_end()
    assert caplog.text.count("were gone before it was first read") == 1
    assert list(partial.source.warnings()) == ["partial_start"]
    assert not reader(url, whole.position).source.warnings()
    assert not reader(url, decode=DecodeOptions(needs_time=True)).source.warnings()
    assert list(reader(url, partial.position).source.warnings()) == ["partial_start"]
    broker.stop()
    assert list(reader(url, partial.position, follow=True).source.warnings()) == ["partial_start"]


@pytest.mark.parametrize("records", [0, 3, 10])
def test_topic_made_again_before_a_restart(broker, reader, url, records):
    position = reader(url).to_end().position
    make_again(broker, url, records)
    with pytest.raises(UserError, match="deleted and made again"):
        reader(url, position, follow=True, accept_data_loss=True)


@pytest.mark.parametrize("records", [1, 10])
def test_topic_made_again_while_running(broker, reader, url, records, be_held_back):
    read = reader(url, follow=True).until_count(3)
    make_again(broker, url, records)
    be_held_back()
    with pytest.raises(UserError, match="deleted and made again"):
        read.until_count(4)
    assert read.edges == path(0, 3)


def test_topic_made_again_with_fewer_partitions(broker, reader):
    url = broker.topic(2)
    broker.send(url, ["a b"], partition=1)
    position = reader(url).to_end().position
    make_again(broker, url, 5, partitions=1)
    with pytest.raises(UserError, match="deleted and made again"):
        reader(url, position)


def test_reading_a_deleted_topic_does_not_bring_it_back(broker, reader, url):
    read = reader(url, follow=True).until_count(3)
    broker.delete_topic(url)
    assert "does not exist" in read.until(read.source.trouble).source.trouble()
    with broker.admin() as admin:
        assert topic_of(url) not in admin.list_topics()


def test_another_cluster_is_refused(reader, url):
    position = reader(url).to_end().position | {"cluster_id": "elsewhere"}
    with pytest.raises(UserError, match="was read from Kafka cluster elsewhere"):
        reader(url, position)


def test_the_bootstrap_address_may_change_and_hold_dead_brokers(broker, reader, url):
    first = reader(url).until_count(1, limit=1)
    dead = ",".join(f"127.0.0.1:{free_port()}" for _ in range(2))
    moved = reader(url.replace(broker.servers, f"{dead},{broker.servers}"), first.position)
    assert moved.source.identity == first.source.identity
    assert moved.to_end().edges == path(1, 3)


def test_a_missing_topic_fails_a_bounded_run_and_is_awaited_otherwise(broker, reader, caplog):
    url = broker.url()
    with pytest.raises(UserError, match=f"topic {topic_of(url)} does not exist"):
        reader(url)
    read = reader(url, follow=True)
    assert read.step().records == 0
    assert read.source.trouble() in caplog.text
    broker.send(broker.topic(url=url), ["a b"])
    assert read.until_count(1).source.trouble() is None


def test_a_dead_broker_fails_a_bounded_run_and_is_awaited_otherwise(broker, reader, url):
    position = reader(url).until_count(1, limit=1).position
    broker.stop()
    with pytest.raises(UserError, match=f"cannot reach Kafka at {broker.servers}"):
        reader(url, position)
    read = reader(url, position, follow=True)
    assert read.step().position == position
    assert "cannot reach Kafka" in read.source.trouble()
    broker.start()
    assert read.until_count(2).edges == path(1, 3)


def test_a_broker_restart_skips_nothing_and_leaks_nothing(broker, reader, url, caplog):
    threads = set(threading.enumerate())
    read = reader(url, follow=True).until_count(3)
    broker.stop()
    read.until(read.source.trouble)
    assert "cannot reach Kafka" in read.source.trouble()
    read.source.commit(read.position)
    read.until(lambda: "could not commit to consumer group nucleid" in caplog.text)
    broker.start()
    broker.send(url, path(3, 6))
    assert read.until_count(6).edges == path(0, 6)
    assert read.source.trouble() is None
    read.source.close()
    assert set(threading.enumerate()) <= threads


def test_a_restart_during_a_long_batch_skips_nothing(broker, reader, url, be_held_back):
    read = reader(url, follow=True).until_count(1, limit=1)
    broker.stop()
    broker.start()
    broker.send(url, path(3, 6))
    be_held_back()
    assert read.until_count(6).edges == path(0, 6)


def survey(topic_id, end):
    """The test broker gives no topic ids, so these surveys are written out."""
    return Survey("edges", "cluster", topic_id, starts={0: 0}, ends={0: end})


def test_a_changed_topic_id_is_a_new_topic():
    cursor = Cursor("cluster", "old", {0: 5})
    with pytest.raises(UserError, match="deleted and made again"):
        cursor.resume(survey("new", end=9), lambda *_: None, accept_loss=True)


def test_a_shorter_log_under_the_same_id_is_a_truncation():
    cursor = Cursor("cluster", "same", {0: 5})
    with pytest.raises(UserError, match=r"truncated.*--accept-data-loss"):
        cursor.resume(survey("same", end=3), lambda *_: None, accept_loss=False)
    cursor.resume(survey("same", end=3), lambda *_: None, accept_loss=True)
    assert cursor.offsets == {0: 3}
