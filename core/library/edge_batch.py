"""Turns a large batch of a user's edges into distinct pairs of slots, with one step in Python for
each distinct vertex and none for an edge.
"""

from typing import Any, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.jit import inline, kernel
from nucleid.core.library.vertex_ids import Key, VertexIds

_MIXER = 0x2545F4914F6CDD1D


class EdgeBatch(NamedTuple):
    keys: Array
    """Distinct, and either all integers or all strings. Some may be in no edge."""
    ends: Array
    """Two places in `keys` for each edge, end to end. Repeats and self-loops are still there."""

    @staticmethod
    def of_integers(ends: Array) -> "EdgeBatch":
        """`ends` is flat, and its values fit in 64 signed bits."""
        ends = np.require(ends, np.int64, ["C", "W", "A", "E"])
        # Ids are mostly numbered from about 0, and can then be their own places.
        highest = int(ends.view(np.uint64).max(initial=0))
        if highest <= 2 * len(ends):
            return EdgeBatch(np.arange(highest + 1), ends)
        keys, places = np.empty_like(ends), np.empty_like(ends)
        table = np.zeros(2 << (len(ends) - 1).bit_length(), Id)
        return EdgeBatch(keys[: _number_distinct(ends, table, keys, places)], places)

    @staticmethod
    def of_arrow(ends: Any) -> "EdgeBatch":
        """`ends` is an Arrow array of text, with no nulls."""
        coded = ends.dictionary_encode()
        keys = coded.dictionary.to_numpy(zero_copy_only=False)
        return EdgeBatch(keys, coded.indices.to_numpy().astype(np.int64))

    @staticmethod
    def of_keys(ends: list[Key]) -> "EdgeBatch":
        kinds = set(map(type, ends))
        if str not in kinds:
            return EdgeBatch.of_integers(np.array(ends, np.int64))
        texts = list(map(str, ends)) if int in kinds else ends
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        coded = np.fromiter(map(places.__getitem__, texts), np.int64, len(texts))
        return EdgeBatch(np.array(list(places), object), coded)

    def distinct_edges(self, ids: VertexIds, adding: bool) -> Array:
        """Unknown vertices get slots when `adding`, and otherwise their edges are left out."""
        degrees = np.zeros(len(self.keys), np.int64)
        _count_ends(self.ends, degrees)
        used = np.flatnonzero(degrees)
        # Slots that rise with degree put the vertices and edges that are read most side by side.
        used = used[np.argsort(np.minimum(degrees[used], 2**16 - 1).astype("u2"), kind="stable")]
        slots = np.full(len(self.keys), NONE)
        slots[used] = (ids.enter_all if adding else ids.find_all)(self.keys[used].tolist())
        packed = np.empty(len(self.ends) // 2, np.int64)
        packed = packed[: _pack(self.ends, slots, packed)]
        packed.sort()
        pairs = np.empty((len(packed), 2), Id)
        return pairs[: _unpack_distinct(packed, pairs)]


@kernel
def _number_distinct(ends: Array, table: Array, keys: Array, places: Array) -> int:
    """`table` holds places from 1. While keys are few, only its start is used, which is cached."""
    count, mask = 0, min(len(table), 1024) - 1
    for end in range(len(ends)):
        if 2 * count > mask:
            table[: mask + 1] = 0
            mask = min(4 * (mask + 1), len(table)) - 1
            for place in range(count):
                table[_bucket(table, mask, keys, keys[place])] = place + 1
        bucket = _bucket(table, mask, keys, ends[end])
        if table[bucket] == 0:
            keys[count], table[bucket] = ends[end], count + 1
            count += 1
        places[end] = table[bucket] - 1
    return count


@inline
def _bucket(table: Array, mask: int, keys: Array, key: int) -> int:
    mixed = (key ^ key >> 32) * _MIXER
    bucket = (mixed ^ mixed >> 29) * _MIXER >> 30 & mask
    while table[bucket] != 0 and keys[table[bucket] - 1] != key:
        bucket = bucket + 1 & mask
    return bucket


@kernel
def _count_ends(ends: Array, degrees: Array) -> None:
    for place in range(0, len(ends), 2):
        u, v = ends[place], ends[place + 1]
        degrees[u] += u != v
        degrees[v] += u != v


@kernel
def _pack(ends: Array, slots: Array, packed: Array) -> int:
    count = 0
    for place in range(0, len(ends), 2):
        u, v = slots[ends[place]], slots[ends[place + 1]]
        packed[count] = min(u, v) << 32 | max(u, v)
        count += (u != v) & (min(u, v) != NONE)
    return count


@kernel
def _unpack_distinct(packed: Array, pairs: Array) -> int:
    count, last = 0, NONE
    for pair in packed:
        pairs[count, 0], pairs[count, 1] = pair >> 32, pair & 0xFFFFFFFF
        count, last = count + (pair != last), pair
    return count
