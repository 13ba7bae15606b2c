"""Several brokers, of which some throttle, fail, fall silent or die."""

import threading
from contextlib import closing

import pytest
from kafka.errors import KafkaStorageError

from nucleid.connectors.kafka import KafkaAddress, KafkaOptions, KafkaSink
from nucleid.connectors.kafka.reading import merge, session
from tests.broker import topic_of, wait_until
from tests.clock import ScriptedClock
from tests.connectors.kafka.cluster import COMMIT, FETCH, METADATA, OFFSETS, answers
from tests.connectors.kafka.read_back import path, stored


@pytest.fixture
def direct(broker):
    """Partition 0 holds the older of two records."""
    url = broker.topic(2, configs={"retention.ms": "-1"})
    for partition, edge in enumerate(path(0, 2)):
        broker.send(url, [edge], partition=partition, timestamp_ms=partition + 1)
    return url


@pytest.fixture
def url(cluster, direct):
    return cluster.url(direct)


@pytest.fixture
def survey_now(monkeypatch):
    """Makes a reader look at the topic without waiting for the usual second."""
    clock = ScriptedClock(monkeypatch, session)

    def act(read):
        clock.advance(10)
        read.step()

    return act


def fail_partition_0(exchange):
    response = exchange.response
    for topic in response.responses if response.API_KEY == FETCH else response.topics:
        for each in topic.partitions:
            if each.partition_index == 0:
                each.error_code = KafkaStorageError.errno


@pytest.mark.parametrize("throttle_ms", [20, 0], ids=["throttled", "answering"])
def test_unread_records_are_never_passed(cluster, reader, url, monkeypatch, throttle_ms):
    clock, withheld = ScriptedClock(monkeypatch, merge), []

    def withhold(exchange):
        if exchange.node == 2:
            clock.advance(30)
            withheld.append(exchange)
            exchange.response.throttle_time_ms = throttle_ms
            for each in answers(exchange):
                each.records = b""
            if throttle_ms:
                exchange.response.responses = []

    cluster.leaders[0], cluster.hooks[FETCH] = 2, withhold
    read = reader(url)
    read.until(lambda: len(withheld) > 4)
    assert (read.edges, read.lag, read.source.trouble()) == ([], 2, None)
    assert "partition 0" in read.warning("stalled_partition")
    cluster.hooks.clear()
    assert (read.to_end().edges, read.source.warnings()) == (path(0, 2), {})


def test_a_throttle_longer_than_the_timeout_is_no_failure(cluster, reader, url, caplog):
    def throttle_once(exchange):
        exchange.response.throttle_time_ms, exchange.response.responses = 1200, []
        cluster.hooks.clear()

    cluster.hooks[FETCH] = throttle_once
    assert reader(url, client={"request_timeout_ms": 1000}).to_end().edges == path(0, 2)
    assert "trying" not in caplog.text


def test_others_take_over_from_the_only_address_given(broker, cluster, reader, direct, url):
    read = reader(url, follow=True).until_count(2)
    out = broker.topic(1)
    with closing(KafkaSink(KafkaAddress.parse(cluster.url(out)), KafkaOptions())) as unused_so_far:
        cluster.kill(1)
        cluster.leaders = {0: 2, 1: 3}
        broker.send(direct, ["x y"], partition=0)
        assert read.until_count(3).edges[2:] == ["x y"]
        unused_so_far.send(b"k", b"v")
        unused_so_far.flush()
    assert [record.value for record in stored(broker, out)] == [b"v"]
    read.source.commit(read.position)
    with broker.admin() as admin:
        offsets = wait_until(lambda: admin.list_group_offsets("nucleid")["nucleid"])
    assert {each.topic for each in offsets} == {topic_of(url)}


def test_a_broker_that_left_the_metadata_is_remembered(
    broker, cluster, reader, direct, url, survey_now
):
    read = reader(url, follow=True).until_count(2)
    cluster.kill(2)
    cluster.kill(3)
    survey_now(read)
    cluster.kill(1)
    cluster.start(3)
    cluster.leaders = {0: 3, 1: 3}
    broker.send(direct, ["x y"])
    assert read.until_count(3).edges[2:] == ["x y"]


