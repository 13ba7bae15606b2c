"""What the slow lane has yet to follow. It takes all of it at once, as one *leg*, so however far
behind it is, catching up costs at most about one peel.
"""

from threading import Lock
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array, Id, as_pairs
from nucleid.core.order.maintainer import Effort
from nucleid.core.stream.lanes.lane import Gate, Lane, Place
from nucleid.core.stream.window.window import NetChanges
from nucleid.core.witnesses.lower_bounds import Witnesses

_MOST_BATCHES: Final = 1024
_NOTHING: Final = NetChanges(as_pairs([]), as_pairs([]), np.zeros(0, Id), as_pairs([]), np.zeros(0))


class Backlog:
    def __init__(self) -> None:
        self._batches: list[NetChanges] = []
        self.witnesses: tuple[Witnesses, Array] | None = None
        """The newest that a rebuild found, and the edges that it found them on."""

    def __bool__(self) -> bool:
        return bool(self._batches or self.witnesses)

    def add(self, changes: NetChanges) -> None:
        self._batches.append(NetChanges(*changes[:3], *_NOTHING[3:]))
        if len(self._batches) > _MOST_BATCHES:
            self._batches = [self.net()]

    def net(self) -> NetChanges:
        return NetChanges.merged(self._batches or [_NOTHING])

    def unseen(self) -> Array:
        return np.concatenate([changes.unseen for changes in (_NOTHING, *self._batches)])


class Leg:
    """`run` may be called on any thread. `Tracker.finish` must follow it."""

    def __init__(self, lane: Lane, backlog: Backlog, ids: int, place: Place, gate: Gate) -> None:
        self.changes = backlog.net()
        self.efforts: dict[int, Effort] = {}
        self.shortage: str | None = None
        self._lane: Lane | None = lane
        self._witnesses, self._ids, self._place, self._gate = backlog.witnesses, ids, place, gate
        self._running = Lock()

    @property
    def is_slight(self) -> bool:
        """Whether it only moves the boundary, which is quicker than starting a thread."""
        return not (len(self.changes.removed) or len(self.changes.added) or self._witnesses)

    def run(self) -> None:
        with self._running:
            if self._lane is None:
                return
            removed, added = self.changes[:2]
            try:
                self.efforts = self._lane.follow(removed, added, self._ids, self._place, self._gate)
                if self._witnesses:
                    self._lane.adopt(*self._witnesses, self._gate)
            except MemoryError as error:  # As text, since it would keep the old arrays alive.
                self.shortage = str(error) or "an allocation failed"

    def abandon(self) -> None:
        """Wait for it if it is running. After this, it will not touch its lane."""
        with self._running:
            self._lane = None
