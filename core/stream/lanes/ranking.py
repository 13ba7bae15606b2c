"""Keeps the vertices in order of core number or of degree, so that a top list reads only its top.

An order is built when it is first asked for, and mended when it is next asked for. So a stream that
nobody ranks pays nothing, and a batch pays only for noting which vertices it touched.
"""

from itertools import islice
from typing import Final

import numpy as np
from sortedcontainers import SortedList

from nucleid.core.base.arrays import Array

_SHARE_TO_MEND: Final = 16
"""Once more than one vertex in so many has changed, sorting afresh is quicker."""
_FEWEST_TO_MEND: Final = 64


class Rankings:
    def __init__(self) -> None:
        self._orders: dict[str, _Order] = {}

    def __bool__(self) -> bool:
        return bool(self._orders)

    def forget(self) -> None:
        self._orders.clear()

    def note(self, *changed: Array) -> None:
        for by, order in list(self._orders.items()):
            if sum(map(len, changed)) + len(order.changed) > order.most_to_mend:
                del self._orders[by]
            else:
                order.changed.update(*(ids.tolist() for ids in changed))

    def top(self, vertices: Array, by: str, limit: int) -> list[int]:
        """Ids, the highest first. Ties go to the greater degree."""
        if by not in self._orders:
            self._orders[by] = _Order(vertices, by)
        return self._orders[by].top(vertices, limit)


class _Order:
    """An entry is a vertex's score above its id."""

    def __init__(self, vertices: Array, by: str) -> None:
        self._by, self._scores = by, _scores(vertices, by)
        ids = np.argsort(self._scores, kind="stable")[np.count_nonzero(self._scores == 0) :]
        pairs = zip(self._scores[ids].tolist(), ids.tolist(), strict=True)
        self._entries = SortedList(score << 32 | id for score, id in pairs)
        self.changed: set[int] = set()
        self.most_to_mend = max(len(ids) // _SHARE_TO_MEND, _FEWEST_TO_MEND)

    def top(self, vertices: Array, limit: int) -> list[int]:
        ids, self.changed = list(self.changed), set()
        before, now = self._scores[ids].tolist(), _scores(vertices[ids], self._by)
        self._scores[ids] = now
        for id, old, new in zip(ids, before, now.tolist(), strict=True):
            self._entries.discard(old << 32 | id)
            if new:
                self._entries.add(new << 32 | id)
        return [entry & 0xFFFFFFFF for entry in islice(reversed(self._entries), limit)]


def _scores(vertices: Array, by: str) -> Array:
    """0 for an id that is no vertex."""
    return np.asarray(vertices[by].astype(np.int64) << 32 | vertices["degree"])
