"""Decides when `nucleid run` shows its top stories to a person at a terminal."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final

from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import Snapshot
from nucleid.daemon.commands.assembly import Daemon
from nucleid.daemon.commands.display import show_stories, top_stories

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LISTS: Final = 60
_SECONDS_BETWEEN_LOOKS: Final = 0.25


class StoryWatch:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._started = clock, clock()
        self._shown_at = -math.inf
        self._shown: int | None = None
        self._weighed: int | None = None
        self._top: list[int] | None = None

    def consider(self, snapshot: Snapshot, *, last: bool = False, behind: bool = False) -> None:
        """Show the last snapshot, and any other whose top list is news, a minute apart.

        While the daemon is `behind` its source, even the first waits: a file may soon be read.
        """
        if "stories" not in snapshot.manifest.tables or snapshot.id == self._shown:
            return
        since = max(self._shown_at, self._started if behind else -math.inf)
        is_due = self._clock() - since >= _SECONDS_BETWEEN_LISTS and snapshot.id != self._weighed
        if not (last or is_due):
            return
        self._weighed, top = snapshot.id, [story["id"] for story in top_stories(snapshot)]
        if last or top != self._top:
            show_stories(snapshot)
            self._shown, self._shown_at, self._top = snapshot.id, self._clock(), top


@contextmanager
def watching_stories(daemon: Daemon) -> Iterator[None]:
    """It looks from a thread of its own, as a source can end with no new snapshot to tell of it."""
    watch, done = StoryWatch(), threading.Event()

    def look(*, at_exit: bool) -> None:
        if (loop := daemon.loop) is None or (newest := loop.parts.publisher.newest) is None:
            return
        parts = loop.parts
        at_end = parts.intake.exhausted and newest.counts["events"] == parts.tracker.front.events
        behind = parts.source.progress(newest.position) not in (None, 1)
        try:
            watch.consider(daemon.snapshots.get(newest.id), last=at_exit or at_end, behind=behind)
        except (UserError, OSError) as error:  # The daemon's work matters more than this list.
            log.debug("cannot show the stories: %s", error)

    def keep_looking() -> None:
        while not done.wait(_SECONDS_BETWEEN_LOOKS):
            look(at_exit=False)

    thread = threading.Thread(target=keep_looking, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    look(at_exit=True)
