"""Copies checkpointed offsets to a consumer group, for lag tools. They are never read back."""

import logging
from collections import deque
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.clients import Clients
from nucleid.connectors.kafka.cursor import offsets_of
from nucleid.connectors.kafka.failures import CLIENT_ERRORS
from nucleid.connectors.source import Position

log = logging.getLogger(__name__)

_TIMEOUT_MS = 2_000


class GroupOffsets:
    """Its consumer only commits: it neither joins the group nor reads."""

    def __init__(self, clients: Clients, group: str) -> None:
        self._clients = clients
        self._group = group
        self._consumer: Any = None
        self._newest: deque[Position] = deque(maxlen=1)

    def offer(self, position: Position) -> None:
        """Any thread may call this."""
        if self._group:
            self._newest.append(position)

    def commit(self) -> None:
        if not self._newest:
            return
        offsets = {
            TopicPartition(self._clients.address.topic, partition): OffsetAndMetadata(offset)
            for partition, offset in offsets_of(self._newest.pop()).items()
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
            self.close()

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close(autocommit=False, timeout_ms=_TIMEOUT_MS)
            self._consumer = None
