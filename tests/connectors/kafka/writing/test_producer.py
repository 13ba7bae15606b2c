import json
import random
from collections import defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka import KafkaAddress, KafkaOptions, Produced, produce
from nucleid.connectors.kafka.client.wire import key_of, removal_for, value_of
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.connectors.source import Reject
from nucleid.core.base.events import ADD, NO_TIME, REMOVE, REMOVE_VERTEX, SECOND, Events
from tests.connectors.kafka.read_back import stored
from tests.connectors.kafka.script import Script


def feed(source, url, client=None, **settings):
    return produce(source, KafkaAddress.parse(url), KafkaOptions(client=client or {}), **settings)


def churn(count):
    rng = random.Random(1)
    return [
        (rng.choice([ADD, REMOVE]), *rng.sample("abcdefgh", 2), second * SECOND)
        for second in range(count)
    ]


def rows(events):
    return list(zip(events.ops, events.us, events.vs, events.times, strict=True))


def histories(events):
    by_edge = defaultdict(list)
    for event in events:
        by_edge[frozenset(event[1:3])].append(event)
    return by_edge


IDS = st.text(min_size=1, max_size=8)
SECONDS = st.integers(-62_135_596_800, 253_402_300_798)  # the years 1 to 9999


@given(IDS, IDS, SECONDS, st.just(0) | st.integers(0, SECOND - 1), st.sampled_from([ADD, REMOVE]))
def test_values_and_keys_read_back_exactly(u, v, seconds, fraction, op):
    decoder, events = Decoder(DecodeOptions(max_future=None)), Events()
    time = seconds * SECOND + fraction
    decoder.decode(value_of(op, u, v, time), events)
    decoder.decode(removal_for(key_of(op, u, v)), events)
    assert rows(events) == [(op, u, v, time), (REMOVE, *sorted((u, v)), NO_TIME)]
    assert key_of(op, u, v) == key_of(ADD, v, u)


@pytest.mark.parametrize("pack", [1, 7])
def test_each_edge_keeps_its_order_on_the_partition_of_its_key(broker, reader, pack):
    url, events = broker.topic(), churn(300)
    summary = feed(Script(events[:100], events[100:]), url, pack=pack)
    records = stored(broker, url)
    assert summary == Produced(partitions=3, events=300, records=len(records))
    assert histories(rows(reader(url).to_end().events)) == histories(events)

    keyed = broker.topic()
    broker.send(keyed, [(key_of(*event[:3]), "x") for event in events])
    homes = {record.key: record.partition for record in stored(broker, keyed)}
    sizes = set()
    for record in records:
        held = json.loads(record.value) if pack > 1 else [json.loads(record.value)]
        keys = {key_of(ADD, event["u"], event["v"]) for event in held}
        assert {homes[key] for key in keys} == {record.partition}
        assert record.key == (keys.pop() if pack == 1 else None)
        sizes.add(len(held))
    assert max(sizes) == pack


@pytest.mark.parametrize(
    ("client", "topic"), [({"max_request_size": 1000}, {}), ({}, {"max.message.bytes": "1000"})]
)
def test_packs_stay_under_the_size_limit(broker, reader, client, topic):
    url, events = broker.topic(1, configs=topic), churn(200)
    feed(Script(events), url, client, pack=1000)
    assert 500 < max(len(record.value) for record in stored(broker, url)) < 1000
    assert rows(reader(url).to_end().events) == events


@pytest.mark.parametrize("pack", [1, 50])
def test_remove_vertex_keeps_its_place_for_a_later_reader(broker, reader, pack):
    url, events = broker.topic(), churn(90)
    for place in (30, 31, 60):
        events[place] = (REMOVE_VERTEX, "a", "a", place * SECOND)
    feed(Script(events), url, pack=pack)
    read = rows(reader(url).to_end().events)
    for place in (30, 31, 60):
        assert read[place] == events[place]
        assert set(read[:place]) == set(events[:place])


def test_order_survives_retries_across_a_broker_restart(broker, reader):
    url, events = broker.topic(), churn(300)
    fence = [(REMOVE_VERTEX, "z", "z", 0)]
    source = Script(events[:100] + fence, broker.stop, events[100:200], broker.start, events[200:])
    assert feed(source, url).events == 301
    assert histories(rows(reader(url).to_end().events)) == histories(events + fence)


def test_a_failed_delivery_is_an_error(broker):
    source = Script(broker.stop, churn(3))
    impatient = {"delivery_timeout_ms": 600, "request_timeout_ms": 500, "max_block_ms": 500}
    with pytest.raises(UserError, match="stopped after 0 acknowledged events"):
        feed(source, broker.topic(), impatient)
    assert not source.is_open


def test_a_missing_topic_is_created_only_on_request(broker):
    url = broker.url()
    with pytest.raises(UserError, match=r"does not exist.*--create-partitions"):
        feed(Script(churn(5)), url)
    assert feed(Script(churn(5)), url, create_partitions=2) == Produced(2, events=5, records=5)
    assert feed(Script(), url, create_partitions=9).partitions == 2


def test_rejects_and_progress_are_reported(broker):
    reject, rejects, shares = Reject("line 2", "one column", b"a"), [], []
    summary = feed(
        Script(churn(2), churn(2), rejects=[reject]),
        broker.topic(),
        on_reject=rejects.append,
        on_progress=lambda _, share: shares.append(share),
    )
    assert (summary.events, summary.rejected, rejects, shares) == (4, 1, [reject], [0.5, 1])
