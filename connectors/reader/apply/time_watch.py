"""Notices times that run backwards where that changes the result."""

import logging
from typing import Final

import numpy as np

from nucleid.connectors.reader.times import moment_of
from nucleid.core.base.events import NO_TIME, REMOVE, Events

log = logging.getLogger(__name__)

_STRAGGLERS: Final = 0.01


class TimeWatch:
    """Warns once. A few stragglers are usual in any log, and get no warning."""

    def __init__(self, window: int | None, needs_time: bool) -> None:
        self._window, self._needs_time = window, needs_time
        self._latest = self._last = NO_TIME
        self._events = self._late = self._falls = self._rises = 0
        self._has_removals = self._has_warned = self._parts_overlap = False
        self._part: str | None = None

    def see(self, events: Events, part: str | None) -> None:
        if self._has_warned or not events.times or events.times[-1] == NO_TIME:
            return
        self._has_removals = self._has_removals or REMOVE in events.ops
        if not (self._needs_time or self._has_removals or part):
            return
        if part != self._part:
            self._parts_overlap |= NO_TIME < events.times[0] < self._latest
            self._part = part
        times = np.fromiter([self._last, *events.times], np.int64, len(events.times) + 1)
        times = times[times != NO_TIME]
        fronts = np.maximum(np.maximum.accumulate(times), self._latest)
        self._events += len(events)
        self._falls += int(np.count_nonzero(times[1:] < times[:-1]))
        self._rises += int(np.count_nonzero(times[1:] > times[:-1]))
        self._latest, self._last = int(fronts[-1]), int(times[-1])
        if self._window:
            self._late += int(np.count_nonzero(times[1:] <= fronts[1:] - self._window))
        if self._late > _STRAGGLERS * self._events:
            self._warn(
                f"{self._late:,} of {self._events:,} events were older than the window when they "
                f"came, as it had reached {moment_of(self._latest):%Y-%m-%d %H:%M:%S}"
            )
        elif self._parts_overlap and self._has_removals:
            self._warn("parts apply one after another, but they overlap in time and hold removals")
        elif (self._needs_time or self._has_removals) and self._falls > 10 * self._rises + (
            not self._has_removals
        ):
            self._warn("the newest events come first, but events apply in the order given")

    def _warn(self, cause: str) -> None:
        self._has_warned = True
        log.warning(
            "times run backwards: %s; sort by time, or check --field ts and --time-format",
            cause,
        )
