"""Lowering items until each has κ groups at its own level, so that no κ is too high.

An item that falls goes to the tail of its new level h. It then owns just the groups whose other
members are all above h. There are at most h of those, and nobody else gains one.
"""

from nucleid.core.arrays import Array
from nucleid.core.graph.graph import Graph
from nucleid.core.jit import helper, inline
from nucleid.core.journal import Journal, note
from nucleid.core.order.edit import still_repairing
from nucleid.core.order.hubs import list_warm_groups, thaw_below
from nucleid.core.order.sequence import (
    ABSENT,
    LABEL_BITS,
    TOP,
    Order,
    dequeue,
    earliest,
    enqueue,
    level_of,
    move,
)


@helper
def settle(graph: Graph, order: Order, journal: Journal) -> None:
    r = order.tally[0].r
    while order.tally[0].queued > 0 and still_repairing(order):
        item = dequeue(order)
        if order.keys[item] == ABSENT:
            continue
        while True:
            groups = list_warm_groups(graph, order, item)
            level = _recount(order, item, graph.found, groups)
            if r > 1 or not thaw_below(graph, item, level):
                break
        if level < level_of(order, item):
            _take_groups_above(order, item, level, graph.found, groups)
            move(order, item, level, order.levels[level].last)
            note(journal, r, item, 0)


@inline
def _recount(order: Order, item: int, found: Array, groups: int) -> int:
    """Return the h-index of the groups' levels, capped at the item's, and set `support` for it."""
    r, levels = order.tally[0].r, order.levels
    level = min(level_of(order, item), groups, TOP - 1)
    for row in levels[:level]:
        row.votes = 0
    support = 0
    for group in range(groups):
        others = earliest(order, found, group, r) >> LABEL_BITS
        support += others >= level
        levels[min(others, level)].votes += others < level
    while support < level:
        level -= 1
        support += levels[level].votes
    order.items[item].support = support
    return level


@inline
def _take_groups_above(order: Order, item: int, level: int, found: Array, groups: int) -> None:
    """These groups fall to `level` with the item, and stop supporting the level they were at."""
    r, owned = order.tally[0].r, 0
    for group in range(groups):
        owner_key = min(earliest(order, found, group, r), order.keys[item])
        old_level = owner_key >> LABEL_BITS
        if old_level <= level:
            continue
        owned += 1
        for side in range(r):
            member = found[group, side]
            if level_of(order, member) == old_level:
                other = order.items[member]
                other.owned -= order.keys[member] == owner_key
                other.support -= 1
                if other.support < old_level:
                    enqueue(order, member)
    order.items[item].owned = owned
