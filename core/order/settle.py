"""Lowers the items whose number κ has become too high, until each has κ groups at its own level.

The package's docstring defines items, groups, owners and levels. In plain steps:

    while some item has fewer than κ groups at its own level κ:
        h = the largest number such that h of its groups have all other members at h or above
        move the item to the tail of level h

The item then owns just the groups whose other members are all above h. There are at most h of
those, and nobody else gains one, so this makes no new work for `promote`.

What the tuning adds:

- Each item keeps `support`, a lower bound on its groups at its own level. Only when that drops
  below κ is it queued and its groups listed, so most neighbours of a change cost one subtraction.
- Most items fall by one level at most, so that is tried before the groups are counted by level.
- The lists of the next items in the queue are prefetched, and a hub lists only some of its
  neighbours (see `hubs`).
- Where many triangles of one level fall, they are peeled together (see `patch_peel`). That can
  leave work for `promote`.
"""

from nucleid.core.base.arrays import Id
from nucleid.core.base.jit import inline
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.groups import prefetch_groups
from nucleid.core.order.edit import still_repairing
from nucleid.core.order.hubs import list_warm_groups, thaw_below
from nucleid.core.order.journal import Journal, note
from nucleid.core.order.patch import Patch
from nucleid.core.order.patch_peel import charge_level, peel_patch
from nucleid.core.order.sequence import (
    ABSENT,
    LABEL_BITS,
    QUEUED,
    TOP,
    Order,
    dequeue,
    earliest,
    enqueue,
    level_of,
    move,
    upcoming,
)


@inline
def settle(graph: Graph, order: Order, r: int, patch: Patch, journal: Journal) -> None:
    while order.tally[0].queued > 0 and still_repairing(order):
        item = dequeue(order)
        old_level = level_of(order, item)
        if order.keys[item] == ABSENT or order.items[item].support >= old_level:
            continue
        if r == 3 and charge_level(order, patch, old_level):
            order.evictions[0] = item  # The one seed. Only `promote` has a use for this array.
            if peel_patch(graph, order, patch, journal, old_level, order.evictions[:1], False):
                continue
        prefetch_groups(graph, r, upcoming(order, 0), upcoming(order, 1), upcoming(order, 2))
        while True:
            groups = list_warm_groups(graph, order, r, item)
            level = _recount(graph, order, r, item, groups)
            if r > 1 or not thaw_below(graph, item, level):
                break
        if level < old_level:
            _take_groups_above(graph, order, r, item, level, groups)
            move(order, item, level, order.levels[level].last)
            note(journal, r, item, 0)


@inline
def _recount(graph: Graph, order: Order, r: int, item: int, groups: int) -> int:
    """Return the h-index of the groups' levels, capped at the item's, and set `support` for it.

    Each group's earliest other key is left in `graph.picks`.
    """
    levels, picks = order.levels, graph.picks
    level = min(level_of(order, item), groups, TOP - 1)
    support = just_below = 0
    for group in range(groups):
        key = picks[group].key = earliest(order, graph.found, group, r)
        support += key >> LABEL_BITS >= level
        just_below += key >> LABEL_BITS == level - 1
    if support < level:
        level, support = level - 1, support + just_below
    if support < level:  # Only a new item, or one in a large batch, falls further.
        for row in levels[: level + 1]:
            row.votes = 0
        for group in range(groups):
            levels[min(picks[group].key >> LABEL_BITS, level)].votes += 1
        while support < level:
            level -= 1
            support += levels[level].votes
    order.items[item].support = support
    return level


@inline
def _take_groups_above(
    graph: Graph, order: Order, r: int, item: int, level: int, groups: int
) -> None:
    """These groups fall to `level` with the item, and stop supporting the level they were at.

    Whether a group or member is concerned cannot be predicted, so each is filtered with no branch.
    """
    picks, own_key = graph.picks, order.keys[item]
    owned = 0
    for group in range(groups):
        key = picks[group].key
        picks[Id(owned)].key, picks[Id(owned)].group = min(key, own_key), group
        owned += key >> LABEL_BITS > level
    losers = 0
    for pick in picks[:owned]:
        owner_key, members = pick.key, graph.found[pick.group]
        for side in range(3):  # A constant bound, so that it is unrolled.
            if side < r:
                member, row = members[side], picks[Id(losers)]
                key = order.keys[member]
                row.member, row.owns = member, key == owner_key
                losers += key >> LABEL_BITS == owner_key >> LABEL_BITS
    for pick in picks[:losers]:
        prefetch(order.items, pick.member)
    for pick in picks[:losers]:
        member = pick.member
        loser = order.items[member]
        loser.owned -= pick.owns
        loser.support -= 1
        if (loser.support < level_of(order, member)) & (loser.flags & QUEUED == 0):
            enqueue(order, member)
    order.items[item].owned = owned
