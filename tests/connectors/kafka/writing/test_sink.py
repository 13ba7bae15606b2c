import base64
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from kafka.errors import InvalidRecordError, TopicAuthorizationFailedError

from nucleid.connectors.errors import DeliveryError
from nucleid.connectors.kafka import KafkaAddress, KafkaOptions, KafkaSink
from nucleid.connectors.kafka.writing.sink import MOST_BYTES, MOST_RECORDS
from nucleid.connectors.outputs.dead_letters import DeadLetters
from nucleid.connectors.source import Reject
from tests.connectors.kafka.cluster import CONFIGS, PRODUCE, deny_settings, settings
from tests.connectors.kafka.read_back import stored


def open_sink(url, **client):
    return closing(KafkaSink(KafkaAddress.parse(url), KafkaOptions(client=client)))


def test_threads_may_send_and_flush_together(broker):
    url = broker.topic()
    keys = [b"%d" % number for number in range(40)]
    with open_sink(url) as sink, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda key: (sink.send(key, b"value"), sink.flush()), keys))
        assert sorted(record.key for record in stored(broker, url)) == sorted(keys)


def test_records_outlive_a_failed_flush(broker):
    url = broker.topic(1)
    with open_sink(url, delivery_timeout_ms=3000, request_timeout_ms=2500) as sink:
        sink.send(b"k", b"first")
        sink.flush()
        broker.stop()
        sink.send(b"k", b"second")
        for _ in range(2):
            with pytest.raises(DeliveryError, match="undelivered records: 1; cannot reach"):
                sink.flush()
        broker.start()
        sink.send(b"k", b"third")
    assert [record.value for record in stored(broker, url)] == [b"first", b"second", b"third"]


def test_a_missing_topic_is_named_and_not_created(broker):
    url = broker.url()
    with open_sink(url) as sink:
        sink.send(b"k", b"v")
        with pytest.raises(DeliveryError, match="does not exist"):
            sink.flush()
        broker.topic(url=url)
        sink.flush()
        assert [record.value for record in stored(broker, url)] == [b"v"]


@pytest.mark.parametrize(("size", "room"), [(1, MOST_RECORDS), (2**19, MOST_BYTES // 2**19)])
def test_a_sink_that_cannot_deliver_fills_up(broker, size, room):
    with open_sink(broker.url()) as sink:
        for _ in range(room):
            sink.send(b"", bytes(size))
        with pytest.raises(DeliveryError, match=f"undelivered records: {room:,}"):
            sink.send(b"", bytes(size))


def test_a_record_that_can_never_fit_does_not_block_the_rest(broker, caplog):
    url = broker.topic(1)
    with open_sink(url, max_request_size=1128) as sink:
        sink.send(b"k", bytes(1000))
        sink.send(b"k", bytes(999))
    assert [len(record.value) for record in stored(broker, url)] == [999]
    assert sink.refusals == {"shrunk": 0, "dropped": 1}
    assert "0 shrunk, 1 dropped" in caplog.text


def halve(value):
    return value[: len(value) // 2]


@pytest.mark.parametrize("may_read_settings", [True, False])
def test_records_over_the_topics_limit_shrink_or_are_dropped(broker, cluster, may_read_settings):
    url = broker.topic(1, configs={"max.message.bytes": "1000"})
    if not may_read_settings:
        cluster.hooks[CONFIGS] = deny_settings
    sizes = [10, 3000, *[400] * 5, 950, 900, 20]
    with open_sink(cluster.url(url)) as sink:
        sink.send(b"rigid", bytes(2000))
        for number, size in enumerate(sizes):
            sink.send(b"%d" % number, bytes(size), halve)
        sink.flush()
        assert sink.refusals == {"shrunk": 2, "dropped": 1}
    records = stored(broker, url)
    assert records[-1].key == b"9"
    assert {int(record.key): len(record.value) for record in records} == dict(
        enumerate([10, 750, *[400] * 5, 475, 900, 20])
    )


def test_a_raised_limit_is_used_without_a_restart(broker, cluster):
    url = broker.topic(1)
    cluster.hooks[CONFIGS] = settings({"max.message.bytes": "1000"})
    with open_sink(cluster.url(url)) as sink:
        for _ in range(2):
            sink.send(b"k", bytes(1600), halve)
            sink.flush()
            cluster.hooks.clear()
    assert [len(record.value) for record in stored(broker, url)] == [800, 1600]


def test_a_record_that_fits_once_compressed_is_left_whole(broker):
    url = broker.topic(1, configs={"max.message.bytes": "1000"})
    with open_sink(url, compression_type="gzip") as sink:
        sink.send(b"k", bytes(5000), halve)
    assert [len(record.value) for record in stored(broker, url)] == [5000]


@pytest.mark.parametrize("names_the_record", [False, True])
def test_an_invalid_record_is_dropped_without_its_batch(broker, cluster, names_the_record):
    def name_the_record(exchange):
        (answer,) = exchange.response.responses[0].partition_responses
        batch = bytes(exchange.request.topic_data[0].partition_data[0].records)
        if answer.error_code:
            culprit = answer.BatchIndexAndErrorMessage(
                batch_index=batch.count(b"first"), batch_index_error_message="invalid"
            )
            answer.record_errors = [culprit]

    url = broker.topic(1)
    cluster.refuse_batch = lambda batch: b"invalid" in batch and InvalidRecordError
    if names_the_record:
        cluster.hooks[PRODUCE] = name_the_record
    with open_sink(cluster.url(url), linger_ms=50) as sink:
        for value in (b"first", b"invalid", b"last"):
            sink.send(b"k", value)
        sink.flush()
        assert sink.refusals == {"shrunk": 0, "dropped": 1}
    assert [record.value for record in stored(broker, url)] == [b"first", b"last"]


def test_a_refusal_that_an_operator_can_lift_drops_nothing(broker, cluster):
    url = broker.topic(1)
    cluster.refuse_batch = lambda batch: TopicAuthorizationFailedError
    with open_sink(cluster.url(url)) as sink:
        sink.send(b"k", b"v", halve)
        with pytest.raises(DeliveryError, match="denies access"):
            sink.flush()
        cluster.refuse_batch = lambda batch: None
    assert [record.value for record in stored(broker, url)] == [b"v"]


@pytest.mark.parametrize("field", ["record", "record_base64"])
def test_a_dead_letter_shrinks_to_the_start_of_its_record(broker, tmp_path, field):
    url = broker.topic(1, configs={"max.message.bytes": "1000"})
    record = "é€".encode() * 999 if field == "record" else bytes(range(256)) * 9
    with open_sink(url) as sink:
        letters = DeadLetters(tmp_path, "stdin", 10**6, sink)
        letters.add([Reject("line 1", "why", record)])
        letters.flush()
    (letter,) = (json.loads(each.value) for each in stored(broker, url))
    kept = letter[field].encode() if field == "record" else base64.b64decode(letter[field])
    assert kept and record.startswith(kept)
    assert (letter["position"], letter["reason"], letter["truncated"]) == ("line 1", "why", True)
    assert "truncated" not in json.loads(letters.path.read_text())
