"""What the Kafka tests read back."""

import json

from kafka import KafkaConsumer, TopicPartition

from nucleid.core.base.events import Events
from tests.broker import topic_of, wait_until


def path(start, stop, prefix=""):
    return [f"{prefix}{i} {prefix}{i + 1}" for i in range(start, stop)]


class Reader:
    """Gathers what a source yields. Its position has been through JSON, as in a checkpoint."""

    def __init__(self, source):
        self.source = source
        self.events = Events()
        self.rejects = []
        self.position = None
        self.ended = False

    @property
    def edges(self):
        return [f"{u} {v}" for u, v in zip(self.events.us, self.events.vs, strict=True)]

    @property
    def lag(self):
        return sum(self.source.lag(self.position).values())

    def warning(self, kind):
        """The text of the only warning, which must be of this kind."""
        assert list(self.source.warnings()) == [kind]
        return self.source.warnings()[kind]

    def step(self, limit=10_000):
        batch = self.source.read(limit)
        self.ended = batch is None
        if batch is not None:
            self.events.extend(batch.events)
            self.rejects += batch.rejects
            self.position = json.loads(json.dumps(batch.position))
        return batch

    def until(self, condition, limit=10_000):
        def is_met():
            self.step(limit)
            return condition()

        wait_until(is_met, "the source")
        return self

    def until_count(self, events, limit=10_000):
        return self.until(lambda: len(self.events) >= events, limit)

    def to_end(self):
        return self.until(lambda: self.ended)


def stored(broker, url):
    """The records of a topic without transactions, as a plain consumer sees them."""
    with broker.admin() as admin:
        (topic,) = admin.describe_topics([topic_of(url)])
    partitions = [TopicPartition(topic["name"], p["partition_index"]) for p in topic["partitions"]]
    records = []
    with KafkaConsumer(bootstrap_servers=broker.servers, auto_offset_reset="earliest") as consumer:
        consumer.assign(partitions)
        ends = consumer.end_offsets(partitions)

        def is_done():
            for polled in consumer.poll(100, max_records=100_000).values():
                records.extend(polled)
            return all(consumer.position(p) >= end for p, end in ends.items())

        wait_until(is_done, "the topic's records")
    return records
