"""Applies one batch of changes in compiled code, so that no edge costs a call from Python.

In plain steps, where an *order* is the sequence that is kept for core, truss or nucleus:

    for each removed edge: take out its triangles, then the edge
    for each added edge:   put it in, then a triangle for each common neighbour of its ends
        (each order counts the groups that come and go: see the module `edit`)
    for each order:        `settle` what is too high, then `promote` what is too low

A kernel cannot allocate. So before each edge is added, it checks for room, and if there is none it
returns to Python, which grows the arrays and resumes it at that edge.
"""

from typing import Final

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.edges import link_edge, unlink_edge
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.groups import list_wedges
from nucleid.core.graph.layer import (
    Layer,
    cofaces,
    drop_clique,
    enlist,
    growth,
    has_room,
    make_list,
    new_clique,
    only_counts,
    prefetch_last,
    prefetch_tail,
    prefetch_unlisting,
)
from nucleid.core.graph.table import lookup, prefetch_pair
from nucleid.core.order.costs import peel_cost
from nucleid.core.order.edit import (
    admit,
    close_item,
    count_groups,
    open_item,
    retire,
    still_repairing,
)
from nucleid.core.order.hubs import prefetch_list, warm_to_remove
from nucleid.core.order.journal import EDGE, LOST_TRIANGLE, Journal, note
from nucleid.core.order.machine import Machine, machine_at
from nucleid.core.order.patch_peel import open_accounts
from nucleid.core.order.promote import promote
from nucleid.core.order.sequence import REPAIRING, STALE, Order
from nucleid.core.order.settle import settle

NO_ROOM: Final = -1
GAVE_UP: Final = np.inf


@kernel
def edit(address: int, removed: Array, added: Array) -> tuple[int, int, int]:
    """Remove edges from the pinned machine and then add others, skipping those that change nothing.

    Returns how many edges changed, how many vertices are in `machine.isolated`, and a set with bit
    r for each order that needs repair. The first is NO_ROOM if it stopped: make some, and call
    again.
    """
    machine = machine_at(address)
    graph, plan = machine.graph, machine.plan[0]
    if plan.done == 0:
        plan.changed = plan.isolated = 0
        _set_budget(graph, machine.core, plan.patience)
        _set_budget(graph, machine.truss, plan.patience)
        _set_budget(graph, machine.nucleus, plan.patience)
    while plan.done < len(removed):
        _remove_edge(machine, removed[plan.done, 0], removed[plan.done, 1])
        plan.done += 1
    for row in range(plan.done - len(removed), len(added)):
        if not _add_edge(machine, added[row, 0], added[row, 1]):
            return NO_ROOM, 0, 0
        plan.done += 1
    plan.done = 0
    unsound = _unsound(machine.core) | _unsound(machine.truss) | _unsound(machine.nucleus)
    return plan.changed, plan.isolated, unsound


@inline
def _unsound(order: Order) -> int:
    tally = order.tally[0]
    return int((tally.mode == STALE) | (tally.queued + tally.heap_size > 0)) << int(tally.r)


@inline
def _set_budget(graph: Graph, order: Order, patience: float) -> None:
    tally = order.tally[0]
    tally.work = tally.arrivals = 0
    if tally.mode == REPAIRING:
        tally.budget = min(patience * peel_cost(graph, tally.r), 2.0**62)


@kernel
def repair_core(address: int) -> float:
    """Return the share of its budget that the batch has spent, or GAVE_UP if it needs a peel."""
    machine = machine_at(address)
    return _repair(machine, machine.core, 1)


@kernel
def repair_cliques(address: int, r: int) -> float:
    """The same for truss or nucleus. Each gets a loop of its own, with r a constant, for speed."""
    machine = machine_at(address)
    if r == 2:
        return _repair(machine, machine.truss, 2)
    open_accounts(machine.nucleus, machine.patch, machine.plan[0].patch_after)
    return _repair(machine, machine.nucleus, 3)


@inline
def _repair(machine: Machine, order: Order, r: int) -> float:
    tally = order.tally[0]
    settle(machine.graph, order, r, machine.patch, machine.journal)
    if tally.mode == REPAIRING:
        promote(machine.graph, order, r, machine.patch, machine.journal)
    return GAVE_UP if tally.mode == STALE else float(tally.work / max(tally.budget, 1))


@inline
def _prefetch_ends(machine: Machine, u: int, v: int) -> None:
    prefetch_pair(machine.graph.by_ends, u, v)
    for vertex in (u, v):
        prefetch(machine.graph.edges.spans, vertex)
        prefetch(machine.core.keys, vertex)
        prefetch(machine.core.items, vertex)
    for vertex in (u, v):
        prefetch_tail(machine.graph.edges, vertex)
    spans = machine.graph.edges.spans  # Most updates change the core of the end of lesser degree.
    prefetch_list(machine.graph, u if spans[u].size < spans[v].size else v)


@inline
def _count_edge(machine: Machine, u: int, v: int, change: int) -> None:
    """An edge is a group of the core order. Its ends exist for as long as they have one."""
    graph, core = machine.graph, machine.core
    if not still_repairing(core):
        return
    for vertex in (u, v):
        if change > 0 and graph.edges.spans[vertex].size == 1:
            open_item(core, vertex)
    graph.found[0, 0] = v
    count_groups(core, 1, u, graph.found, 1, change)
    for vertex in (u, v):
        if graph.edges.spans[vertex].size == 0:
            close_item(core, vertex)


