"""Lets a graph that is too large for one machine be decomposed in parts, called *shards*, by
h-index iteration (Sarıyüce, Seshadhri and Pınar, PVLDB 2018). Items and groups are as in
`core.order`.

A shard has every group of its *movable* items. The other members of those groups move only when it
is told so. Every bound is at least κ. A group *supports* the members whose bound is its least, and
an item with fewer supporters than its bound falls to the h-index of its groups. Once that holds for
no item in any shard, the bounds are κ.

Supporters are counted, so a hub is not listed again each time that one of its neighbours falls.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, record
from nucleid.core.base.buckets import bucketed
from nucleid.core.base.jit import helper, inline, kernel

UNBOUNDED: Final = 2**31 - 1

_ENDS: Final = record(taken=np.int64, put=np.int64)


class Shard(NamedTuple):
    ids: Array
    """What the whole graph calls each item, in rising order."""
    groups: Array
    starts: Array
    memberships: Array
    """Item x is in the groups `memberships[starts[x] : starts[x + 1]]`."""


class Standing(NamedTuple):
    movable: Array
    bounds: Array
    support: Array
    """0 until an item is first visited."""


class _Queue(NamedTuple):
    """A ring of exactly the movable items that lack support."""

    items: Array
    ends: Array


def build_shard(groups: Array) -> Shard:
    """From a row of member ids for each group."""
    ids, members = np.unique(groups.ravel(), return_inverse=True)
    starts, places = bucketed(members, len(ids))
    return Shard(
        ids, members.astype(np.int32).reshape(groups.shape), starts, places // groups.shape[1]
    )


def standing_at(movable: Array, bounds: Array) -> Standing:
    return Standing(movable, bounds.astype(np.int32), np.zeros(len(bounds), np.int32))


def settle(shard: Shard, standing: Standing, fallen: Array, new_bounds: Array) -> None:
    """Lower the `fallen` items, which are not movable, and then whatever lacks support."""
    short = np.flatnonzero(standing.movable & (standing.support < standing.bounds))
    queue = _Queue(np.empty(len(shard.ids), np.int32), np.zeros(1, _ENDS))
    queue.items[: len(short)], queue.ends["put"] = short, len(short)
    tally = np.empty(len(shard.groups) + 1, np.int32)
    _settle(shard, standing, queue, tally, fallen.astype(np.int32), new_bounds.astype(np.int32))


def audiences(shard: Shard, items: Array, homes: Array, home_count: int) -> Array:
    """Rows (item, home), for each other home that has a member of one of the item's groups."""
    others = (shard.starts[items + 1] - shard.starts[items]) * (shard.groups.shape[1] - 1)
    rows = np.empty((np.minimum(others, home_count).sum(), 2), np.int32)
    last_told = np.full(home_count, NONE, np.int32)
    return rows[: _list_audiences(shard, items, homes, last_told, rows)]


@kernel
def _settle(
    shard: Shard, standing: Standing, queue: _Queue, tally: Array, fallen: Array, new_bounds: Array
) -> None:
    for row in range(len(fallen)):
        _fall(shard, standing, queue, fallen[row], new_bounds[row])
    ends = queue.ends[0]
    while ends.taken < ends.put:
        item = queue.items[ends.taken % len(queue.items)]
        ends.taken += 1
        bound, standing.support[item] = _h_index(shard, standing.bounds, tally, item)
        if bound < standing.bounds[item]:
            _fall(shard, standing, queue, item, bound)


@inline
def _h_index(shard: Shard, bounds: Array, tally: Array, item: int) -> tuple[int, int]:
    """The highest supported bound, and its support."""
    bound = bounds[item]
    for level in range(bound + 1):
        tally[level] = 0
    for place in range(shard.starts[item], shard.starts[item + 1]):
        tally[_level(shard, bounds, shard.memberships[place])] += 1
    support = tally[bound]
    while support < bound:
        bound -= 1
        support += tally[bound]
    return bound, support


@helper
def _fall(shard: Shard, standing: Standing, queue: _Queue, item: int, bound: int) -> None:
    movable, bounds, support = standing
    ends = queue.ends[0]
    for place in range(shard.starts[item], shard.starts[item + 1]):
        group = shard.memberships[place]
        level = _level(shard, bounds, group)
        if level <= bound:
            continue
        for side in range(shard.groups.shape[1]):
            member = shard.groups[group, side]
            if member != item and movable[member] and bounds[member] == level:
                support[member] -= 1
                if support[member] == level - 1:
                    queue.items[ends.put % len(queue.items)] = member
                    ends.put += 1
    bounds[item] = bound


@inline
def _level(shard: Shard, bounds: Array, group: int) -> int:
    level = UNBOUNDED
    for side in range(shard.groups.shape[1]):
        level = min(level, bounds[shard.groups[group, side]])
    return level


@kernel
def _list_audiences(shard: Shard, items: Array, homes: Array, last_told: Array, rows: Array) -> int:
    count = 0
    for item in items:
        last_told[homes[item]] = item
        for place in range(shard.starts[item], shard.starts[item + 1]):
            for side in range(shard.groups.shape[1]):
                home = homes[shard.groups[shard.memberships[place], side]]
                if last_told[home] != item:
                    last_told[home] = item
                    rows[count, 0], rows[count, 1] = item, home
                    count += 1
    return count
