"""Keeps each item's counts true while the graph changes, so that repair knows where to start.

An item's `owned` counts the groups that it owns, and its `support` is a lower bound on those at its
own level (the package's docstring defines these words). In plain steps:

    when a group comes (+1) or goes (-1):
        add that to `owned` of its earliest member
        add that to `support` of each member at that member's level
        queue for `settle` any of them whose support is now below its κ
        note the owner for `promote` if it now owns more than κ

No number changes here, so a batch pays for one repair and not for one an edge. The items for
`promote` are left unsorted in the heap's array, because `settle` may yet move them. Once a batch
has spent its budget, counting stops: a peel will replace the counts anyway.
"""

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import helper, inline
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.graph import Graph
from nucleid.core.order.hubs import list_warm_groups
from nucleid.core.order.sequence import (
    ABSENT,
    IN_HEAP,
    LABEL_BITS,
    REPAIRING,
    STALE,
    TOP,
    Order,
    earliest,
    enqueue,
    level_of,
    set_height,
    unlink,
)


@inline
def still_repairing(order: Order) -> bool:
    """Give up for a peel once the batch has spent its budget."""
    tally = order.tally[0]
    if tally.mode == REPAIRING and tally.work > tally.budget:
        tally.mode = STALE
    return bool(tally.mode == REPAIRING)


@inline
def suspect(order: Order, item: int, level: int) -> None:
    """Note the item for `promote`, if it owns more groups than its level allows."""
    counts, tally = order.items[item], order.tally[0]
    if counts.owned > level and not counts.flags & IN_HEAP:
        counts.flags |= IN_HEAP
        order.heap[tally.heap_size] = item
        tally.heap_size += 1


@inline
def _count_member(order: Order, member: int, owner_key: int, change: int) -> None:
    level = owner_key >> LABEL_BITS
    if level_of(order, member) != level:
        return
    item = order.items[member]
    item.support += change
    if item.support < level:
        enqueue(order, member)
    if order.keys[member] == owner_key:
        item.owned += change
        suspect(order, member, level)


@inline
def count_groups(order: Order, r: int, item: int, found: Array, groups: int, change: int) -> None:
    """Count in (+1) or out (-1) the groups that `item` forms with the first rows of `found`."""
    for group in range(groups if r > 1 else 0):
        for side in range(r):
            prefetch(order.keys, found[group, side])
            prefetch(order.items, found[group, side])
    for group in range(groups):
        owner_key = min(order.keys[item], earliest(order, found, group, r))
        _count_member(order, item, owner_key, change)
        for side in range(r):
            _count_member(order, found[group, side], owner_key, change)


@inline
def open_item(order: Order, item: int) -> None:
    """A new item starts above all others, so that it settles to near its level in one step."""
    tally = order.tally[0]
    tally.arrivals += 1
    tally.count += 1
    order.keys[item] = TOP << LABEL_BITS | tally.arrivals
    set_height(order, item, TOP)
    order.items[item].owned = order.items[item].support = 0
    enqueue(order, item)


@inline
def close_item(order: Order, item: int) -> None:
    unlink(order, item)
    order.keys[item] = ABSENT
    order.tally[0].count -= 1


@helper
def _count_all_groups(graph: Graph, order: Order, item: int, change: int) -> None:
    r = order.tally[0].r
    count_groups(order, r, item, graph.found, list_warm_groups(graph, order, r, item), change)


@inline
def admit(graph: Graph, order: Order, item: int) -> None:
    """Take in an edge or a triangle that has just joined the graph, and the groups it completes."""
    if still_repairing(order):
        open_item(order, item)
        _count_all_groups(graph, order, item, 1)


@inline
def retire(graph: Graph, order: Order, item: int) -> None:
    """Let go of an edge or a triangle that is about to leave the graph, with its groups."""
    if still_repairing(order):
        _count_all_groups(graph, order, item, -1)
        close_item(order, item)