@inline
def _remove_edge(machine: Machine, u: int, v: int) -> None:
    graph, plan = machine.graph, machine.plan[0]
    if u == v:
        return
    _prefetch_ends(machine, u, v)
    edge = lookup(graph.by_ends, u, v)
    if edge == NONE:
        return
    for vertex in (u, v):
        prefetch_last(graph.edges, vertex)
    prefetch(graph.edges.faces, edge)
    prefetch(graph.edges.slots, edge)
    if only_counts(graph.triangles):
        retire(graph, machine.truss, edge)
        wedges = machine.wedges[: list_wedges(graph, u, v, machine.wedges)]
        _count_triangles(graph.triangles, machine.journal, edge, wedges, -1)
    elif plan.keeps_triangles:
        _remove_triangles(graph, machine.truss, machine.nucleus, machine.journal, edge)
    for vertex in (u, v):
        warm_to_remove(graph, machine.core, vertex, edge)
    unlink_edge(graph.edges, graph.by_ends, edge, u, v)
    _count_edge(machine, u, v, -1)
    plan.changed += 1
    for vertex in (u, v):
        if graph.edges.spans[vertex].size == 0:
            machine.isolated[plan.isolated] = vertex
            plan.isolated += 1


@helper
def _remove_triangles(
    graph: Graph, truss: Order, nucleus: Order, journal: Journal, edge: int
) -> None:
    prefetch_unlisting(graph.triangles, cofaces(graph.triangles, edge))
    retire(graph, truss, edge)
    for entry in cofaces(graph.triangles, edge)[::-1]:
        triangle = entry.clique
        retire(graph, nucleus, triangle)
        faces = graph.triangles.faces[triangle]
        a, b, c = faces[0], faces[1], faces[2]
        note(journal, LOST_TRIANGLE, min(a, b, c), max(a, b, c))
        for face in (a, b, c):
            if face != edge:
                note(journal, EDGE, face, 0)
        drop_clique(graph.triangles, triangle)


@inline
def _add_edge(machine: Machine, u: int, v: int) -> bool:
    graph, plan = machine.graph, machine.plan[0]
    if u == v:
        return True
    if max(u, v) >= len(graph.edges.spans):
        return False
    _prefetch_ends(machine, u, v)
    if lookup(graph.by_ends, u, v) != NONE:
        return True
    if graph.edges.tally[0].count >= plan.edge_room:
        return False
    if graph.edges.spans[u].size > graph.edges.spans[v].size:
        u, v = v, u
    wedges = machine.wedges[:0]
    if plan.keeps_triangles:
        wedges = machine.wedges[: list_wedges(graph, u, v, machine.wedges)]
        plan.triangles_wanted = graph.triangles.tally[0].count + len(wedges)
        if len(wedges) > 0 and plan.triangles_wanted > plan.max_triangles:
            return False
        if not (only_counts(graph.triangles) or _has_room_for(graph.triangles, wedges)):
            return False
    edge = link_edge(graph.edges, graph.by_ends, u, v)
    if edge == NONE:
        return False
    _count_edge(machine, u, v, 1)
    if only_counts(graph.triangles):
        _count_triangles(graph.triangles, machine.journal, edge, wedges, 1)
        admit(graph, machine.truss, edge)
    elif plan.keeps_triangles:
        _add_triangles(graph, machine.truss, machine.nucleus, machine.journal, edge, wedges)
    plan.changed += 1
    return True


@inline
def _has_room_for(layer: Layer, wedges: Array) -> bool:
    entries = len(wedges)
    for row in range(len(wedges)):
        for side in range(2):
            entries += growth(layer, wedges[row, side])
            prefetch_tail(layer, wedges[row, side])
    return has_room(layer, len(wedges), entries)


@helper
def _count_triangles(layer: Layer, journal: Journal, edge: int, wedges: Array, change: int) -> None:
    layer.tally[0].count += change * len(wedges)
    layer.spans[edge].size += change * len(wedges)
    for row in range(len(wedges)):
        for side in range(2):
            layer.spans[wedges[row, side]].size += change
            note(journal, EDGE, wedges[row, side], 0)


@helper
def _add_triangles(
    graph: Graph, truss: Order, nucleus: Order, journal: Journal, edge: int, wedges: Array
) -> None:
    """One at a time, so that each new 4-clique is counted once, by its last triangle."""
    layer, u, v = graph.triangles, graph.edges.faces[edge, 0], graph.edges.faces[edge, 1]
    make_list(layer, edge, len(wedges))
    for row in range(len(wedges)):
        triangle, first, second = new_clique(layer), wedges[row, 0], wedges[row, 1]
        faces = layer.faces[triangle]
        faces[0], faces[1], faces[2] = edge, first, second
        enlist(layer, triangle, 0, wedges[row, 2])
        enlist(layer, triangle, 1, v)
        enlist(layer, triangle, 2, u)
        note(journal, EDGE, first, 0)
        note(journal, EDGE, second, 0)
        admit(graph, nucleus, triangle)
    admit(graph, truss, edge)
