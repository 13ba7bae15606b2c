"""The static peel: at each level k, remove items with k or fewer groups until none is left."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nucleid.core.arrays import Array, Id
from nucleid.core.graph.graph import Graph, exists, id_end
from nucleid.core.graph.groups import list_groups
from nucleid.core.jit import inline, kernel
from nucleid.core.order.sequence import Peeling

Lister = Callable[[Any, int, int], int]
"""Like `list_groups`: it fills the first r columns of `graph.found`, and counts the rows."""


def peel(graph: Graph, r: int) -> Peeling:
    """The (r, r+1) numbers of the graph, in a sequence that proves them."""
    if r == 1:
        graph.hubs.view(np.int32)[:] = 0  # Cold parts were chosen by the old sequence.
    waiting, degrees = np.empty(graph.id_limit(r), Id), np.empty(graph.id_limit(r), np.int32)
    count = _count_groups(graph, r, waiting, degrees)
    peeling = Peeling(np.empty(count, Id), *(np.empty(count, np.int32) for _ in range(3)))
    _peel(graph, r, waiting[:count], degrees, peeling)
    return peeling


def numbers_by_id(peeling: Peeling, ids: int) -> Array:
    numbers = np.zeros(ids, np.int32)
    numbers[peeling.items] = peeling.numbers
    return numbers


@kernel
def _count_groups(graph: Graph, r: int, items: Array, degrees: Array) -> int:
    count = 0
    for item in range(id_end(graph, r)):
        if exists(graph, r, item):
            items[count] = item
            count += 1
            if r == 3:
                degrees[item] = list_groups(graph, r, item)
            else:
                degrees[item] = (graph.edges.spans if r == 1 else graph.triangles.spans)[item].size
    return count


@kernel
def _peel(graph: Graph, r: int, waiting: Array, degrees: Array, out: Peeling) -> None:
    peel_with(list_groups, graph, r, waiting, degrees, out)


@inline
def peel_with(
    lister: Lister, graph: Any, r: int, waiting: Array, degrees: Array, out: Peeling
) -> None:
    """`out.items` doubles as the queue. A peeled item's degree becomes ~(its number)."""
    done = queued = level = 0
    while done < len(out.items):
        kept = 0
        for item in waiting:
            if degrees[item] > level:
                waiting[kept] = item
                kept += 1
            elif degrees[item] >= 0:
                out.items[queued] = item
                queued += 1
        waiting = waiting[:kept]
        while done < queued:
            groups = lister(graph, r, out.items[done])
            queued = _remove(graph.found[:groups], r, level, degrees, out, done, queued)
            done += 1
        level += 1


@inline
def _remove(
    found: Array, r: int, level: int, degrees: Array, out: Peeling, place: int, queued: int
) -> int:
    """Peel the item at `place`, queue those that it leaves short, and return the queue's end."""
    item = out.items[place]
    owned = support = 0
    for group in range(len(found)):
        # Unsigned, peeled items outrank the rest, and the lower their number the more so.
        first_gone = Id(degrees[found[group, 0]])
        for side in range(1, r):
            first_gone = max(first_gone, Id(degrees[found[group, side]]))
        support += int(first_gone <= Id(~level))
        if np.int32(first_gone) >= 0:
            owned += 1
            for side in range(r):
                member = found[group, side]
                degrees[member] -= 1
                if degrees[member] == level:
                    out.items[queued] = member
                    queued += 1
    degrees[item] = ~level
    out.numbers[place], out.owned[place], out.support[place] = level, owned, support
    return queued
