"""Lets recorded events be replayed as history, by the times that they carry.

It cuts the stream wherever a step of event time ends, so that each step gets its snapshot, and it
can pace the events at a chosen speed.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from typing import Final

from nucleid.core.base.events import NO_TIME, SECOND

_SHORTEST_PAUSE: Final = 0.005


class Replay:
    """Steps are counted from the epoch, so a step of a day ends at midnight UTC.

    With no step and no speed it cuts nothing.
    """

    def __init__(self, step: int, speed: float | None, watermark: int) -> None:
        self._step, self._speed, self._latest = step, speed, watermark
        self._origin: tuple[float, int] | None = None

    def cuts(
        self, times: Sequence[int], start: int, stopping: threading.Event
    ) -> Iterator[tuple[int, bool]]:
        """Yield each index before which events must go at once, and whether a step ends there.

        It waits for each event's turn before it looks beyond that event.
        """
        if not self._step and not self._speed:
            return
        for index in range(start, len(times)):
            moment, latest = times[index], self._latest
            if moment <= latest:
                continue
            self._latest = moment
            step = self._step
            ends_step = step > 0 and latest != NO_TIME and moment // step > latest // step
            pauses = self._seconds_until(moment) > _SHORTEST_PAUSE
            if ends_step or pauses:
                yield index, ends_step
            if pauses:
                stopping.wait(min(self._seconds_until(moment), threading.TIMEOUT_MAX))

    def _seconds_until(self, moment: int) -> float:
        if not self._speed:
            return 0.0
        self._origin = started, first = self._origin or (time.monotonic(), moment)
        return started + (moment - first) / SECOND / self._speed - time.monotonic()
