"""Says why each edge between actors is there: the items that they share, and when each acted."""

from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, as_pairs
from nucleid.core.base.jit import kernel
from nucleid.core.base.posts import signal_and_name
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.table import lookup_all
from nucleid.core.stream.actions.cells import NEVER
from nucleid.core.stream.window.window import WindowState


class Actions(NamedTuple):
    """Those by vertices of the frozen graph, on items that an edge shares, by item and time."""

    vertices: Array
    items: Array
    times: Array


class Evidence(NamedTuple):
    """A row for each edge and each item that its ends share, sorted by those."""

    ends: Array
    """The lower vertex first."""
    items: Array
    times: Array
    """When each end acted. Of several actions, the two that are closest, and then latest."""
    item_names: list[str]
    """Sorted, so that nothing here depends on the order of arrival."""
    actions: Actions
    reach: int
    of_vertices: Array
    """How many actions each has in all."""
    of_items: Array
    total: int
    occasions: Array
    """A number for each row, rising from edge to edge. The signals of two posts have the same."""

    @property
    def delays(self) -> Array:
        return np.asarray(np.abs(self.times[:, 0] - self.times[:, 1]))


def find_evidence(window: WindowState, frozen: FrozenGraph) -> Evidence:
    """The window has kept who shares what. Only their closest actions are sought here."""
    state, rows = window.actions, {name: row for row, name in enumerate(frozen.names)}
    named = (
        rows.get(f"{state.prefix}{name}", NONE) if name else NONE for name in state.actor_names
    )
    vertices = np.fromiter(named, np.int32, len(state.actor_names))
    ends, items = np.sort(vertices[state.shares[:, :2]], axis=1), state.shares[:, 2]
    is_edge = ends[:, 0] != NONE
    is_edge[is_edge] = lookup_all(frozen.lean.by_ends, as_pairs(ends[is_edge])) != NONE
    used = sorted(np.unique(items[is_edge]).tolist(), key=window.item_names.__getitem__)
    ranks = np.full(len(state.sizes), NONE, np.int32)
    ranks[used] = np.arange(len(used))
    ends, items = ends[is_edge], ranks[items[is_edge]]
    order = np.lexsort((items, ends[:, 1], ends[:, 0]))
    ends, items = ends[order], items[order]

    every = Actions(vertices[state.actors], np.repeat(ranks, state.sizes), state.times)
    kept = np.flatnonzero((every.items != NONE) & (every.vertices != NONE))
    kept = kept[np.argsort(every.items[kept], kind="stable")]
    actions = Actions(*(column[kept] for column in every))
    times, names = _closest_times(actions, ends, items), [window.item_names[n] for n in used]
    is_plain = np.array([signal_and_name(name)[0] is None for name in names], np.bool_)
    apart = np.where(is_plain[items], items, NONE)
    order, occasions = np.lexsort((apart, *times.T, *ends.T[::-1])), np.zeros(len(ends), np.int64)
    occasions[firsts(*ends[order].T, *times[order].T, apart[order])] = 1
    occasions[order] = occasions.cumsum()
    of_vertices = np.bincount(every.vertices + 1, minlength=len(frozen.names) + 1)[1:]
    counts = of_vertices, state.sizes[used], len(state.times)
    return Evidence(ends, items, times, names, actions, state.reach, *counts, occasions)


def firsts(*keys: Array) -> Array:
    """The rows at which any of these columns takes a new value."""
    differs = np.ones(len(keys[0]), np.bool_)
    differs[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return np.flatnonzero(differs)


def _closest_times(actions: Actions, ends: Array, items: Array) -> Array:
    seats = actions.items.astype(np.int64) << 32 | actions.vertices
    order, wanted = np.argsort(seats, kind="stable"), items.astype(np.int64)[:, None] << 32 | ends
    starts, stops = (seats[order].searchsorted(wanted, side) for side in ("left", "right"))
    found = np.empty((len(ends), 2), np.int64)
    _merge_times(actions.times[order], starts, stops, found)
    return found


@kernel
def _merge_times(times: Array, starts: Array, stops: Array, found: Array) -> None:
    """Each row has two sorted stretches of `times`. Find the closest two, and then the latest."""
    for row in range(len(found)):
        a, b, best = starts[row, 0], starts[row, 1], (NEVER, 0, 0)
        while a < stops[row, 0] and b < stops[row, 1]:
            rank = abs(times[a] - times[b]), -max(times[a], times[b]), times[a]
            if rank < best:
                best, found[row, 0], found[row, 1] = rank, times[a], times[b]
            if times[a] < times[b]:
                a += 1
            else:
                b += 1
