"""Fetches every partition, and interleaves their records by time."""

import heapq
import sys
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from kafka import TopicPartition

from nucleid.connectors.kafka.cursor import Cursor, Mark

_IDLE_WAIT_MS = 100
_BUSY_WAIT_MS = 10
_PATIENCE = 5.0
"""Seconds for which a partition that owes records may hold back the others."""


@dataclass(slots=True)
class _Lane:
    """One partition's records, fetched but not yet taken."""

    name: Any
    fetched: int
    end: int
    stop: int = sys.maxsize
    queue: deque[Any] = field(default_factory=deque)
    last_taken: Any = None
    waited: float = 0.0

    @property
    def is_awaited(self) -> bool:
        """Whether its next record exists, is not here yet, and so might be the oldest."""
        return not self.queue and self.is_behind and self.waited < _PATIENCE

    @property
    def is_behind(self) -> bool:
        return self.fetched < min(self.end, self.stop)


class Merge:
    """Starts at `cursor`, and moves it past what is taken."""

    def __init__(self, consumer: Any, topic: str, cursor: Cursor) -> None:
        self._consumer = consumer
        self._cursor = cursor
        self._lanes = {
            partition: _Lane(TopicPartition(topic, partition), offset, offset)
            for partition, offset in cursor.offsets.items()
        }
        consumer.assign([lane.name for lane in self._lanes.values()])
        for lane in self._lanes.values():
            consumer.seek(lane.name, lane.fetched)

    def expect(self, ends: dict[int, int]) -> None:
        for partition, lane in self._lanes.items():
            lane.end = ends[partition]

    def stop_at(self, stops: dict[int, int]) -> None:
        """Read no further than these offsets, and nothing of other partitions."""
        for partition, lane in self._lanes.items():
            lane.stop = stops.get(partition, 0)

    def fetched(self) -> dict[int, int]:
        return {partition: lane.fetched for partition, lane in self._lanes.items()}

    def newest_marks(self) -> dict[int, Mark]:
        queued = {p: Mark.of(lane.queue[-1]) for p, lane in self._lanes.items() if lane.queue}
        return self._cursor.marks | queued

    def fill(self) -> bool:
        """Poll once, unless there are records to take already. Returns whether any arrived."""
        lanes = self._lanes.values()
        awaited = [lane for lane in lanes if lane.is_awaited]
        has_records = any(lane.queue for lane in lanes)
        if has_records and not awaited:
            return False
        for lane in lanes:
            # Pausing bounds memory: each partition has one fetch queued and one in the client.
            if lane.queue or lane.fetched >= lane.stop:
                self._consumer.pause(lane.name)
            else:
                self._consumer.resume(lane.name)
        began = time.monotonic()
        polled = self._consumer.poll(_BUSY_WAIT_MS if awaited else _IDLE_WAIT_MS)
        for lane in awaited:
            # Time spent parsing another partition's records is no fault of this one.
            lane.waited += min(time.monotonic() - began, _IDLE_WAIT_MS / 1000)
        for lane in lanes:
            if lane.name in polled or lane.is_behind:
                self._enqueue(lane, polled.get(lane.name, ()))
        return bool(polled)

    def take(self) -> Iterator[Any]:
        """Yield records, oldest first, for as long as the oldest is known. Then call `settle`."""
        if any(lane.is_awaited for lane in self._lanes.values()):
            return
        # Offsets break ties, so that partitions whose times are all equal take turns.
        heads = [
            (lane.queue[0].timestamp, lane.queue[0].offset, partition, lane)
            for partition, lane in self._lanes.items()
            if lane.queue
        ]
        heapq.heapify(heads)
        while heads:
            _, _, partition, lane = heads[0]
            queue = lane.queue
            lane.last_taken = record = queue.popleft()
            yield record
            if queue:
                head = queue[0]
                heapq.heapreplace(heads, (head.timestamp, head.offset, partition, lane))
            elif lane.is_awaited:
                return
            else:
                heapq.heappop(heads)

    def settle(self) -> None:
        """Move the cursor past the records taken, and past the gaps that follow them."""
        for partition, lane in self._lanes.items():
            self._cursor.offsets[partition] = lane.queue[0].offset if lane.queue else lane.fetched
            if lane.last_taken is not None:
                self._cursor.marks[partition] = Mark.of(lane.last_taken)
                lane.last_taken = None

    def _enqueue(self, lane: _Lane, records: Any) -> None:
        # Markers and compaction leave gaps, so only the consumer knows how far it has come.
        reached = min(self._consumer.position(lane.name, timeout_ms=0), lane.stop)
        if reached > lane.fetched:
            lane.fetched, lane.waited = reached, 0.0
        lane.queue.extend(records)
        while lane.queue and lane.queue[-1].offset >= lane.fetched:
            lane.queue.pop()
