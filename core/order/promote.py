"""Raising items until none owns more than κ groups, so that no κ is too low.

Each level k is scanned in order, visiting only what is in the heap. A group is *live* while each
member is a *candidate* for level k + 1 or lies beyond the scan. An item with more than k live
groups becomes a candidate and hands each to its next member that is not one. Any other item stays,
and its live groups die; a candidate so left with k is *evicted*, to just after it, and kills its
own in turn. Candidates that survive the scan rise.

`live` counts a candidate's live groups, and for any other item those handed to it. Moves wait for
the end of the level, so that keys hold still during the scan.
"""

from nucleid.core.arrays import NONE, Array
from nucleid.core.graph.graph import Graph
from nucleid.core.heap import remove_at, sift_up
from nucleid.core.jit import helper, inline
from nucleid.core.journal import Journal, note
from nucleid.core.order.edit import still_repairing
from nucleid.core.order.hubs import list_warm_groups, warm_at_neighbour
from nucleid.core.order.sequence import (
    ABSENT,
    CANDIDATE,
    EVICTED,
    IN_HEAP,
    LABEL_BITS,
    Order,
    earliest,
    level_of,
    move,
)


@helper
def promote(graph: Graph, order: Order, journal: Journal) -> None:
    tally = order.tally[0]
    suspects, tally.heap_size = tally.heap_size, 0
    for item in order.heap[:suspects]:
        order.items[item].flags = 0
        if order.keys[item] != ABSENT and order.items[item].owned > level_of(order, item):
            _push(order, item)
    while tally.heap_size > 0 and still_repairing(order):
        _scan_level(graph, order, journal, level_of(order, order.heap[0]))


@inline
def _push(order: Order, item: int) -> None:
    if not order.items[item].flags & IN_HEAP:
        order.items[item].flags |= IN_HEAP
        sift_up(order.heap, order.keys, None, order.tally[0].heap_size, item)
        order.tally[0].heap_size += 1


@inline
def _pop(order: Order) -> int:
    item = order.heap[0]
    order.items[item].flags &= ~IN_HEAP
    order.tally[0].heap_size -= 1
    remove_at(order.heap, order.keys, None, 0, order.tally[0].heap_size)
    return int(item)


@inline
def _scan_level(graph: Graph, order: Order, journal: Journal, level: int) -> None:
    candidates = evictions = 0
    while order.tally[0].heap_size > 0 and level_of(order, order.heap[0]) == level:
        if not still_repairing(order):
            return
        item = _pop(order)
        counts = order.items[item]
        if counts.owned + counts.live > level:
            _nominate(graph, order, item)
            order.queue[candidates] = item  # `settle` has finished with the queue.
            candidates += 1
        elif counts.live > 0:
            evictions = _stay(graph, order, item, evictions)
    _place_evicted(order, level, order.evictions[:evictions])
    _raise_survivors(order, journal, level + 1, order.queue[:candidates])


@inline
def _next_holder(order: Order, found: Array, group: int, scan: int) -> tuple[bool, int]:
    """Whether a group is live, and its next member at the scan's level that is no candidate."""
    holder, holder_key = NONE, ((scan >> LABEL_BITS) + 1) << LABEL_BITS
    for side in range(order.tally[0].r):
        member = found[group, side]
        key = order.keys[member]
        if key <= scan:
            if key >> LABEL_BITS < scan >> LABEL_BITS or not order.items[member].flags & CANDIDATE:
                return False, NONE
        elif key < holder_key:
            holder, holder_key = member, key
    return True, holder


@inline
def _nominate(graph: Graph, order: Order, item: int) -> None:
    groups = list_warm_groups(graph, order, item)
    counts = order.items[item]
    counts.live += counts.owned
    counts.flags |= CANDIDATE
    for group in range(groups):
        live, holder = _next_holder(order, graph.found, group, order.keys[item])
        if holder != NONE:
            order.items[holder].live += 1
            _push(order, holder)
        if live and order.tally[0].r == 1:
            warm_at_neighbour(graph, item, group)


@inline
def _stay(graph: Graph, order: Order, item: int, evictions: int) -> int:
    """Append the item to `order.evictions`, then all that it evicts. Return the new length."""
    r, found, scan = order.tally[0].r, graph.found, order.keys[item]
    level = scan >> LABEL_BITS
    order.evictions[evictions] = item
    done, evictions = evictions, evictions + 1
    while done < evictions:
        killer = order.evictions[done]
        done += 1
        owned = 0
        for group in range(list_warm_groups(graph, order, killer)):
            live, holder = _next_holder(order, found, group, scan)
            if not live:
                continue
            owned += 1
            if killer != item and holder != NONE:
                order.items[holder].live -= 1
            owner_key = min(earliest(order, found, group, r), order.keys[killer])
            for side in range(r):
                member = found[group, side]
                if order.keys[member] < scan:
                    candidate = order.items[member]
                    candidate.owned -= order.keys[member] == owner_key
                    candidate.live -= 1
                    if candidate.live == level:
                        order.evictions[evictions] = member
                        evictions += 1
        counts = order.items[killer]
        counts.owned, counts.live = owned, 0
        counts.flags = 0 if killer == item else EVICTED
    return evictions


@inline
def _place_evicted(order: Order, level: int, evictions: Array) -> None:
    before = NONE
    for item in evictions:
        if order.items[item].flags & EVICTED:
            order.items[item].flags = 0
            move(order, item, level, before)
        before = item


@inline
def _raise_survivors(order: Order, journal: Journal, level: int, candidates: Array) -> None:
    # Last first, each to the head, keeps their order and leaves full gaps between them.
    for item in candidates[::-1]:
        counts = order.items[item]
        if counts.flags & CANDIDATE:
            counts.support, counts.live, counts.flags = counts.live, 0, 0
            move(order, item, level, NONE)
            note(journal, order.tally[0].r, item, 0)
            if counts.owned > level:
                _push(order, item)
