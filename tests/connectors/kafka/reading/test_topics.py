"""Several topics as one stream, and where a first run begins."""

import json
import threading
import time

import pytest

from nucleid.connectors.kafka.starts import Start, origins_in
from nucleid.connectors.reader.options import DecodeOptions
from tests.broker import topic_of
from tests.connectors.kafka.read_back import path
from tests.encodings import envelope

HOUR = 3_600_000
THEN = time.time_ns() // 10**6 - 10 * HOUR


def both(first, second):
    return f"{first},{topic_of(second)}"


@pytest.mark.long
def test_topics_are_merged_by_time_and_resume_at_any_record(broker, reader):
    urls, edges = [broker.topic(2), broker.topic(3)], path(0, 30)
    with broker.producer() as producer:
        for number, edge in enumerate(edges):
            topic = topic_of(urls[number * number % 7 % 2])
            producer.send(topic, edge.encode(), partition=number % 2, timestamp_ms=THEN + number)
    first = reader(both(*urls)).until_count(11, limit=1)
    assert first.lag == 19 and first.source.progress(first.position) == 11 / 30
    second = reader(both(*urls[::-1]), first.position).to_end()
    assert first.edges + second.edges == edges
    assert first.source.identity == second.source.identity
    second.source.commit(second.position)
    second.source.close()
    with broker.admin() as admin:
        committed = admin.list_group_offsets("nucleid")["nucleid"]
    assert (len(committed), sum(each.offset for each in committed.values())) == (5, 30)


@pytest.mark.long
def test_live_records_never_overtake_those_of_another_topic(broker, reader):
    urls, edges = [broker.topic(2), broker.topic(2)], path(0, 300)
    read = reader(both(*urls), follow=True)

    def write():
        with broker.producer() as producer:
            for number, edge in enumerate(edges):
                place = {"partition": number // 2 % 2, "timestamp_ms": THEN + number}
                producer.send(topic_of(urls[number % 2]), edge.encode(), **place).get(60)

    (writer := threading.Thread(target=write)).start()
    read.until_count(len(edges))
    writer.join()
    assert read.edges == edges


@pytest.mark.long
def test_all_wait_for_a_topic_that_is_missing(broker, reader):
    there, missing = broker.topic(1), broker.url()
    broker.send(there, ["c d", "bad"], timestamp_ms=THEN + 1)
    read, began = reader(both(there, missing), follow=True), time.monotonic()
    read.until(lambda: time.monotonic() > began + 0.5)
    assert not read.edges and topic_of(missing) in read.source.trouble()
    broker.send(broker.topic(1, url=missing), ["a b"], timestamp_ms=THEN)
    assert sorted(read.until_count(2).edges) == ["a b", "c d"]
    assert read.rejects[0].where == f"topic {topic_of(there)} partition 0 offset 1"


def test_a_truncate_does_not_remove_the_edges_of_another_topic(broker, reader):
    urls = broker.topic(1), broker.topic(1)
    broker.send(urls[0], [json.dumps(envelope("t"))])
    read = reader(both(*urls)).to_end()
    assert not read.events and "truncated" in read.rejects[0].reason
    assert read.warning("lost_changes")


@pytest.fixture
def hourly(broker):
    url = broker.topic(2)
    with broker.producer() as producer:
        for hour, edge in enumerate(path(0, 6)):
            place = {"partition": hour // 3, "timestamp_ms": THEN + hour * HOUR}
            producer.send(topic_of(url), edge.encode(), **place).get(60)
    return url


@pytest.mark.parametrize(
    "start, first",
    [
        (Start(), 0),
        (Start("newest"), 6),
        (Start("time", THEN + HOUR), 1),
        (Start("time", THEN + 3 * HOUR + 1), 4),
        (Start("time", THEN + 99 * HOUR), 6),
        (Start("window", 3 * HOUR), 2),
    ],
    ids=lambda each: getattr(each, "kind", None),
)
def test_where_a_first_run_begins(broker, reader, hourly, start, first):
    read = reader(hourly, start=start, decode=DecodeOptions(needs_time=start.kind == "window"))
    position = read.source.position
    assert sum(read.source.lag(position).values()) == 6 - first
    assert read.to_end().edges == path(first, 6)
    assert not read.source.warnings()
    broker.send(hourly, ["later on"], partition=0)
    for saved in (position, origins_in(position)):
        assert reader(hourly, saved, start=start).to_end().edges == [*path(first, 6), "later on"]


def test_another_start_counts_only_if_nothing_was_applied(reader, hourly):
    position = reader(hourly, start=Start("newest")).source.position
    assert reader(hourly, position).to_end().edges == []
    assert reader(hourly, origins_in(position)).to_end().edges == path(0, 6)


@pytest.mark.long
def test_newest_means_when_the_run_began_though_the_topic_comes_later(broker, reader):
    url = broker.url()
    saved = reader(url, follow=True, start=Start("newest")).source.position
    broker.send(broker.topic(1, url=url), ["old one"], timestamp_ms=THEN)
    broker.send(url, ["new one"])
    assert reader(url, saved, start=Start("newest")).to_end().edges == ["new one"]
