"""The compiled part of `window`: it finds which pairs have been seen often enough, lately enough.

A sighting is one event that adds a pair of vertices, with its time.

A pair keeps only its latest `min_count` sightings, oldest first, because its edge is present
exactly while the oldest of those is inside the window. A heap orders pairs by that oldest time.
Each event first expires its own pair's old sightings, so its outcome does not depend on where the
batch ends; all other pairs expire together when it does.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, record
from nucleid.core.base.events import ADD, NO_TIME, REMOVE
from nucleid.core.base.heap import remove_at, sift_up
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.graph.edges import link_edge, unlink_edge
from nucleid.core.graph.layer import Layer, cofaces
from nucleid.core.graph.table import lookup

OUTCOMES: Final = (
    "added",
    "duplicate",
    "pending",
    "late",
    "removed",
    "absent",
    "self_loop",
    "vertex_removed",
)
_ADDED, _DUPLICATE, _PENDING, _LATE, _REMOVED, _ABSENT, _SELF_LOOP, _VERTEX_REMOVED = range(8)

PAIR: Final = record(
    oldest=np.int32,
    newest=np.int32,
    count=np.int32,
    present=np.bool_,  # As the maintainer was last told.
    touched=np.bool_,
)
SIGHTING: Final = record(time=np.int64, next=np.int32)
TALLY: Final = record(
    width=np.int64,  # 0 if nothing expires.
    min_count=np.int64,
    watermark=np.int64,
    sightings=np.int64,
    high=np.int64,  # As in a `Layer`: these two hand out the rows of `sightings`.
    free=np.int64,
    heap_size=np.int64,
    touched=np.int64,
)


class SeenPairs(NamedTuple):
    layer: Layer
    """The pairs with a sighting, listed under their ends."""
    by_ends: Array
    pairs: Array
    sightings: Array
    heap: Array
    due: Array
    """The heap's keys."""
    places: Array
    touched: Array
    outcomes: Array
    tally: Array


@kernel
def record_events(
    seen: SeenPairs, ops: Array, us: Array, vs: Array, times: Array, start: int
) -> int:
    """Return where it stopped: before the end if the layer needs more room."""
    tally = seen.tally[0]
    for event in range(start, len(ops)):
        op, u, v, time = ops[event], us[event], vs[event], times[event]
        tally.watermark = max(tally.watermark, time)
        if op != ADD and op != REMOVE:
            for entry in cofaces(seen.layer, u):
                _clear(seen, entry.clique)
            outcome = _VERTEX_REMOVED
        elif u == v:
            outcome = _SELF_LOOP
        elif op == REMOVE:
            pair = lookup(seen.by_ends, u, v)
            outcome = _REMOVED if pair != NONE and _clear(seen, pair) else _ABSENT
        elif time <= _horizon(seen):
            outcome = _LATE
        else:
            pair = lookup(seen.by_ends, u, v)
            if pair == NONE:
                pair = link_edge(seen.layer, seen.by_ends, u, v)
                if pair == NONE:
                    return event
            outcome = _sight(seen, pair, time if tally.width else 0)
        seen.outcomes[outcome] += 1
    return len(ops)


@kernel
def expire(seen: SeenPairs) -> None:
    while seen.tally[0].heap_size > 0 and seen.due[seen.heap[0]] <= _horizon(seen):
        _forget_until(seen, seen.heap[0], _horizon(seen))


@kernel
def close_batch(seen: SeenPairs, changes: Array, ends: Array) -> None:
    """For each touched pair, give its ends and whether its edge came (1), went (-1) or neither."""
    tally = seen.tally[0]
    for row in range(tally.touched):
        pair = seen.touched[row]
        state = seen.pairs[pair]
        present = state.count == tally.min_count
        changes[row] = np.int8(present) - np.int8(state.present)
        ends[row, 0], ends[row, 1] = seen.layer.faces[pair, 0], seen.layer.faces[pair, 1]
        state.present, state.touched = present, False
        if state.count == 0:
            unlink_edge(seen.layer, seen.by_ends, pair, ends[row, 0], ends[row, 1])
    tally.touched = 0


@kernel
def list_sightings(pairs: Array, sightings: Array, times: Array) -> None:
    """The times of each pair in turn, oldest first."""
    end = 0
    for state in pairs:
        sighting = state.oldest
        for _ in range(state.count):
            times[end] = sightings[sighting].time
            sighting = sightings[sighting].next
            end += 1


@inline
def _horizon(seen: SeenPairs) -> int:
    """Sightings at or before this time have expired."""
    tally = seen.tally[0]
    return int(tally.watermark - tally.width) if tally.width else NO_TIME - 1


@inline
def _clear(seen: SeenPairs, pair: int) -> bool:
    """Forget every sighting, and return whether the edge was present."""
    _forget_until(seen, pair, _horizon(seen))
    present = seen.pairs[pair].count == seen.tally[0].min_count
    _forget_until(seen, pair, -NO_TIME)
    return bool(present)


@helper
def _forget_until(seen: SeenPairs, pair: int, horizon: int) -> None:
    state, count = seen.pairs[pair], seen.pairs[pair].count
    while state.count > 0 and seen.sightings[state.oldest].time <= horizon:
        _drop_oldest(seen, pair)
    if state.count < count:
        _touch(seen, pair, count > 0)


@inline
def _sight(seen: SeenPairs, pair: int, time: int) -> int:
    _forget_until(seen, pair, _horizon(seen))
    state, min_count = seen.pairs[pair], seen.tally[0].min_count
    count = state.count
    _insert(seen, pair, time)
    if state.count > min_count:
        _drop_oldest(seen, pair)
    _touch(seen, pair, count > 0)
    return _DUPLICATE if count == min_count else _ADDED if state.count == min_count else _PENDING


@inline
def _insert(seen: SeenPairs, pair: int, time: int) -> None:
    state, sightings, tally = seen.pairs[pair], seen.sightings, seen.tally[0]
    if tally.sightings < tally.high:
        new, tally.free = tally.free, sightings[tally.free].next
    else:
        new, tally.high = tally.high, tally.high + 1
    sightings[new].time = time
    if state.count == 0:
        state.oldest = state.newest = new
    elif time >= sightings[state.newest].time:
        sightings[state.newest].next, state.newest = new, new
    elif time <= sightings[state.oldest].time:
        sightings[new].next, state.oldest = state.oldest, new
    else:
        before = state.oldest
        while sightings[sightings[before].next].time < time:
            before = sightings[before].next
        sightings[new].next, sightings[before].next = sightings[before].next, new
    state.count += 1
    tally.sightings += 1


@inline
def _drop_oldest(seen: SeenPairs, pair: int) -> None:
    state, tally = seen.pairs[pair], seen.tally[0]
    oldest = state.oldest
    state.oldest = seen.sightings[oldest].next
    seen.sightings[oldest].next, tally.free = tally.free, oldest
    state.count -= 1
    tally.sightings -= 1


@helper
def _touch(seen: SeenPairs, pair: int, in_heap: bool) -> None:
    """The pair's sightings have changed: look at it when the batch closes, and reschedule it."""
    state, tally = seen.pairs[pair], seen.tally[0]
    if not state.touched:
        state.touched = True
        seen.touched[tally.touched] = pair
        tally.touched += 1
    if not tally.width:
        return
    if in_heap:
        tally.heap_size -= 1
        remove_at(seen.heap, seen.due, seen.places, seen.places[pair], tally.heap_size)
    if state.count > 0:
        seen.due[pair] = seen.sightings[state.oldest].time
        sift_up(seen.heap, seen.due, seen.places, tally.heap_size, pair)
        tally.heap_size += 1
