"""Grows a clique through one edge of the live graph, so that a query gets a lower bound on λ
without waiting for a search of the whole graph.
"""

import numpy as np

from nucleid.core.base.arrays import NONE, Array, as_pairs
from nucleid.core.base.jit import kernel
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.table import lookup, lookup_all


def clique_through(graph: Graph, promise: Array, edge: int) -> Array:
    """A maximal clique, which favours vertices whose edges to both ends have high `promise`."""
    ends, span = graph.edges.faces[edge], graph.triangles.spans[edge]
    apexes = graph.triangles.entries["apex"][span["start"] : span["start"] + span["size"]]
    spokes = as_pairs(np.column_stack([ends.repeat(len(apexes)), np.tile(apexes, 2)]))
    weaker = promise[lookup_all(graph.by_ends, spokes)].reshape(2, -1).min(axis=0)
    apexes = apexes[np.argsort(weaker)[::-1]]
    return np.concatenate([ends, apexes[: _keep_adjacent(graph.by_ends, apexes)]])


@kernel
def _keep_adjacent(by_ends: Array, vertices: Array) -> int:
    """Move to the front each vertex that is adjacent to all there so far, and count them."""
    size = 0
    for vertex in vertices:
        place = 0
        while place < size and lookup(by_ends, vertex, vertices[place]) != NONE:
            place += 1
        if place == size:
            vertices[size] = vertex
            size += 1
    return size
