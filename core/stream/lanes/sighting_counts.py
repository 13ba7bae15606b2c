"""How often each edge has been seen, as the last finished batch left it, for queries to read.

Most edges are seen once, so only the others are stored.
"""

import numpy as np

from nucleid.core.base.arrays import NONE, Array, as_pairs
from nucleid.core.base.jit import kernel
from nucleid.core.graph.table import discard, lookup, lookup_all, new_table, reserved_table, store


class SightingCounts:
    def __init__(self, edges: Array, counts: Array) -> None:
        self._table, self._size = new_table(0, np.int64), 0
        self.make_room(counts)
        self.update(edges, counts)

    def make_room(self, counts: Array) -> None:
        """For `update`. Readers may run during this."""
        stored = np.count_nonzero((counts != 1) & (counts != NONE))
        self._table = reserved_table(self._table, self._size + int(stored))

    def update(self, pairs: Array, counts: Array) -> None:
        """NONE is for a pair that is no edge. No reader may run during this."""
        self._size += _update(self._table, pairs, counts)

    def of(self, vertex: int, neighbours: Array) -> Array:
        pairs = as_pairs(np.column_stack([np.full_like(neighbours, vertex), neighbours]))
        counts = lookup_all(self._table, pairs)
        return np.where(counts == NONE, 1, counts)


@kernel
def _update(table: Array, pairs: Array, counts: Array) -> int:
    """Return how many entries the table gained."""
    gained = 0
    for row in range(len(pairs)):
        u, v = pairs[row, 0], pairs[row, 1]
        gained -= lookup(table, u, v) != NONE
        if counts[row] in (1, NONE):
            discard(table, u, v)
        else:
            store(table, u, v, counts[row])
            gained += 1
    return gained
