"""Delivers keyed records to a topic at least once."""

import logging
import threading
import time
from contextlib import closing
from typing import Any

from nucleid.connectors.errors import DeliveryError
from nucleid.connectors.kafka.clients import Clients, abandon
from nucleid.connectors.kafka.failures import CLIENT_ERRORS, explain
from nucleid.connectors.kafka.link import Link
from nucleid.connectors.kafka.options import KafkaAddress, KafkaOptions

log = logging.getLogger(__name__)

MOST_RECORDS = 10_000
MOST_BYTES = 16 * 1024 * 1024


class KafkaSink:
    """Holds records until `flush`, or until it is full. Only a flush touches the network."""

    def __init__(self, address: KafkaAddress, options: KafkaOptions) -> None:
        self._address = address
        self._clients = Clients(address, options)
        self._producer: Any = None
        self._held: list[tuple[bytes, bytes]] = []
        self._held_bytes = 0
        # Two locks, so that `send` need not wait for a flush on another thread.
        self._holding = threading.Lock()
        self._flushing = threading.Lock()

    def send(self, key: bytes, value: bytes) -> None:
        """When this raises `DeliveryError`, the record was not taken."""
        size = len(key) + len(value)
        if size > self._clients.largest_record:
            # Holding it would make every later flush fail.
            raise DeliveryError(self._clients.too_large(size))
        while not self._hold(key, value, size):
            self.flush()

    def flush(self) -> None:
        with self._flushing:
            with self._holding:
                records = list(self._held)
            if not records:
                return
            acknowledged = 0
            try:
                futures = self._dispatch(records)
                deadline = time.monotonic() + self._clients.settings["delivery_timeout_ms"] / 1000
                for future in futures:
                    future.get(max(0.0, deadline - time.monotonic()))
                    acknowledged += 1
            except CLIENT_ERRORS as error:
                self._disconnect()
                raise DeliveryError(
                    f"undelivered records: {len(records) - acknowledged:,}; "
                    f"{explain(error, self._address)}"
                ) from None
            finally:
                # All from the first failure on go again, so the newest still arrives last.
                self._release(acknowledged)

    def close(self) -> None:
        try:
            self.flush()
        except DeliveryError as error:
            log.warning("giving up on %s: %s", self._address, error)
        with self._flushing:
            self._disconnect()

    def _hold(self, key: bytes, value: bytes, size: int) -> bool:
        with self._holding:
            is_full = len(self._held) >= MOST_RECORDS or self._held_bytes >= MOST_BYTES
            if not is_full:
                self._held.append((key, value))
                self._held_bytes += size
            return not is_full

    def _release(self, count: int) -> None:
        with self._holding:
            self._held_bytes -= sum(len(key) + len(value) for key, value in self._held[:count])
            del self._held[:count]

    def _dispatch(self, records: list[tuple[bytes, bytes]]) -> list[Any]:
        if self._producer is None:
            # The producer would only time out; this says at once what is wrong.
            with closing(Link(self._clients)) as link:
                link.layout()
            self._producer = self._clients.producer()
        futures = []
        for key, value in records:
            futures.append(self._producer.send(self._address.topic, value, key))
            if futures[-1].failed():
                break
        return futures

    def _disconnect(self) -> None:
        if self._producer is not None:
            abandon(self._producer)
            self._producer = None
