"""Copies checkpointed offsets to a consumer group, for lag tools. They are never read back.

A thread of its own does it, so that a slow coordinator delays neither reading nor a checkpoint.
"""

import logging
import threading
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.clients import Clients
from nucleid.connectors.kafka.client.failures import CLIENT_ERRORS

log = logging.getLogger(__name__)

Offsets = dict[str, dict[int, int]]
"""By topic and partition."""

_TIMEOUT_MS = 2_000
_SECONDS_TO_CLOSE = 4.0


class GroupOffsets:
    """Its consumer only commits: it neither joins the group nor reads."""

    def __init__(self, clients: Clients, group: str) -> None:
        self._clients = clients
        self._group = group
        self._consumer: Any = None
        self._newest: Offsets | None = None
        self._is_closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="kafka-group", daemon=True)

    def offer(self, position: Offsets) -> None:
        """Any thread may call this. It replaces a position that is still waiting."""
        with self._changed:
            if self._group and not self._is_closed:
                self._newest = position
                self._changed.notify()
                if self._thread.ident is None:
                    self._thread.start()

    def close(self) -> None:
        """Give the last position a few seconds to arrive."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        if self._thread.is_alive():
            self._thread.join(_SECONDS_TO_CLOSE)

    def _run(self) -> None:
        while (position := self._next()) is not None:
            self._commit(position)
        self._disconnect()

    def _next(self) -> Offsets | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest is not None or self._is_closed)
            position, self._newest = self._newest, None
            return position

    def _commit(self, position: Offsets) -> None:
        offsets = {
            TopicPartition(topic, partition): OffsetAndMetadata(offset)
            for topic, partitions in position.items()
            for partition, offset in partitions.items()
        }
        try:
            self._consumer = self._consumer or self._clients.consumer(
                group_id=self._group, bootstrap_timeout_ms=_TIMEOUT_MS
            )
            self._consumer.commit(offsets, timeout_ms=_TIMEOUT_MS)
        except (*CLIENT_ERRORS, UserError) as error:
            log.warning(
                "could not commit to consumer group %s (%s); only lag tools are affected",
                self._group,
                error,
            )
            self._disconnect()

    def _disconnect(self) -> None:
        if self._consumer is not None:
            self._consumer.close(autocommit=False, timeout_ms=_TIMEOUT_MS)
            self._consumer = None
