"""A vertex set W that knows its λ as vertices come and go, so that a search can try a move without
counting everything again.

For every edge that W induces, `common` is the number of its triangles within W. An
edge goes by its arc here (see `arcs`), which keeps those of one vertex together in memory.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, record
from nucleid.core.base.bits import find_marked
from nucleid.core.base.jit import helper, inline
from nucleid.core.base.prefetch import prefetch
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.frozen.sorting import shell_sort
from nucleid.core.graph.layer import Layer, cofaces
from nucleid.core.graph.table import lookup, prefetch_pair
from nucleid.core.witnesses.arcs import Arcs, arcs_to_marked

_TALLY = record(
    size=np.int64,
    edges=np.int64,
    weak=np.int64,
    wanted=np.int64,  # An edge whose count falls below this goes on the stack of weak ones.
    allowance=np.int64,  # Steps left. Counting an edge costs one for each of its triangles.
)
_PROBE_COST: Final = 8
"""A hash look-up takes as long as reading this many list entries."""


class Subset(NamedTuple):
    neighbours: Layer
    arcs: Arcs
    by_ends: Array
    ends: Array
    triangles: Array
    """How many each edge has in the whole graph."""
    members: Array
    places: Array
    """Each vertex's index in `members`, or NONE."""
    is_member: Array
    degrees: Array
    induced: Array
    """The arcs of W, and until `weakest_edge` sweeps them out, those that have left."""
    common: Array
    """NONE for an edge that has left."""
    weak: Array
    """A stack of edges, each in the low 32 bits of an entry."""
    ties: Array
    """What `list_ties` found."""
    tie_of: Array
    """While ties are counted, each vertex's place among them, from 1. Otherwise 0."""
    shared: Array
    """By that place, each tie's triangles within W."""
    closing: Array
    """Scratch for the arcs between ties."""
    tally: Array


def empty_subset(frozen: FrozenGraph, arcs: Arcs, allowance: int) -> Subset:
    graph, vertices, edges = frozen.lean, len(frozen.names), len(frozen.edges)
    tally = np.zeros(1, _TALLY)
    tally["allowance"] = allowance
    return Subset(
        neighbours=graph.edges,
        arcs=arcs,
        by_ends=graph.by_ends,
        ends=graph.edges.faces,
        triangles=graph.triangle_counts.copy(),
        members=np.empty(vertices, Id),
        places=np.full(vertices, NONE, np.int32),
        is_member=np.zeros(vertices, np.uint8),
        degrees=np.zeros(vertices, np.int32),
        induced=np.empty(edges, Id),
        common=np.empty(edges, np.int32),
        weak=np.empty(edges, np.int64),
        ties=np.empty(vertices, graph.edges.entries.dtype),
        tie_of=np.zeros(vertices, np.int32),
        shared=np.empty(vertices + 1, np.int32),
        closing=np.empty(vertices, Id),
        tally=tally,
    )


@inline
def cost_of_ties(subset: Subset, vertex: int) -> int:
    return int(min(subset.neighbours.spans[vertex].size, _PROBE_COST * subset.tally[0].size))


@helper
def list_ties(subset: Subset, vertex: int) -> int:
    """Put the vertex's edges into W in `ties`, and count them. A hub's list is never scanned."""
    tally, entries, count = subset.tally[0], cofaces(subset.neighbours, vertex), 0
    tally.allowance -= cost_of_ties(subset, vertex)
    if len(entries) <= _PROBE_COST * tally.size:
        count = find_marked(entries["apex"], 0, len(entries), subset.is_member, 0, subset.closing)
        for tie in range(count):
            subset.ties[tie] = entries[subset.closing[tie]]
    else:
        for member in subset.members[: tally.size]:
            prefetch_pair(subset.by_ends, vertex, member)
        for place in range(tally.size):
            edge = lookup(subset.by_ends, vertex, subset.members[place])
            if edge != NONE:
                subset.ties[count].apex, subset.ties[count].clique = subset.members[place], edge
                count += 1
    return count


