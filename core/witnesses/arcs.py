"""Each edge once, as an *arc* from its end of lesser degree, so that no vertex has many.

The edges among some vertices are found by reading their arcs. That takes about as many steps as
reading lists of triangles would, but in far less memory, which mostly stays in the cache.
"""

from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.bits import find_marked
from nucleid.core.base.jit import inline
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.triangles import oriented


class Arcs(NamedTuple):
    starts: Array
    """The arcs from vertex v are those from `starts[v]` up to `starts[v + 1]`."""
    tips: Array
    edges: Array
    of_edge: Array


def arcs_of(frozen: FrozenGraph) -> Arcs:
    starts, upward, _ = oriented(frozen.lean.edges)
    tips, edges = upward["apex"].copy(), upward["clique"].copy()
    of_edge = np.empty_like(edges)
    of_edge[edges] = np.arange(len(edges), dtype=Id)
    return Arcs(starts.astype(Id), tips, edges, of_edge)


@inline
def arcs_to_marked(arcs: Arcs, vertex: int, marks: Array, found: Array) -> int:
    """Put in `found` the vertex's arcs whose tips have a mark above 0, and count them."""
    return find_marked(
        arcs.tips, arcs.starts[Id(vertex)], arcs.starts[Id(vertex + 1)], marks, 0, found
    )
