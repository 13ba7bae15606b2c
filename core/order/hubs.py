"""Keeps the core updates of a hub, a vertex of very high degree, from costing time in proportion to
that degree.

Untuned, `settle` and `promote` list every neighbour of each vertex that they visit. But most of a
hub's neighbours have far lower core numbers, and cannot affect its own. So its list starts with a
*cold* part that listing skips, and the rest is *warm*:

    before listing a vertex whose warm part is far longer than it needs:
        cool its lowest neighbours, and note their highest level as its `ceiling`
    when a vertex becomes a candidate in `promote`:
        warm it in the lists of the neighbours with which it has a live edge
    when `settle` would take a hub below its ceiling:
        warm its whole list, and count again

Every cold neighbour stands before the hub in the sequence, at a level no higher than the ceiling.
The hub does not own such an edge, so `promote` misses nothing. Nor can the edge hold the hub above
the ceiling, so `settle` misses nothing either.
"""

from nucleid.core.base.jit import helper, inline
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.groups import list_groups
from nucleid.core.graph.layer import cofaces, side_of, slot_of, swap_slots
from nucleid.core.order.costs import listing_cost
from nucleid.core.order.sequence import TOP, Order, level_of


@inline
def list_warm_groups(graph: Graph, order: Order, r: int, item: int) -> int:
    """List the groups that can matter to `item`, and charge the batch for it."""
    tally = order.tally[0]
    if r == 1 and graph.edges.spans[item].size > 2 * tally.shortlist:
        _cool(graph, order, item)
    groups = list_groups(graph, r, item)
    tally.work += listing_cost(graph, r, item, groups)
    return groups


@inline
def prefetch_list(graph: Graph, vertex: int) -> None:
    prefetch(graph.hubs, vertex)
    prefetch(graph.edges.entries, graph.edges.spans[vertex].start)


@inline
def _can_cool(order: Order, hub: int, neighbour: int) -> bool:
    return bool(order.keys[neighbour] < order.keys[hub] and order.items[neighbour].flags == 0)


@helper
def _cool(graph: Graph, order: Order, vertex: int) -> None:
    """Once the warm part is twice as long as it need be, cool its lowest neighbours."""
    hub, entries = graph.hubs[vertex], cofaces(graph.edges, vertex)
    level = level_of(order, vertex)
    # Using up the warm part forces a full scan; √degree of them make that rare enough.
    keep = max(order.tally[0].shortlist, 2 * level, int(len(entries) ** 0.5))
    surplus = len(entries) - hub.cold - keep
    if level >= TOP or surplus <= keep:
        return
    levels = order.levels[: level + 1]
    for row in levels:
        row.votes = 0
    for entry in entries[hub.cold :]:
        if _can_cool(order, vertex, entry.apex):
            levels[level_of(order, entry.apex)].votes += 1
    for row in levels:  # Votes become quotas, from the lowest level up.
        row.votes = min(row.votes, surplus)
        surplus -= row.votes
    for slot in range(hub.cold, len(entries)):
        neighbour = entries[slot].apex
        if _can_cool(order, vertex, neighbour) and levels[level_of(order, neighbour)].votes > 0:
            levels[level_of(order, neighbour)].votes -= 1
            hub.ceiling = max(hub.ceiling, level_of(order, neighbour))
            swap_slots(graph.edges, vertex, slot, hub.cold)
            hub.cold += 1
    order.tally[0].warm_from = max(order.tally[0].warm_from, hub.ceiling + 1)


@inline
def _warm_edge(graph: Graph, vertex: int, edge: int) -> None:
    hub = graph.hubs[vertex]
    if hub.cold > 0:
        slot = slot_of(graph.edges, edge, side_of(graph.edges, edge, vertex))
        if slot < hub.cold:
            hub.cold -= 1
            swap_slots(graph.edges, vertex, slot, hub.cold)


@inline
def warm_to_remove(graph: Graph, order: Order, vertex: int, edge: int) -> None:
    """The last entry will fill the edge's slot, and that one is warm."""
    surplus = graph.edges.spans[vertex].size - order.tally[0].shortlist
    if surplus > 1:
        _warm_edge(graph, vertex, edge)
    elif surplus == 1:  # So a short list has no cold part, which spares most removals a look.
        graph.hubs[vertex].cold = graph.hubs[vertex].ceiling = 0


@inline
def warm_at_neighbour(graph: Graph, vertex: int, group: int) -> None:
    """Make `vertex` warm in the list of the neighbour in row `group` of its last listing."""
    entry = cofaces(graph.edges, vertex)[graph.hubs[vertex].cold + group]
    _warm_edge(graph, entry.apex, entry.clique)


@inline
def thaw_below(graph: Graph, vertex: int, level: int) -> bool:
    """Warm the whole list if its cold part could hold the vertex above `level`."""
    hub = graph.hubs[vertex]
    if level >= hub.ceiling:
        return False
    hub.cold = hub.ceiling = 0
    return True
