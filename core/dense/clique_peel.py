"""Greedy peeling by cliques: always remove a vertex that is in the fewest (Tsourakakis 2015).

No clique is stored. Those of a vertex are found again, among its neighbours, when it goes.
"""

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.heap import remove_at, sift_up
from nucleid.core.base.jit import kernel
from nucleid.core.dense.clique_search import (
    Search,
    find_cliques,
    include,
    new_batch,
    new_search,
    restart,
)
from nucleid.core.dense.degeneracy import orient, places_in
from nucleid.core.dense.greedy_peel import Removals
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.layer import Layer, cofaces


def peel_by_cliques(frozen: FrozenGraph, size: int) -> Removals:
    search = new_search(orient(frozen), size)
    degrees = np.zeros(len(frozen.names), np.int64)
    _count_by_vertex(search, new_batch(size), degrees)
    heap = np.argsort(degrees, kind="stable").astype(Id)
    lost, batch = np.zeros_like(degrees), new_batch(size - 1)
    _peel(frozen.lean.edges, search, batch, degrees, lost, heap, places_in(heap))
    return Removals(heap[::-1], degrees[heap[::-1]])


@kernel
def _count_by_vertex(search: Search, batch: Array, counts: Array) -> None:
    while search.depth[0] != NONE:
        for row in range(find_cliques(search, batch)):
            for side in range(batch.shape[1]):
                counts[batch[row, side]] += 1


@kernel
def _peel(
    edges: Layer,
    search: Search,
    batch: Array,
    degrees: Array,
    lost: Array,
    heap: Array,
    places: Array,
) -> None:
    """Each removed vertex takes the place that the heap gives up."""
    for left in range(len(heap) - 1, -1, -1):
        vertex = heap[0]
        remove_at(heap, degrees, places, 0, left)
        heap[left], places[vertex] = vertex, NONE
        if degrees[vertex] == 0:
            continue
        restart(search)
        for entry in cofaces(edges, vertex):
            if places[entry.apex] != NONE:
                include(search, entry.apex)
        _count_by_vertex(search, batch, lost)
        for entry in cofaces(edges, vertex):
            if lost[entry.apex]:
                degrees[entry.apex] -= lost[entry.apex]
                lost[entry.apex] = 0
                sift_up(heap, degrees, places, places[entry.apex], entry.apex)