def test_a_remembered_address_that_joins_another_cluster_is_not_used(cluster, reader, url):
    read = reader(url, follow=True).until_count(2)
    cluster.kill(1)
    cluster.id, cluster.leaders = "another", {0: 2, 1: 2}
    asked = cluster.asked[METADATA]
    read.until(lambda: cluster.asked[METADATA] >= asked + 4)
    assert "cannot reach Kafka" in read.source.trouble()


@pytest.mark.parametrize("kind", [FETCH, OFFSETS])
def test_a_failing_partition_retries_alone(broker, cluster, reader, direct, url, survey_now, kind):
    read = reader(url, follow=True).until_count(2)
    connections = cluster.connections
    cluster.hooks[kind] = fail_partition_0
    survey_now(read)
    read.until(read.source.trouble)
    broker.send(direct, ["x y"], partition=1)
    assert read.until_count(3).source.trouble().startswith("partition 0: ")
    cluster.hooks.clear()
    broker.send(direct, ["y z"], partition=0)
    assert read.until_count(4).edges[2:] == ["x y", "y z"]
    assert read.source.trouble() is None
    assert cluster.connections == connections


def test_a_partition_that_fails_at_the_start_is_awaited(cluster, reader, url):
    cluster.hooks[OFFSETS] = fail_partition_0
    read = reader(url, follow=True)
    connections, asked = cluster.connections, cluster.asked[METADATA]
    read.until(lambda: cluster.asked[METADATA] >= asked + 2)
    assert (read.edges, cluster.connections) == ([], connections)
    assert read.source.trouble().startswith("partition 0: ")
    cluster.hooks.clear()
    assert read.until_count(2).edges == path(0, 2)


def test_a_silent_broker_is_waited_for_only_once(broker, cluster, reader, direct, url, survey_now):
    cluster.leaders[0] = 2
    read = reader(url, follow=True, client={"request_timeout_ms": 500}).until_count(2)
    cluster.silent.add(2)
    survey_now(read)
    assert "did not answer" in read.source.trouble()
    read.source._clients.settings["request_timeout_ms"] = 600_000  # A second wait would not end.
    survey_now(read)
    broker.send(direct, ["x y"], partition=1)
    assert "did not answer" in read.until_count(3).source.trouble()
    cluster.silent.clear()
    broker.send(direct, ["y z"], partition=0)
    assert read.until_count(4).edges[2:] == ["x y", "y z"]


def test_reading_does_not_wait_for_the_group(broker, cluster, reader, direct, url, caplog):
    read = reader(url, follow=True).until_count(2)
    may_answer = threading.Event()
    cluster.hooks[COMMIT] = lambda exchange: may_answer.wait(60)
    read.source.commit(read.position)
    read.until(lambda: cluster.asked[COMMIT])
    broker.send(direct, ["x y"])
    read.until_count(3)
    assert "could not commit" not in caplog.text  # So it is still waiting.
    may_answer.set()


def test_an_idle_fetch_waits_at_the_broker(broker, cluster, reader, direct, url):
    waits = []
    cluster.hooks[FETCH] = lambda exchange: waits.append(exchange.request.max_wait_ms)
    read = reader(url, follow=True).until_count(2)
    read.until(lambda: len(waits) > 1)
    assert waits[1] >= 500


def test_a_waiting_fetch_delays_no_other_broker(broker, cluster, reader, direct, url):
    cluster.leaders[0] = 2
    read = reader(url, follow=True, client={"fetch_max_wait_ms": 600_000}).until_count(2)
    read.until(lambda: cluster.asked[FETCH] >= 4)
    for count, edge in enumerate(path(2, 5), start=3):
        broker.send(direct, [edge], partition=1)
        read.until_count(count)
    assert read.edges == path(0, 5)
    assert cluster.asked[FETCH] <= 4 + 3
