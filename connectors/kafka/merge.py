"""Fetches every partition, and interleaves their records by time."""

import heapq
import sys
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from nucleid.connectors.kafka.batches import Record
from nucleid.connectors.kafka.cursor import Cursor, Mark
from nucleid.connectors.kafka.link import Link

_PATIENCE = 5.0
"""Seconds for which a partition that owes records may hold back the others."""


@dataclass(slots=True)
class _Lane:
    """One partition's records, fetched but not yet taken."""

    fetched: int
    end: int
    stop: int = sys.maxsize
    queue: deque[Record] = field(default_factory=deque)
    last_taken: Record | None = None
    waited: float = 0.0

    @property
    def is_hungry(self) -> bool:
        return not self.queue and self.fetched < self.stop

    @property
    def is_awaited(self) -> bool:
        """Whether its next record exists, is not here yet, and so might be the oldest."""
        return self.is_hungry and self.fetched < self.end and self.waited < _PATIENCE

    def receive(self, records: list[Record], reached: int) -> None:
        self.queue.extend(records)
        while self.queue and self.queue[-1][1] >= self.stop:
            self.queue.pop()
        self.fetched, self.waited = min(reached, self.stop), 0.0


class Merge:
    """Starts at `cursor`, and moves it past what is taken. Holds one fetch of each partition."""

    def __init__(self, link: Link, cursor: Cursor) -> None:
        self._link = link
        self._cursor = cursor
        self._lanes = {part: _Lane(offset, offset) for part, offset in cursor.offsets.items()}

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
        """Fetch once, unless there are records to take already. Returns whether any arrived."""
        lanes = self._lanes.values()
        awaited = [lane for lane in lanes if lane.is_awaited]
        if not awaited and any(lane.queue for lane in lanes):
            return False
        began = time.monotonic()
        wanted = {part: lane.fetched for part, lane in self._lanes.items() if lane.is_hungry}
        arrivals = self._link.fetch(wanted, wait=not awaited)
        for lane in awaited:
            lane.waited += time.monotonic() - began
        for partition, (records, reached) in arrivals.items():
            self._lanes[partition].receive(records, reached)
        return bool(arrivals)

    def take(self) -> Iterator[Record]:
        """Yield records, oldest first, for as long as the oldest is known. Then call `settle`."""
        lanes = self._lanes
        if any(lane.is_awaited for lane in lanes.values()):
            return
        heads = sorted(lane.queue[0] for lane in lanes.values() if lane.queue)
        while heads:
            lane = lanes[heads[0][2]]
            queue = lane.queue
            lane.last_taken = record = queue.popleft()
            yield record
            if queue:
                heapq.heapreplace(heads, queue[0])
            elif lane.is_awaited:
                return
            else:
                heapq.heappop(heads)

    def settle(self) -> None:
        """Move the cursor past the records taken, and past the gaps that follow them."""
        for partition, lane in self._lanes.items():
            self._cursor.offsets[partition] = lane.queue[0][1] if lane.queue else lane.fetched
            if lane.last_taken is not None:
                self._cursor.marks[partition] = Mark.of(lane.last_taken)
                lane.last_taken = None
