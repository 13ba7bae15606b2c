"""A vertex set W that knows its λ as vertices come and go, so that a search can try a move without
counting everything again.

For every edge that W induces, `common` is the number of its triangles within W.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, record
from nucleid.core.base.jit import helper, inline
from nucleid.core.base.prefetch import prefetch
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.frozen.sides import far_side
from nucleid.core.graph.layer import Layer, cofaces
from nucleid.core.graph.table import lookup, prefetch_pair

_TALLY = record(
    size=np.int64,
    edges=np.int64,
    weak=np.int64,
    wanted=np.int64,  # An edge whose count falls below this goes on the stack of weak ones.
    allowance=np.int64,  # How many more list entries may be read.
)
_PROBE_COST: Final = 8
"""A hash look-up takes as long as reading this many list entries."""


class Subset(NamedTuple):
    neighbours: Layer
    apexes: Layer
    by_ends: Array
    ends: Array
    sides: Array
    members: Array
    places: Array
    """Each vertex's index in `members`, or NONE."""
    degrees: Array
    edges: Array
    """The induced edges, and until `weakest_edge` sweeps them out, those that have left."""
    common: Array
    """NONE for an edge that has left."""
    weak: Array
    ties: Array
    """What `list_ties` found."""
    inside: Array
    """Scratch for some of an edge's triangles."""
    tally: Array


def empty_subset(frozen: FrozenGraph, allowance: int) -> Subset:
    graph, vertices, edges = frozen.graph, len(frozen.names), len(frozen.edges)
    tally = np.zeros(1, _TALLY)
    tally["allowance"] = allowance
    return Subset(
        neighbours=graph.edges,
        apexes=graph.triangles,
        by_ends=graph.by_ends,
        ends=graph.edges.faces,
        sides=graph.triangles.faces,
        members=np.empty(vertices, Id),
        places=np.full(vertices, NONE, np.int32),
        degrees=np.zeros(vertices, np.int32),
        edges=np.empty(edges, Id),
        common=np.empty(edges, np.int32),
        weak=np.empty(edges, np.int32),
        ties=np.empty(vertices, graph.edges.entries.dtype),
        inside=np.empty(vertices, graph.edges.entries.dtype),
        tally=tally,
    )


@helper
def list_ties(subset: Subset, vertex: int) -> int:
    """Put the vertex's edges into W in `ties`, and count them. A hub's list is never scanned."""
    tally, entries, count = subset.tally[0], cofaces(subset.neighbours, vertex), 0
    tally.allowance -= min(len(entries), _PROBE_COST * tally.size)
    if len(entries) <= _PROBE_COST * tally.size:
        ties, places = subset.ties, subset.places
        for entry in entries:
            ties[Id(count)] = entry
            count += places[entry.apex] != NONE
    else:
        for member in subset.members[: tally.size]:
            prefetch_pair(subset.by_ends, vertex, member)
        for place in range(tally.size):
            tie = subset.ties[count]
            edge = lookup(subset.by_ends, vertex, subset.members[place])
            tie.apex, tie.clique = subset.members[place], edge
            count += edge != NONE
    return count


@inline
def count_inside(subset: Subset, edge: int) -> int:
    """How many of the edge's triangles have their apex in W."""
    entries, places, count = cofaces(subset.apexes, edge), subset.places, 0
    subset.tally[0].allowance -= len(entries)
    for entry in entries:
        count += places[entry.apex] != NONE
    return count


@inline
def _prefetch_triangles(subset: Subset, soon: int, later: int) -> None:
    prefetch(subset.apexes.spans, later)
    span = subset.apexes.spans[soon]
    for place in range(span.start, span.start + min(span.size, 64), 8):
        prefetch(subset.apexes.entries, place)


@helper
def _shift_counts(subset: Subset, vertex: int, step: int) -> int:
    """Count the edges and triangles of a vertex outside W in (+1) or out (−1).

    Whether an apex is in W cannot be predicted, so those that are get gathered with no branch.
    """
    tally, ties = subset.tally[0], subset.ties[: list_ties(subset, vertex)]
    places, inside, counts, wanted = subset.places, subset.inside, subset.common, tally.wanted
    for tie in range(len(ties)):
        soon, later = min(tie + 2, len(ties) - 1), min(tie + 4, len(ties) - 1)
        _prefetch_triangles(subset, ties[soon].clique, ties[later].clique)
        near, edge = ties[tie].apex, ties[tie].clique
        entries, common, beyond = cofaces(subset.apexes, edge), 0, 0
        tally.allowance -= len(entries)
        for entry in entries:
            is_inside = places[entry.apex] != NONE
            inside[Id(beyond)] = entry
            common += is_inside
            beyond += is_inside & (near < entry.apex)
        for entry in inside[:beyond]:
            prefetch(subset.sides, entry.clique)
        for entry in inside[:beyond]:
            far = subset.sides[entry.clique, Id(far_side(vertex, near, entry.apex))]
            counts[far] += step
            if counts[far] == wanted - 1:
                subset.weak[tally.weak] = far
                tally.weak += 1
        counts[edge] = common if step > 0 else NONE
        subset.degrees[near] += step
    return len(ties)


@inline
def _enrol(subset: Subset, vertex: int, ties: int) -> None:
    tally = subset.tally[0]
    for tie in range(ties):
        subset.edges[tally.edges + tie] = subset.ties[tie].clique
    subset.degrees[vertex], subset.places[vertex] = ties, tally.size
    subset.members[tally.size] = vertex
    tally.edges += ties
    tally.size += 1


@helper
def admit(subset: Subset, vertex: int) -> None:
    """`wanted` must be 0, and `weakest_edge` must have run since the last `expel`."""
    _enrol(subset, vertex, _shift_counts(subset, vertex, 1))


@helper
def expel(subset: Subset, vertex: int) -> None:
    tally = subset.tally[0]
    tally.size -= 1
    last, place = subset.members[tally.size], subset.places[vertex]
    subset.members[place], subset.places[last] = last, place
    subset.places[vertex] = NONE
    _shift_counts(subset, vertex, -1)


@helper
def refill(subset: Subset, vertices: Array) -> None:
    """Make W these vertices, which may repeat."""
    tally = subset.tally[0]
    for place in range(tally.size):
        subset.places[subset.members[place]] = NONE
    tally.size = tally.edges = tally.wanted = tally.weak = 0
    for vertex in vertices:
        if subset.places[vertex] == NONE:
            ties = list_ties(subset, vertex)
            for tie in subset.ties[:ties]:
                subset.degrees[tie.apex] += 1
            _enrol(subset, vertex, ties)
    edges, last = subset.edges, tally.edges - 1
    for place in range(tally.edges):
        _prefetch_triangles(subset, edges[min(place + 4, last)], edges[min(place + 8, last)])
        subset.common[edges[place]] = count_inside(subset, edges[place])


@helper
def weakest_edge(subset: Subset) -> int:
    """An induced edge with the fewest common neighbours, or NONE if there is none."""
    tally, weakest, least, kept = subset.tally[0], NONE, len(subset.places), 0
    tally.allowance -= tally.edges
    edges, counts = subset.edges, subset.common
    for edge in edges[: tally.edges]:
        common, edges[Id(kept)] = counts[edge], edge
        kept += common != NONE
        if Id(common) < least:  # As an id, NONE is the greatest.
            weakest, least = edge, common
    tally.edges = kept
    return weakest


@inline
def lambda_of(subset: Subset) -> int:
    edge = weakest_edge(subset)
    return 0 if edge == NONE else int(subset.common[edge])
