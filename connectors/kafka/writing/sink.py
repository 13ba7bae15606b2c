"""Delivers keyed records to a topic at least once.

Checkpoints wait for delivery, so a record that the topic will never take must not be retried. It
is shrunk, or failing that dropped, and counted either way.
"""

import logging
import threading
import time
from contextlib import closing, suppress
from typing import Any, get_args

from kafka import errors

from nucleid.connectors.errors import DeliveryError
from nucleid.connectors.kafka.client.clients import Clients, abandon
from nucleid.connectors.kafka.client.failures import (
    CLIENT_ERRORS,
    RECORD_REFUSALS,
    TOO_LARGE,
    explain,
)
from nucleid.connectors.kafka.client.link import Link
from nucleid.connectors.kafka.options import KafkaAddress, KafkaOptions
from nucleid.connectors.kafka.writing.parcel import Parcel
from nucleid.connectors.source import Refusal, Shrink

log = logging.getLogger(__name__)

MOST_RECORDS = 10_000
MOST_BYTES = 16 * 1024 * 1024

_LEAST_FRAMING = 68
"""A batch of one record adds at least this many bytes to its key and value."""


class KafkaSink:
    """Holds records until `flush`, or until it is full. Only a flush touches the network."""

    def __init__(self, address: KafkaAddress, options: KafkaOptions) -> None:
        self._address, self._options = address, options
        self._clients = Clients(address, options)
        self._producer: Any = None
        self._largest = self._clients.largest_record
        """No record with more bytes than this can be delivered."""
        self._held: list[Parcel] = []
        self._held_bytes = 0
        self._refusals: dict[Refusal, int] = dict.fromkeys(get_args(Refusal), 0)
        # Two locks, so that `send` need not wait for a flush on another thread.
        self._holding = threading.Lock()
        self._flushing = threading.Lock()

    @property
    def refusals(self) -> dict[Refusal, int]:
        return dict(self._refusals)

    def send(self, key: bytes, value: bytes, shrink: Shrink | None = None) -> None:
        """When this raises `DeliveryError`, the record was not taken."""
        parcel = Parcel(key, value, shrink, weight=len(key) + len(value))
        while not self._hold(parcel):
            self.flush()

    def flush(self) -> None:
        with self._flushing:
            with self._holding:
                parcels = list(self._held)
            if not parcels:
                return
            before, waiting = self.refusals, parcels[::-1]
            try:
                # The limit may have been raised since it was learnt.
                if self._producer is None or any(each.size > self._largest for each in parcels):
                    self._look_at_topic()
                self._deliver(waiting)
            except CLIENT_ERRORS as error:
                self._disconnect()
                reason = self._options.reworded(explain(error, self._address))
                raise DeliveryError(f"undelivered records: {len(waiting):,}; {reason}") from None
            finally:
                # All from the first failure on go again, so the newest still arrives last.
                self._release(len(parcels) - len(waiting))
                self._log_refusals(before)

    def close(self) -> None:
        try:
            self.flush()
        except DeliveryError as error:
            log.warning("giving up on %s: %s", self._address, error)
        with self._flushing:
            self._disconnect()

    def _hold(self, parcel: Parcel) -> bool:
        with self._holding:
            is_full = len(self._held) >= MOST_RECORDS or self._held_bytes >= MOST_BYTES
            if not is_full:
                self._held.append(parcel)
                self._held_bytes += parcel.weight
            return not is_full

    def _release(self, count: int) -> None:
        with self._holding:
            for parcel in self._held[:count]:
                self._held_bytes -= parcel.weight
                if parcel.refusal:
                    self._refusals[parcel.refusal] += 1
            del self._held[:count]

    def _look_at_topic(self) -> None:
        """The producer would only time out; this says at once what is wrong."""
        self._largest = self._clients.largest_record
        with closing(Link(self._clients)) as link:
            link.topology()
            # The topic's limit applies after compression, so then only a refusal can tell.
            if not self._clients.settings.get("compression_type"):
                with suppress(*CLIENT_ERRORS):
                    if (policy := link.policy()) and policy.largest_batch:
                        self._largest = min(self._largest, policy.largest_batch - _LEAST_FRAMING)

    def _deliver(self, waiting: list[Parcel]) -> None:
        """Pop each parcel from the end of `waiting` once it is acknowledged or dropped.

        A broker refuses a whole batch for one record, so only a record sent alone takes the blame.
        """
        count = len(waiting)
        while waiting:
            refusal = self._try(waiting, count)
            if refusal is None:
                count *= 2
                continue
            self._disconnect()  # A refused batch leaves a hole in the producer's sequence numbers.
            if count > 1:
                count = 1
            elif isinstance(refusal, TOO_LARGE):
                self._largest = waiting[-1].size - 1
            else:
                log.warning("%s", explain(refusal, self._address))
                waiting[-1].refusal = "dropped"

    def _try(self, waiting: list[Parcel], count: int) -> Exception | None:
        """Send the next `count`. Return the error if a record is refused, and raise any other."""
        self._producer = self._producer or self._clients.producer()
        futures: list[Any] = []
        try:
            for parcel in reversed(waiting[-count:]):
                parcel.fit(self._largest)
                if parcel.is_dropped:
                    futures.append(None)
                    continue
                futures.append(self._producer.send(self._address.topic, parcel.value, parcel.key))
                if futures[-1].failed():
                    break
            deadline = time.monotonic() + self._clients.settings["delivery_timeout_ms"] / 1000
            for future in futures:
                if future is not None:
                    future.get(max(0.0, deadline - time.monotonic()))
                waiting.pop()
        except errors.KafkaError as error:
            # The sound records of a refused batch fail with the bare base class.
            is_bystander = count > 1 and type(error) is errors.KafkaError
            if not (is_bystander or isinstance(error, RECORD_REFUSALS)):
                raise
            refusal: Exception = error
            return refusal
        return None

    def _log_refusals(self, before: dict[Refusal, int]) -> None:
        if self._refusals != before:
            log.warning(
                "records that %s cannot take: %d shrunk, %d dropped; if they were too large, raise "
                "the topic's max.message.bytes and --kafka-option max_request_size",
                self._address,
                self._refusals["shrunk"] - before["shrunk"],
                self._refusals["dropped"] - before["dropped"],
            )

    def _disconnect(self) -> None:
        if self._producer is not None:
            abandon(self._producer)
            self._producer = None
