from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from nucleid.connectors.errors import DeliveryError
from nucleid.connectors.kafka import KafkaAddress, KafkaOptions, KafkaSink
from nucleid.connectors.kafka.sink import MOST_BYTES, MOST_RECORDS
from tests.connectors.kafka.reading import stored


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


def test_a_record_that_can_never_fit_does_not_block_the_rest(broker):
    url = broker.topic(1)
    with open_sink(url, max_request_size=1128) as sink:
        with pytest.raises(DeliveryError, match="too large"):
            sink.send(b"k", bytes(1000))
        sink.send(b"k", bytes(999))
    assert [len(record.value) for record in stored(broker, url)] == [999]
