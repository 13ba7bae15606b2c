"""Peels a `patch` of one level k of nucleus, where repair one triangle at a time takes too long.

One edge can move a whole dense region by one level. A triangle's *degree* is how many 4-cliques it
has among the triangles that are left in the patch and those of higher levels. In plain steps:

    while some triangle has a degree below k:  it leaves, to the tail of level k - 1
    while some triangle has degree k or less:  it leaves, to the tail of level k
    the others leave, to the head of level k + 1 (or, while numbers still settle, the tail of k)

Each then owns as many groups as it had when it left. Any that is still too high or too low is
passed to `settle` or `promote`.

What the tuning adds:

- No 4-clique is ever listed. Counting them is so quick that all triangles are counted again and
  again, in *sweeps*, until none leaves.
- Most repairs are small, and a patch can be large. So each level has an *account* of what it has
  cost in this batch. A patch is tried once that passes `Tuning.patch_after`, and only if it would
  cost at most a few times as much. After a failure, the level must cost several times more.
"""

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.jit import helper, inline
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.graph import Graph
from nucleid.core.order.costs import PATCH_PER_COUNT, PATCH_PER_MOVE
from nucleid.core.order.edit import still_repairing, suspect
from nucleid.core.order.journal import TRIANGLE, Journal, note
from nucleid.core.order.patch import WORDS, Patch, count_in, gather, take_out
from nucleid.core.order.sequence import (
    EVICTED,
    LIFT,
    MOST_HEIGHT,
    TOP,
    Order,
    enqueue,
    insert,
    unlink,
)

_ALLOWANCE, _BACKING_OFF = 4, 8


@inline
def open_accounts(order: Order, patch: Patch, patch_after: int) -> None:
    patch.tally[0].charged = order.tally[0].work
    for account in patch.accounts:
        account.spent, account.next_try = 0, patch_after


@inline
def charge_level(order: Order, patch: Patch, level: int) -> bool:
    """Charge it with the work since the last call, and return whether to try a patch there now.

    That work may have been for another level, but a level that is busy is also charged often.
    """
    tally = patch.tally[0]
    work, tally.charged = order.tally[0].work - tally.charged, order.tally[0].work
    if not 1 < level < min(len(patch.accounts), MOST_HEIGHT):
        return False
    patch.accounts[level].spent += work
    return bool(patch.accounts[level].spent > patch.accounts[level].next_try)


@helper
def peel_patch(
    graph: Graph,
    order: Order,
    patch: Patch,
    journal: Journal,
    level: int,
    seeds: Array,
    may_rise: bool,
) -> bool:
    """Peel the patch of `seeds`, which may be candidates, or return False and change nothing.

    Nothing may rise until all has settled, or those that are too high could raise others for ever.
    """
    account, tally = patch.accounts[level], order.tally[0]
    is_found = gather(graph, order, patch, level, seeds, _ALLOWANCE * account.spent)
    if is_found:
        for seed in seeds:
            order.keys[seed] &= ~LIFT
        _place(order, patch, journal, level, level - 1, _sweep(order, patch, level - 1, 0))
        _start_level(patch)
        _place(order, patch, journal, level, level, _sweep(order, patch, level, 0))
        _start_level(patch)
        # Leaving in any order, many would own too much for the next level too.
        gone = _sweep(order, patch, level + 1, 0)
        gone = _sweep(order, patch, TOP, gone)
        _place(order, patch, journal, level, level + may_rise, gone)
        tally.patches += 1
        account.spent = 0
    else:
        account.next_try = _BACKING_OFF * account.spent
    patch.tally[0].charged = tally.work
    return is_found


@helper
def _start_level(patch: Patch) -> None:
    for edge in patch.edges[: patch.tally[0].edges if patch.tally[0].triangles else 0]:
        for word in range(WORDS):
            patch.supporting[edge.u, edge.v, word] = patch.rows[edge.u, edge.v, word]


@helper
def _sweep(order: Order, patch: Patch, most: int, gone: int) -> int:
    """Take out triangles while any has a degree of `most` or less.

    They go to `patch.leavers`, from `gone` on. Return where they end.
    """
    tally, before = patch.tally[0], NONE
    while before != gone and still_repairing(order):
        before, kept = gone, 0
        for triangle in patch.triangles[: tally.triangles]:
            degree = count_in(patch.rows, triangle)
            if degree > most:
                patch.triangles[Id(kept)] = triangle
                kept += 1
            else:
                leaver = patch.leavers[Id(gone)]
                leaver.id, leaver.owned = triangle.id, degree
                leaver.support = count_in(patch.supporting, triangle)
                take_out(patch.rows, triangle)
                gone += 1
        order.tally[0].work += PATCH_PER_COUNT * tally.triangles + PATCH_PER_MOVE * (gone - before)
        tally.triangles = kept
    return gone


@helper
def _place(order: Order, patch: Patch, journal: Journal, old: int, level: int, gone: int) -> None:
    """Those that rise go last first, each to the head, which leaves full gaps between them."""
    leavers = patch.leavers[:gone][:: -1 if level > old else 1]
    for place in range(gone):
        later, soon = leavers[min(place + 16, gone - 1)].id, leavers[min(place + 8, gone - 1)].id
        prefetch(order.items, later)
        prefetch(order.keys, later)
        prefetch(order.items, order.items[soon].previous)
        prefetch(order.items, order.items[soon].next)
        id, item = leavers[place].id, order.items[leavers[place].id]
        item.owned, item.support, item.live = leavers[place].owned, leavers[place].support, 0
        item.flags &= ~EVICTED
        unlink(order, id)
        insert(order, id, level, NONE if level > old else order.levels[level].last)
        if level != old:
            note(journal, TRIANGLE, id, 0)
        if item.support < level:
            enqueue(order, id)
        suspect(order, id, level)
