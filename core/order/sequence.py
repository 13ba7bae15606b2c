"""Keeps the items in sequence, so that repair can move one, or ask which of two comes first, in
about constant time. Each level is a linked list, whose items carry rising *labels*.

An item's key holds its level above its label, so keys sort exactly as the sequence does. Labels
leave gaps, and a closed gap is reopened by spreading out just the items around it. The more items
an order has room for, the narrower its gaps, so that a level of any size has labels to spare.
"""

from functools import partial
from math import log
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, grown, record
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.base.threads import in_parts
from nucleid.core.order.costs import RELABEL_PER_ITEM

LABEL_BITS: Final = 45
LABEL_MASK: Final = (1 << LABEL_BITS) - 1
TOP: Final = 1 << 16
"""The level of a new item. A real κ this high would take more than 2^31 edges."""
ABSENT: Final = 0
"""The key of an id that is not in use."""
LIFT: Final = 1 << 62
"""Set in the key of a candidate, while `promote` scans its level."""
MOST_HEIGHT: Final = 255

_WIDEST_GAP: Final = 1 << 19
_SPARE: Final = 16  # Items take at most one part in this many of the labels, when evenly spaced.

# What an order does with an edit.
OFF: Final = 0
REPAIRING: Final = 1
STALE: Final = 2  # It will be peeled afresh, so it ignores the rest of the batch.

# An item's flags.
QUEUED: Final = 1
IN_HEAP: Final = 2
EVICTED: Final = 4

_ITEM = record(
    owned=np.int32,
    support=np.int32,  # A lower bound on the number of its groups at its own level.
    live=np.int32,  # See `promote`; 0 between batches, as are the flags.
    previous=np.int32,
    next=np.int32,
    flags=np.int8,
)
_LEVEL = record(first=np.int32, last=np.int32, votes=np.int32)
_TALLY = record(
    r=np.int64,
    mode=np.int64,
    count=np.int64,
    labels=np.int64,  # Labels lie strictly between 0 and this.
    gap=np.int64,
    sparsity=np.float64,  # A run of n items is spread out once it has n to this power of labels.
    shortlist=np.int64,  # See `hubs`.
    warm_from=np.int64,  # No vertex at this level or above is in a cold part; see `hubs`.
    arrivals=np.int64,
    queue_head=np.int64,
    queued=np.int64,
    heap_size=np.int64,
    work=np.int64,  # What this batch has cost so far, in the units of `costs`.
    budget=np.int64,
    relabels=np.int64,
    patches=np.int64,
)


class Peeling(NamedTuple):
    """A valid sequence with no labels or links. Every array follows the order of `items`."""

    items: Array
    numbers: Array
    owned: Array
    support: Array


class Order(NamedTuple):
    keys: Array
    heights: Array
    """Each level again, in a byte that stops at MOST_HEIGHT. Only nucleus has them: see `patch`."""
    items: Array
    levels: Array
    queue: Array
    heap: Array
    evictions: Array
    tally: Array

    def with_room(self, items: int) -> "Order":
        if items <= len(self.keys):
            return self
        keys = grown(self.keys, items)
        _fit_spacing(self.tally, len(keys))
        # Scratch is mostly empty: copying only its used part leaves the rest unmapped.
        queue, heap, evictions = (np.zeros(len(keys), Id) for _ in range(3))
        queued, heap_size = self.tally["queued"][0], self.tally["heap_size"][0]
        queue[:queued], heap[:heap_size] = self.queue[:queued], self.heap[:heap_size]
        heights = grown(self.heights, len(keys) if self.tally["r"][0] == 3 else 0)
        items_grown = grown(self.items, len(keys))
        return Order(keys, heights, items_grown, self.levels, queue, heap, evictions, self.tally)

    def loaded(self, peeling: Peeling, items: int, threads: int = 1) -> "Order":
        """An order with these settings that holds `peeling`, with room for `items` ids."""
        order = new_order(self.tally).with_room(items)
        in_parts(threads, partial(_load, order, peeling), len(peeling.items))
        order.tally["count"] = len(peeling.items)
        return order


def new_order(tally: Array) -> Order:
    for field in ("count", "queue_head", "queued", "heap_size"):
        tally[field] = 0
    levels = np.full(3 * TOP, NONE, np.int32).view(_LEVEL)
    keys, heights, scratch = np.zeros(0, np.int64), np.zeros(0, np.uint8), np.zeros(0, Id)
    return Order(keys, heights, np.zeros(0, _ITEM), levels, scratch, scratch, scratch, tally)


def order_tally(r: int, labels: int, shortlist: int) -> Array:
    tally = np.zeros(1, _TALLY)
    tally["r"], tally["shortlist"], tally["labels"] = r, shortlist, labels
    _fit_spacing(tally, 0)
    return tally