@helper
def count_shared(subset: Subset, count: int, step: int) -> None:
    """Fill in `shared` for the ties last listed, and add `step` to each edge between two."""
    ties, tie_of, shared = subset.ties[:count], subset.tie_of, subset.shared
    tally, arcs, common, closing = subset.tally[0], subset.arcs, subset.common, subset.closing
    for tie in range(count):
        tie_of[ties[tie].apex], shared[tie + 1] = tie + 1, 0
        prefetch(arcs.tips, arcs.starts[ties[tie].apex])
    weak_before, too_few = tally.weak, tally.wanted - 1
    for tie in range(count):
        closed = arcs_to_marked(arcs, ties[tie].apex, tie_of, closing)
        shared[tie + 1] += closed
        for arc in closing[: closed if step >= 0 else 0]:
            shared[Id(tie_of[arcs.tips[arc]])] += 1
        for arc in closing[: closed if step else 0]:
            common[arc] += step
            if common[arc] == too_few:
                edge = arcs.edges[arc]
                subset.weak[tally.weak] = np.int64(tie_of[subset.ends[edge, 0]]) << 32 | edge
                tally.weak += 1
    shell_sort(subset.weak[weak_before : tally.weak])  # The way that arcs point must not matter.
    for tie in range(count):
        tie_of[ties[tie].apex] = 0


@inline
def _shift_counts(subset: Subset, vertex: int, step: int) -> int:
    """Count the edges and triangles of a vertex outside W in (+1) or out (−1)."""
    tally, ties = subset.tally[0], list_ties(subset, vertex)
    for entry in subset.ties[:ties]:
        prefetch(subset.triangles, entry.clique)
        prefetch(subset.arcs.of_edge, entry.clique)
    count_shared(subset, ties, step)
    for tie in range(ties):
        near, edge = subset.ties[tie].apex, subset.ties[tie].clique
        tally.allowance -= subset.triangles[edge]
        subset.common[subset.arcs.of_edge[edge]] = subset.shared[tie + 1] if step > 0 else NONE
        subset.degrees[near] += step
    return ties


@helper
def admit(subset: Subset, vertex: int) -> None:
    """`wanted` must be 0, and `weakest_edge` must have run since the last `expel`."""
    tally, ties = subset.tally[0], _shift_counts(subset, vertex, 1)
    for tie in range(ties):
        subset.induced[tally.edges + tie] = subset.arcs.of_edge[subset.ties[tie].clique]
    subset.degrees[vertex], subset.places[vertex] = ties, tally.size
    subset.members[tally.size], subset.is_member[vertex] = vertex, True
    tally.edges += ties
    tally.size += 1


@helper
def expel(subset: Subset, vertex: int) -> None:
    tally = subset.tally[0]
    tally.size -= 1
    last, place = subset.members[tally.size], subset.places[vertex]
    subset.members[place], subset.places[last] = last, place
    subset.places[vertex], subset.is_member[vertex] = NONE, False
    _shift_counts(subset, vertex, -1)


@helper
def refill(subset: Subset, vertices: Array) -> None:
    """Make W these vertices, which may repeat."""
    tally = subset.tally[0]
    for member in subset.members[: tally.size]:
        subset.places[member], subset.is_member[member] = NONE, False
    tally.size = tally.edges = tally.wanted = tally.weak = 0
    for vertex in vertices:
        if subset.places[vertex] == NONE:
            admit(subset, vertex)


@inline
def common_of(subset: Subset, edge: int) -> int:
    return int(subset.common[subset.arcs.of_edge[edge]])


@helper
def weakest_edge(subset: Subset) -> int:
    """An induced edge with the fewest common neighbours, or NONE if there is none."""
    tally, weakest, least, kept = subset.tally[0], NONE, len(subset.places), 0
    tally.allowance -= tally.edges
    induced, counts = subset.induced, subset.common
    for arc in induced[: tally.edges]:
        common = counts[arc]
        if common != NONE:
            induced[Id(kept)], kept = arc, kept + 1
            if common < least:
                weakest, least = arc, common
    tally.edges = kept
    return NONE if weakest == NONE else int(subset.arcs.edges[weakest])


@inline
def lambda_of(subset: Subset) -> int:
    edge = weakest_edge(subset)
    return 0 if edge == NONE else common_of(subset, edge)
