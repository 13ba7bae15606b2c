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
from nucleid.connectors.kafka.reading.cursor import Bookmark, Cursor


@dataclass(slots=True)
class Buffer:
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
        self.buffers = {
            partition: Buffer(offset, cursor.epochs.get(partition, ()))
            for partition, offset in cursor.offsets.items()
        }

    def stop_at(self, stops: dict[int, int]) -> None:
        """Read no further than these offsets, and nothing of other partitions."""
        for partition, buffer in self.buffers.items():
            buffer.stop = stops.get(partition, 0)

    def newest_marks(self) -> dict[int, Bookmark]:
        queued = {
            p: Bookmark.of(buffer.queue[-1]) for p, buffer in self.buffers.items() if buffer.queue
        }
        return self._cursor.marks | queued

    @property
    def is_waiting(self) -> bool:
        return any(buffer.is_awaited for buffer in self.buffers.values())

    @property
    def is_busy(self) -> bool:
        return any(buffer.queue or buffer.is_awaited for buffer in self.buffers.values())

    def wanted(self) -> dict[int, int]:
        """The offsets to fetch now: none, if there are records to take already."""
        if not self.is_waiting and any(buffer.queue for buffer in self.buffers.values()):
            return {}
        hungry = {
            partition: buffer for partition, buffer in self.buffers.items() if buffer.is_hungry
        }
        for buffer in hungry.values():
            if buffer.stuck_since is None and buffer.fetched < buffer.high_watermark:
                buffer.stuck_since = time.monotonic()
        return {partition: buffer.fetched for partition, buffer in hungry.items()}

    def stuck_for(self, seconds: float) -> dict[int, Buffer]:
        since = time.monotonic() - seconds
        return {
            partition: buffer
            for partition, buffer in self.buffers.items()
            if buffer.stuck_since is not None and buffer.stuck_since <= since
        }

    def settle(self) -> None:
        """Move the cursor past the records taken, and past the gaps that follow them."""
        cursor = self._cursor
        for partition, buffer in self.buffers.items():
            offset = buffer.queue[0][1] if buffer.queue else buffer.fetched
            if offset != cursor.offsets[partition]:
                cursor.offsets[partition] = offset
                cursor.epochs[partition] = before(buffer.epochs, offset)
            if buffer.last_taken is not None:
                cursor.marks[partition] = Bookmark.of(buffer.last_taken)
                buffer.last_taken = None


def oldest_first(merges: Sequence[Merge]) -> Iterator[tuple[int, Record]]:
    """Yield each record with the number of its merge, for as long as the oldest is known.

    A record is taken only when the next is asked for, so a reader that breaks off leaves it in
    place. Afterwards, `settle` each merge.
    """
    if any(merge.is_waiting for merge in merges):
        return
    heads = sorted(
        (buffer.queue[0][0], number, buffer.queue[0], buffer)
        for number, merge in enumerate(merges)
        for buffer in merge.buffers.values()
        if buffer.queue
    )
    while heads:
        _, number, record, buffer = heads[0]
        yield number, record
        queue = buffer.queue
        buffer.last_taken = queue.popleft()
        if queue:
            heapq.heapreplace(heads, (queue[0][0], number, queue[0], buffer))
        elif buffer.is_awaited:
            return
        else:
            heapq.heappop(heads)
