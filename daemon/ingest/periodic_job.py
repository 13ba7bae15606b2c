"""Runs a slow, recurring job (a checkpoint or a snapshot) on a thread, so that the loop goes on.

Runs of a job never pile up, and never fail silently.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Final

from prometheus_client import Histogram

from nucleid.connectors.errors import DeliveryError, UserError, kind_of
from nucleid.daemon.runtime.threads import beside

log = logging.getLogger(__name__)

_LONGEST_RETRY: Final = 30.0
_NICENESS: Final = 10


class PeriodicJob:
    """Runs one at a time. A full disk or an absent broker is `trouble`, and is tried again;
    `collect` raises any other failure in the loop's thread, which stops the daemon.
    """

    def __init__(self, name: str, period: float, durations: Histogram) -> None:
        self.name, self._period, self._durations = name, period, durations
        self.trouble: str | None = None
        self.trouble_kind = UserError  # What to raise, if the trouble ends the process.
        self.failures = 0
        self.claims = self.last_ended = 0
        """How many runs have been claimed, and which of them was the last to end."""
        self._is_claimed = False
        self._due = time.monotonic() + period
        self._running: Future[str | None] | None = None
        # When the oldest change was made that the running job covers, and that no job covers.
        self._covering: float | None = None
        self._uncovered: float | None = None

    @property
    def busy(self) -> bool:
        return self._is_claimed or self._running is not None

    @property
    def due(self) -> bool:
        return not self.busy and self._uncovered is not None and time.monotonic() >= self._due

    @property
    def seconds_behind(self) -> float:
        """The age of the oldest change that no finished job covers."""
        oldest = self._covering or self._uncovered
        return time.monotonic() - oldest if oldest else 0.0

    def note_change(self) -> None:
        self._uncovered = self._uncovered or time.monotonic()

    def hasten(self) -> None:
        self._due = 0.0

    def claim(self) -> None:
        """Its copy is being taken, so later changes are for the next run."""
        assert not self.busy
        self._due, self._is_claimed = time.monotonic() + self._period, True
        self._covering, self._uncovered = self._uncovered or time.monotonic(), None
        self.claims += 1

    def give_up_claim(self) -> None:
        self._covering, self._uncovered, self._is_claimed = None, self._covering, False
        self.hasten()

    def start(self, work: Callable[[], None]) -> None:
        if not self._is_claimed:
            self.claim()

        def run() -> str | None:
            try:
                with self._durations.time():
                    work()
            except (OSError, DeliveryError) as error:
                self.trouble_kind = kind_of(error)
                # As text: the traceback would keep the job's copy of the graph alive.
                return _explained(error)
            return None

        self._running, self._is_claimed = beside(run, self.name, _NICENESS), False

    def collect(self, timeout: float = 0.0) -> None:
        """Take note of how the job ended, if it ends within `timeout` seconds."""
        if self._running is None or not (self._running.done() or wait([self._running], timeout)[0]):
            return
        finished, self._running = self._running, None
        if reason := finished.result():
            self.failures += 1
            self._uncovered = self._covering
            self.trouble = f"the {self.name} failed: {reason}"
            self._due = min(self._due, time.monotonic() + _LONGEST_RETRY)
            log.error("%s", self.trouble)
        else:
            if self.trouble:
                log.warning("the %s works again", self.name)
            self.trouble = None
        self._covering, self.last_ended = None, self.claims


def _explained(error: OSError | DeliveryError) -> str:
    if isinstance(error, DeliveryError):
        return str(error)
    return f"{error}; the last good one is kept, so free some disk space or mend the storage"
