"""Finds the edges that a stream of events leaves, for a graph that is too large for memory.

Memory holds only the vertices and one chunk of events. Events are logged to disk as they come, then
dealt by edge into buckets of about a chunk each, where the last event in each direction decides.
The edges are then read in sequential passes.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array, grown, record
from nucleid.core.base.events import ADD, REMOVE, REMOVE_ALL, REMOVE_VERTEX, Events
from nucleid.core.base.names import Names
from nucleid.core.iterative.sketches import EDGE_STATE, hash_ranks

_EVENT: Final = record(edge=np.int64, added_at=np.int64)  # Serials start at 1; a removal has 0.
_FALLS: Final = 1 << 31  # The bit of `edge` that says that the greater end came first.
_LOW_END: Final = _FALLS - 1
_GOLDEN_RATIO: Final = np.uint64(0x9E3779B97F4A7C15)


class EdgeSpill:
    """Call `apply` any number of times, then `settle` once, then make passes."""

    def __init__(self, folder: Path, chunk_edges: int) -> None:
        self._folder, self._chunk_edges = folder, chunk_edges
        self._log, self._state = folder / "events", folder / "edges"
        self._log.touch()
        self._names = Names()
        self._cleared_at = np.zeros(0, np.int64)
        self._events = self._all_cleared_at = 0

    def apply(self, events: Events) -> None:
        u, v = (self._names.intern(ends).astype(np.int64) for ends in (events.us, events.vs))
        ops, serials = np.array(events.ops, np.int8), self._events + 1 + np.arange(len(events))
        self._events += len(events)
        self._cleared_at = grown(self._cleared_at, len(self._names))
        np.maximum.at(self._cleared_at, u[ops == REMOVE_VERTEX], serials[ops == REMOVE_VERTEX])
        rows = np.empty(len(events), _EVENT)
        rows["edge"] = np.minimum(u, v) << 32 | np.maximum(u, v) | (u > v) * _FALLS
        rows["added_at"] = np.where(ops == ADD, serials, 0)
        self._all_cleared_at = int(serials[ops == REMOVE_ALL].max(initial=self._all_cleared_at))
        rows, removals = rows[u != v], np.flatnonzero(ops[u != v] == REMOVE)
        other_way = rows[removals]
        other_way["edge"] ^= _FALLS
        _append(self._log, np.insert(rows, removals, other_way))

    def settle(self) -> list[str]:
        """Write the edges that are left. Return the names, by the numbers that those rows use."""
        names = list(self._names)
        ranks = hash_ranks(names)
        self._state.touch()
        for bucket in self._deal():
            rows = _last_of_each(np.fromfile(bucket, _EVENT))
            bucket.unlink()
            u, v = rows["edge"] >> 32, rows["edge"] & _LOW_END
            cleared_at = np.maximum(self._cleared_at[u], self._cleared_at[v])
            present = rows["added_at"] > np.maximum(cleared_at, self._all_cleared_at)
            edges = np.unique(rows["edge"][present] & ~_FALLS)
            state = np.zeros(len(edges), EDGE_STATE)
            state["u"], state["v"] = ranks[edges >> 32], ranks[edges & _LOW_END]
            _append(self._state, state)
        return [names[id] for id in np.argsort(ranks).tolist()]

    def read(self) -> Iterator[Array]:
        return _chunks(self._state, EDGE_STATE, self._chunk_edges)

    def rewrite(self) -> Iterator[Array]:
        """Like `read`, but what is written to a chunk is stored before the next one comes."""
        with self._state.open("r+b") as out:
            for chunk in self.read():
                yield chunk
                out.write(chunk.tobytes())

    def _deal(self) -> list[Path]:
        count = self._events // self._chunk_edges + 1
        paths = [self._folder / f"bucket-{number}" for number in range(count)]
        for chunk in _chunks(self._log, _EVENT, self._chunk_edges):
            rows = _last_of_each(chunk)  # Or one much repeated edge would swell its bucket.
            hashes = (rows["edge"] & ~_FALLS).astype(np.uint64) * _GOLDEN_RATIO >> np.uint64(32)
            buckets = hashes % np.uint64(count)
            order = np.argsort(buckets)
            numbers, starts = np.unique(buckets[order], return_index=True)
            for number, part in zip(numbers, np.split(rows[order], starts[1:]), strict=True):
                _append(paths[number], part)
        self._log.unlink()
        return [path for path in paths if path.exists()]


def _last_of_each(rows: Array) -> Array:
    latest_first = rows[::-1]
    return np.asarray(latest_first[np.unique(latest_first["edge"], return_index=True)[1]])


def _append(path: Path, rows: Array) -> None:
    with path.open("ab") as out:
        out.write(rows.tobytes())


def _chunks(path: Path, row: np.dtype[np.void], size: int) -> Iterator[Array]:
    with path.open("rb") as file:
        while len(chunk := np.fromfile(file, row, size)):
            yield chunk
