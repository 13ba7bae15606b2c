"""The same records in each encoding, from a broker to events. The rest of the daemon is the same
for all, so leaving it out shows the difference at its largest.
"""

import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks import report
from nucleid.connectors.kafka import KafkaAddress, KafkaOptions, KafkaSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.registry.options import RegistryOptions
from tests.broker import Broker
from tests.encodings import Writer, envelope, envelope_type
from tests.services import Registry

RECORDS, DISTINCT, ROUNDS = 64_000, 500, 3
ENCODINGS = {"json": "JSON", "avro": "Avro", "protobuf": "Protobuf", "json-schema": "JSON Schema"}
SOURCE = {
    "version": "3.0.0.Final",
    "connector": "postgresql",
    "name": "shop",
    "snapshot": "false",
    "db": "shop",
    "schema": "public",
    "table": "follows",
    "sequence": '["24023", "24119"]',
    "ts_ms": 1_766_188_800_000,
    "ts_us": 1_766_188_800 * 10**6,
    "ts_ns": 1_766_188_800 * 10**9,
    "txId": 7_555,
    "lsn": 24_023_128,
}
"""As PostgreSQL's connector fills it. It is most of a record."""
SOURCE_TYPE = {name: "long" if type(value) is int else "string" for name, value in SOURCE.items()}
SHAPES = {
    "An event": (
        {"op": "string", "u": "string", "v": "string", "ts": "long"},
        lambda n: {"op": "add", "u": f"user{n}", "v": f"user{n * 7 + 1}", "ts": 1_766_188_800 + n},
    ),
    "Debezium's envelope": (
        envelope_type() | {"source": SOURCE_TYPE},
        lambda n: (
            envelope("c", None, {"id": n, "follower_id": n, "followee_id": n * 7 + 1})
            | {"source": SOURCE}
        ),
    ),
}


def main() -> None:
    report.table("Encodings", "Record", "Encoding", "Records a second of CPU", "Of JSON's rate")
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Registry()) as registry,
        closing(Broker(Path(folder))) as broker,
    ):
        broker.start()
        for shape, (type, value) in SHAPES.items():
            urls = {}
            for encoding in ENCODINGS:
                write = Writer(registry).of(encoding, type)
                urls[encoding] = broker.topic(1)
                values = [write(value(number)) for number in range(DISTINCT)]
                broker.send(urls[encoding], values * (RECORDS // DISTINCT))
            rounds = [[_seconds(url, registry.url) for url in urls.values()] for _ in range(ROUNDS)]
            best = list(map(min, zip(*rounds, strict=True)))
            for name, seconds in zip(ENCODINGS.values(), best, strict=True):
                report.row(shape, name, f"{RECORDS / seconds:,.0f}", f"{best[0] / seconds:.0%}")


def _seconds(url: str, registry_url: str) -> float:
    options = KafkaOptions(registry=RegistryOptions((registry_url,)))
    source = KafkaSource(KafkaAddress.parse(url), options, DecodeOptions(), stop_at_end=True)
    with closing(source):
        source.open(None)
        events, began = 0, time.thread_time()
        while (batch := source.read(2048)) is not None:
            events += len(batch.events)
        assert events == RECORDS
        return time.thread_time() - began