def _fit_spacing(tally: Array, items: int) -> None:
    """Both shrink so that even a level of all the items is sparse enough."""
    share, items = int(tally["labels"][0]) // _SPARE, max(items, 2)
    tally["gap"] = min(max(share // items, 2), _WIDEST_GAP)
    tally["sparsity"] = min(log(max(share, items), items), 2)


@kernel
def _load(order: Order, peeling: Peeling, start: int, end: int) -> None:
    """Labels rise through the middle of their range, so every level can grow at both ends."""
    tally, count = order.tally[0], len(peeling.items)
    step = min(tally.gap, tally.labels // (count + 1))
    low = (tally.labels - step * (count + 1)) >> 1
    ids, numbers = peeling.items, peeling.numbers
    for place in range(start, end):
        later = ids[min(place + 16, count - 1)]
        prefetch(order.keys, later)
        prefetch(order.items, later)
        id, level, item = ids[place], numbers[place], order.items[ids[place]]
        order.keys[id] = np.int64(level) << LABEL_BITS | low + (place + 1) * step
        set_height(order, id, level)
        item.owned, item.support = peeling.owned[place], peeling.support[place]
        if place > 0 and numbers[place - 1] == level:
            item.previous = ids[place - 1]
        else:
            item.previous, order.levels[level].first = NONE, id
        if place + 1 < count and numbers[place + 1] == level:
            item.next = ids[place + 1]
        else:
            item.next, order.levels[level].last = NONE, id


@inline
def level_of(order: Order, item: int) -> int:
    return int(order.keys[item] >> LABEL_BITS)


@inline
def set_height(order: Order, item: int, level: int) -> None:
    if len(order.heights):
        order.heights[item] = min(level, MOST_HEIGHT)


@inline
def _join(order: Order, level: int, before: int, after: int) -> None:
    if before == NONE:
        order.levels[level].first = after
    else:
        order.items[before].next = after
    if after == NONE:
        order.levels[level].last = before
    else:
        order.items[after].previous = before


@inline
def unlink(order: Order, item: int) -> None:
    level = level_of(order, item)
    if level != TOP:  # New items are in no list.
        _join(order, level, order.items[item].previous, order.items[item].next)


@inline
def _free_labels(order: Order, before: int, after: int) -> tuple[int, int]:
    low = 0 if before == NONE else order.keys[before] & LABEL_MASK
    high = order.tally[0].labels if after == NONE else order.keys[after] & LABEL_MASK
    return low, high


@inline
def insert(order: Order, item: int, level: int, before: int) -> None:
    """Place an unlinked item just after `before`, or at the head of the level if that is NONE."""
    after = order.levels[level].first if before == NONE else order.items[before].next
    set_height(order, item, level)
    _join(order, level, before, item)
    _join(order, level, item, after)
    low, high = _free_labels(order, before, after)
    step = (high - low) >> 1
    if step == 0:
        _relabel_around(order, item, level)
        return
    if before != NONE or after != NONE:
        step = min(step, order.tally[0].gap)
    order.keys[item] = level << LABEL_BITS | (high - step if before == NONE else low + step)


@helper
def move(order: Order, item: int, level: int, before: int) -> None:
    unlink(order, item)
    insert(order, item, level, before)


@helper
def _relabel_around(order: Order, item: int, level: int) -> None:
    """Double a run until it is sparse enough, and spread it out.

    A longer run must be sparser, so many insertions pass before its parts need spreading again.
    """
    items, tally = order.items, order.tally[0]
    if tally.work > tally.budget:  # A peel will give new labels to all.
        tally.mode = STALE
        order.keys[item] = level << LABEL_BITS | 1
        return
    first, last, count, next_try = item, item, 1, 2
    while True:
        before, after = items[first].previous, items[last].next
        if before == NONE and after == NONE:
            # A whole level goes to the middle, since most moves are to one of its ends.
            margin = max(tally.labels - 2 * (count + 1), 0) >> 2
            low, high = margin, tally.labels - margin
            break
        if count >= next_try:
            low, high = _free_labels(order, before, after)
            if high - low > 2 * (count + 1.0) ** tally.sparsity:
                break
            next_try *= 2
        if before != NONE:
            first, count = before, count + 1
        if after != NONE:
            last, count = after, count + 1
    step = (high - low) // (count + 1)
    for place in range(1, count + 1):
        order.keys[first] = level << LABEL_BITS | low + place * step
        first = items[first].next
    tally.relabels += 1
    tally.work += RELABEL_PER_ITEM * count


@inline
def enqueue(order: Order, item: int) -> None:
    """Ask `settle` to recount the item's support."""
    if not order.items[item].flags & QUEUED:
        order.items[item].flags |= QUEUED
        tally = order.tally[0]
        tail = tally.queue_head + tally.queued
        order.queue[tail if tail < len(order.queue) else tail - len(order.queue)] = item
        tally.queued += 1


@inline
def dequeue(order: Order) -> int:
    tally = order.tally[0]
    item = order.queue[tally.queue_head]
    order.items[item].flags &= ~QUEUED
    tally.queued -= 1
    tally.queue_head += 1
    if tally.queued == 0 or tally.queue_head == len(order.queue):
        tally.queue_head = 0
    return int(item)


@inline
def upcoming(order: Order, ahead: int) -> int:
    """A guess at what `dequeue` will give after `ahead` more calls; always a valid id."""
    place = order.tally[0].queue_head + min(ahead, order.tally[0].queued - 1)
    return int(order.queue[min(max(place, 0), len(order.queue) - 1)])


@inline
def earliest(order: Order, found: Array, group: int, r: int) -> int:
    """The least key among the other members of a listed group."""
    key = order.keys[found[group, 0]]
    if r > 1:
        key = min(key, order.keys[found[group, 1]])
    if r > 2:
        key = min(key, order.keys[found[group, 2]])
    return int(key)
