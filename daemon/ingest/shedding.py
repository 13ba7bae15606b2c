"""Keeps a daemon up when its graph outgrows the memory, and tells the operator what was given up.

The tracker suspends numbers by itself when its estimate says so. This does the same when the
process really is too large, and decides when to try to bring them back.
"""

import logging
import time
from collections import deque
from collections.abc import Iterable
from heapq import nlargest
from typing import Final

from nucleid.core.base.decompositions import NAMES
from nucleid.core.stream.lanes.lane import Boundary
from nucleid.core.stream.lanes.tracker import Tracker
from nucleid.daemon.runtime.memory import MemoryBudget, release_freed_memory

log = logging.getLogger(__name__)

_RECORDS_NAMED: Final = 5
_RECORDS_REMEMBERED: Final = 1000
_REST: Final = 20
"""After a try at bringing numbers back, wait this many times as long as it took."""


def suspended(tracker: Tracker, boundary: Boundary) -> list[str]:
    return [NAMES[r] for r in tracker.ranks if r not in boundary.ranks]


class Shedder:
    def __init__(self, tracker: Tracker, memory: MemoryBudget, sheds: bool) -> None:
        self._tracker, self._memory, self._sheds = tracker, memory, sheds
        self._heavy: deque[tuple[int, str]] = deque(maxlen=_RECORDS_REMEMBERED)
        self._told: list[str] = []
        self._tried_at_batch, self._next_try = tracker.boundary.batch, 0.0
        self._has_shed_for_job = False

    def note_records(self, heavy: Iterable[tuple[int, str]]) -> None:
        self._heavy += heavy

    def name_heaviest(self) -> None:
        """After a restart only the posts are known, and those by their ids."""
        posts = ((post.pairs, post.id) for post in self._tracker.window.posts.state().posts)
        heaviest = nlargest(_RECORDS_NAMED, self._heavy or (post for post in posts if post[0]))
        if heaviest:
            named = ", ".join(f"{where} ({pairs:,})" for pairs, where in heaviest)
            log.error("the records that brought the most pairs lately: %s", named)

    def check_resident(self, jobs_are_running: bool) -> None:
        """A running job holds its copy of the old graph, so the effect shows once it has ended."""
        self._has_shed_for_job &= jobs_are_running
        try:
            self._memory.check_resident()
        except MemoryError as error:
            if self._has_shed_for_job:
                return
            if not (self._sheds and self._tracker.shed(str(error))):
                raise
            self._has_shed_for_job = jobs_are_running

    def try_to_resume(self) -> None:
        tracker, started = self._tracker, time.monotonic()
        has_changed = tracker.boundary.batch != self._tried_at_batch
        if tracker.shortage and has_changed and started >= self._next_try:
            self._tried_at_batch = tracker.boundary.batch
            if not tracker.resume():
                self._next_try = started + _REST * (time.monotonic() - started)

    def report(self) -> bool:
        """Log what has been suspended or brought back since the last call, and return if any."""
        before, now = self._told, suspended(self._tracker, self._tracker.boundary)
        if now == before:
            return False
        self._told = now
        release_freed_memory()
        if back := [name for name in before if name not in now]:
            log.warning("%s numbers are back, as the graph fits again", " and ".join(back))
        else:
            log.error(
                "%s numbers are suspended until the graph fits, since %s: raise --max-memory, or "
                "shrink the graph with --window or --min-count",
                " and ".join(now),
                self._tracker.shortage,
            )
            self.name_heaviest()
        return True
