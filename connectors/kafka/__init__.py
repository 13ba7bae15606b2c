"""Kafka as a source of events and a sink for records. The client is imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

from nucleid.connectors.kafka.internals import require_internals
from nucleid.connectors.kafka.options import KafkaAddress, KafkaOptions

__all__ = ["KafkaAddress", "KafkaOptions", "KafkaSink", "KafkaSource", "Produced", "produce"]

if TYPE_CHECKING:
    from nucleid.connectors.kafka.producer import Produced, produce
    from nucleid.connectors.kafka.sink import KafkaSink
    from nucleid.connectors.kafka.source import KafkaSource
else:
    _HOMES = {
        "KafkaSink": "sink",
        "KafkaSource": "source",
        "Produced": "producer",
        "produce": "producer",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        require_internals()
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
