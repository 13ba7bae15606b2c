"""Raises the items whose number κ has become too low, until none owns more than κ groups.

The package's docstring defines items, groups, owners and levels. Each level k is scanned in order,
to find the *candidates* for level k + 1. A group is *live* while each of its members is a candidate
or has not been passed by the scan. In plain steps:

    for each level k, from the lowest, where some item owns more than k groups:
        for each item of level k, in order:
            if it has more than k live groups:
                it becomes a candidate
            else:
                it stays, so its live groups die
                while some candidate has only k live groups left:
                    evict it: it goes back into level k at the scan's place, and its groups die
        move the remaining candidates, in order, to the head of level k + 1

What the tuning adds:

- A level can hold most of the graph, so the scan visits only the items in a heap: those that own
  too many groups, and those that a candidate has *handed* a live group to. A candidate hands each
  to its earliest member that is not a candidate.
- `live` counts a candidate's live groups, and for any other item those handed to it. So the test
  above is `owned + live > k`, with no need to list the item's groups.
- Moves wait for the end of the level, so that keys hold still during the scan. Meanwhile one bit
  in its key (`LIFT`) makes a candidate compare as if the scan had not passed it. So a group is
  live just when its least key is past the scan.
- An evicted candidate lists its groups a second time. Keeping them would take far more memory.
- A scan of nucleus that takes long is broken off, and its region is peeled (see `patch_peel`).
"""

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.heap import remove_at, sift_up
from nucleid.core.base.jit import inline
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.groups import prefetch_groups
from nucleid.core.order.edit import still_repairing
from nucleid.core.order.hubs import list_warm_groups, prefetch_list, warm_at_neighbour
from nucleid.core.order.journal import Journal, note
from nucleid.core.order.patch import Patch
from nucleid.core.order.patch_peel import charge_level, peel_patch
from nucleid.core.order.sequence import (
    ABSENT,
    EVICTED,
    IN_HEAP,
    LABEL_BITS,
    LIFT,
    Order,
    level_of,
    move,
)


@inline
def promote(graph: Graph, order: Order, r: int, patch: Patch, journal: Journal) -> None:
    is_sorted = False
    while order.tally[0].heap_size > 0 and still_repairing(order):
        if is_sorted:
            is_sorted = _scan_level(graph, order, r, patch, journal)
        else:
            _sort_suspects(order)
            is_sorted = True


@inline
def _sort_suspects(order: Order) -> None:
    tally = order.tally[0]
    suspects, tally.heap_size = tally.heap_size, 0
    for item in order.heap[:suspects]:
        order.items[item].flags = 0
        if order.keys[item] != ABSENT and order.items[item].owned > level_of(order, item):
            _push(order, item)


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
def _scan_level(graph: Graph, order: Order, r: int, patch: Patch, journal: Journal) -> bool:
    """Scan the lowest level in the heap. Return whether the heap is still sorted."""
    level, candidates, evictions = level_of(order, order.heap[0]), 0, 0
    while order.tally[0].heap_size > 0 and level_of(order, order.heap[0]) == level:
        if not still_repairing(order):
            return False
        item = _pop(order)
        counts = order.items[item]
        if counts.owned + counts.live > level:
            last = max(order.tally[0].heap_size - 1, 0)
            prefetch_groups(
                graph, r, order.heap[0], order.heap[min(1, last)], order.heap[min(2, last)]
            )
            _nominate(graph, order, r, item)
            order.queue[candidates] = item  # `settle` has finished with the queue.
            candidates += 1
        elif counts.live > 0:
            evictions = _stay(graph, order, r, item, evictions)
        seeds = order.queue[:candidates]  # Each item that the scan has changed is in their patch.
        is_due = r == 3 and charge_level(order, patch, level)
        if is_due and peel_patch(graph, order, patch, journal, level, seeds, True):
            return False
    _raise_survivors(order, r, journal, level + 1, order.queue[:candidates])
    _place_evicted(order, level, order.evictions[:evictions])
    return True


@inline
def _pick_live(graph: Graph, order: Order, r: int, item: int, scan: int) -> int:
    """Put the item's live groups first in `graph.picks`, and return how many there are.

    Each comes with its next member that is no candidate: its *holder*, if that is at this level.
    """
    found, live = graph.found, 0
    for group in range(list_warm_groups(graph, order, r, item)):
        pick, member = graph.picks[Id(live)], found[group, 0]
        key = order.keys[member]
        for side in range(1, 3):  # A constant bound, so that it is unrolled.
            if side < r:
                other = found[group, side]
                member = other if order.keys[other] < key else member
                key = min(key, order.keys[other])
        pick.key, pick.group, pick.member = key, group, member
        live += key > scan
    return live


@inline
def _nominate(graph: Graph, order: Order, r: int, item: int) -> None:
    scan, level = order.keys[item], level_of(order, item)
    live = order.items[item].live = _pick_live(graph, order, r, item, scan)
    order.keys[item] |= LIFT
    if r == 1 and level < order.tally[0].warm_from:
        for pick in graph.picks[:live]:
            warm_at_neighbour(graph, item, pick.group)
    holders = 0
    for pick in graph.picks[:live]:
        graph.picks[Id(holders)].member = pick.member
        holders += pick.key >> LABEL_BITS == level
    for pick in graph.picks[:holders]:
        order.items[pick.member].live += 1
        if r == 1:  # Any holder will be listed, whether it rises or stays.
            prefetch_list(graph, pick.member)
    for pick in graph.picks[:holders]:
        _push(order, pick.member)


@inline
def _stay(graph: Graph, order: Order, r: int, item: int, evictions: int) -> int:
    """Append the item to `order.evictions`, then all that it evicts. Return the new length."""
    scan, level = order.keys[item], level_of(order, item)
    order.evictions[evictions] = item
    done, evictions = evictions, evictions + 1
    while done < evictions:
        killer = order.evictions[done]
        done += 1
        live = _pick_live(graph, order, r, killer, scan)
        order.keys[killer] &= ~LIFT
        for pick in graph.picks[:live]:
            if killer != item and pick.key >> LABEL_BITS == level:
                order.items[pick.member].live -= 1
            owner = killer
            for member in graph.found[pick.group, :r]:
                if order.keys[member] >= LIFT:
                    if order.keys[member] ^ LIFT < order.keys[owner] & ~LIFT:
                        owner = member
                    order.items[member].live -= 1
                    if order.items[member].live == level:
                        order.evictions[evictions] = member
                        evictions += 1
            order.items[owner].owned -= 1
        counts = order.items[killer]
        counts.owned, counts.live = live, 0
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
def _raise_survivors(order: Order, r: int, journal: Journal, level: int, candidates: Array) -> None:
    # Last first, each to the head, keeps their order and leaves full gaps between them.
    for item in candidates[::-1]:
        if order.keys[item] >= LIFT:
            order.keys[item] ^= LIFT
            counts = order.items[item]
            counts.support, counts.live = counts.live, 0
            move(order, item, level, NONE)
            note(journal, r, item, 0)
            if counts.owned > level:
                _push(order, item)
