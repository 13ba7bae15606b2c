"""Interleaves the records of every partition by time.

A partition that is known to hold unread records is never passed, however long they take to come:
one of them might be the oldest, and `remove_vertex` gives another graph if it applies out of turn.
"""

import heapq
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from nucleid.connectors.kafka.client.batches import Record
from nucleid.connectors.kafka.client.epochs import History, before, extended
from nucleid.connectors.kafka.client.fetcher import Arrival
from nucleid.connectors.kafka.reading.cursor import Cursor, Mark


@dataclass(slots=True)
class Lane:
    """One partition's records, fetched but not yet taken."""

    fetched: int
    epochs: History
    end: int = 0
    high_watermark: int = 0
    stop: int = sys.maxsize
    queue: deque[Record] = field(default_factory=deque)
    last_taken: Record | None = None
    stuck_since: float | None = None
    """Since when it has been asked for records that exist, and given none."""

    @property
    def is_hungry(self) -> bool:
        return not self.queue and self.fetched < self.stop

    @property
    def is_awaited(self) -> bool:
        """Whether its next record exists, is not here yet, and so might be the oldest."""
        return self.is_hungry and self.fetched < self.end

    def expect(self, end: int, high_watermark: int) -> None:
        # A fetch that was open during a survey brings older news than the survey did.
        self.end = max(self.end, end)
        self.high_watermark = max(self.high_watermark, high_watermark, self.end)

    def receive(self, arrival: Arrival) -> bool:
        """Returns whether the partition has moved on."""
        self.expect(arrival.end, arrival.high_watermark)
        if arrival.reached <= self.fetched:
            return False
        self.queue.extend(arrival.records)
        while self.queue and self.queue[-1][1] >= self.stop:
            self.queue.pop()
        self.fetched, self.stuck_since = min(arrival.reached, self.stop), None
        self.epochs = before(extended(self.epochs, arrival.epochs), self.fetched)
        return True


class Merge:
    """Starts at `cursor`, and moves it past what is taken. Holds one fetch of each partition."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self.lanes = {
            partition: Lane(offset, cursor.epochs.get(partition, ()))
            for partition, offset in cursor.offsets.items()
        }

    def stop_at(self, stops: dict[int, int]) -> None:
        """Read no further than these offsets, and nothing of other partitions."""
        for partition, lane in self.lanes.items():
            lane.stop = stops.get(partition, 0)

    def newest_marks(self) -> dict[int, Mark]:
        queued = {p: Mark.of(lane.queue[-1]) for p, lane in self.lanes.items() if lane.queue}
        return self._cursor.marks | queued

    @property
    def is_waiting(self) -> bool:
        return any(lane.is_awaited for lane in self.lanes.values())

    @property
    def is_busy(self) -> bool:
        return any(lane.queue or lane.is_awaited for lane in self.lanes.values())

    def wanted(self) -> dict[int, int]:
        """The offsets to fetch now: none, if there are records to take already."""
        if not self.is_waiting and any(lane.queue for lane in self.lanes.values()):
            return {}
        hungry = {partition: lane for partition, lane in self.lanes.items() if lane.is_hungry}
        for lane in hungry.values():
            if lane.stuck_since is None and lane.fetched < lane.high_watermark:
                lane.stuck_since = time.monotonic()
        return {partition: lane.fetched for partition, lane in hungry.items()}

    def stuck_for(self, seconds: float) -> dict[int, Lane]:
        since = time.monotonic() - seconds
        return {
            partition: lane
            for partition, lane in self.lanes.items()
            if lane.stuck_since is not None and lane.stuck_since <= since
        }

    def settle(self) -> None:
        """Move the cursor past the records taken, and past the gaps that follow them."""
        cursor = self._cursor
        for partition, lane in self.lanes.items():
            offset = lane.queue[0][1] if lane.queue else lane.fetched
            if offset != cursor.offsets[partition]:
                cursor.offsets[partition] = offset
                cursor.epochs[partition] = before(lane.epochs, offset)
            if lane.last_taken is not None:
                cursor.marks[partition] = Mark.of(lane.last_taken)
                lane.last_taken = None


def oldest_first(merges: Sequence[Merge]) -> Iterator[tuple[int, Record]]:
    """Yield each record with the number of its merge, for as long as the oldest is known.

    A record is taken only when the next is asked for, so a reader that breaks off leaves it in
    place. Afterwards, `settle` each merge.
    """
    if any(merge.is_waiting for merge in merges):
        return
    heads = sorted(
        (lane.queue[0][0], number, lane.queue[0], lane)
        for number, merge in enumerate(merges)
        for lane in merge.lanes.values()
        if lane.queue
    )
    while heads:
        _, number, record, lane = heads[0]
        yield number, record
        queue = lane.queue
        lane.last_taken = queue.popleft()
        if queue:
            heapq.heapreplace(heads, (queue[0][0], number, queue[0], lane))
        elif lane.is_awaited:
            return
        else:
            heapq.heappop(heads)
