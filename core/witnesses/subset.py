"""A vertex set W that knows its λ as vertices come and go, so that a search can try a move without
counting everything again.

For every edge that W induces, `common` is the number of its triangles within W.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, record
from nucleid.core.base.jit import helper, inline
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.frozen.sides import far_side
from nucleid.core.graph.layer import Layer, cofaces
from nucleid.core.graph.table import lookup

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
        members=np.empty(vertices, np.int32),
        places=np.full(vertices, NONE, np.int32),
        degrees=np.zeros(vertices, np.int32),
        edges=np.empty(edges, np.int32),
        common=np.empty(edges, np.int32),
        weak=np.empty(edges, np.int32),
        ties=np.empty(vertices, graph.edges.entries.dtype),
        tally=tally,
    )


@helper
def list_ties(subset: Subset, vertex: int) -> int:
    """Put the vertex's edges into W in `ties`, and count them. A hub's list is never scanned."""
    tally, entries, count = subset.tally[0], cofaces(subset.neighbours, vertex), 0
    tally.allowance -= min(len(entries), _PROBE_COST * tally.size)
    if len(entries) <= _PROBE_COST * tally.size:
        for entry in entries:
            subset.ties[count] = entry
            count += subset.places[entry.apex] != NONE
    else:
        for place in range(tally.size):
            tie = subset.ties[count]
            edge = lookup(subset.by_ends, vertex, subset.members[place])
            tie.apex, tie.clique = subset.members[place], edge
            count += edge != NONE
    return count


@helper
def _shift_counts(subset: Subset, vertex: int, step: int) -> int:
    """Count the edges and triangles of a vertex outside W in (+1) or out (−1)."""
    tally, ties = subset.tally[0], list_ties(subset, vertex)
    for tie in range(ties):
        near, edge, common = subset.ties[tie].apex, subset.ties[tie].clique, 0
        tally.allowance -= subset.apexes.spans[edge].size
        for entry in cofaces(subset.apexes, edge):
            if subset.places[entry.apex] != NONE:
                common += 1
                if near < entry.apex:
                    far = subset.sides[entry.clique, far_side(vertex, near, entry.apex)]
                    subset.common[far] += step
                    if subset.common[far] == tally.wanted - 1:
                        subset.weak[tally.weak] = far
                        tally.weak += 1
        subset.common[edge] = common if step > 0 else NONE
        subset.degrees[near] += step
    return ties


@helper
def admit(subset: Subset, vertex: int) -> None:
    """`wanted` must be 0, and `weakest_edge` must have run since the last `expel`."""
    tally = subset.tally[0]
    subset.degrees[vertex] = _shift_counts(subset, vertex, 1)
    for tie in range(subset.degrees[vertex]):
        subset.edges[tally.edges] = subset.ties[tie].clique
        tally.edges += 1
    subset.members[tally.size], subset.places[vertex] = vertex, tally.size
    tally.size += 1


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
            admit(subset, vertex)


@helper
def weakest_edge(subset: Subset) -> int:
    """An induced edge with the fewest common neighbours, or NONE if there is none."""
    tally, weakest, least, kept = subset.tally[0], NONE, len(subset.places), 0
    tally.allowance -= tally.edges
    for place in range(tally.edges):
        edge = subset.edges[place]
        if subset.common[edge] != NONE:
            subset.edges[kept] = edge
            kept += 1
            if subset.common[edge] < least:
                weakest, least = edge, subset.common[edge]
    tally.edges = kept
    return weakest


@inline
def lambda_of(subset: Subset) -> int:
    edge = weakest_edge(subset)
    return 0 if edge == NONE else int(subset.common[edge])
