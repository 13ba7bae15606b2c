"""The cohesion plot (CSV: Wang, Parthasarathy, Tan and Tung, SIGMOD 2008).

The walk always takes next the unvisited vertex most strongly tied to a visited one. An edge's
strength is an upper bound on the largest clique that holds it, from the maintained numbers rather
than the paper's pivots. So after the first vertex of a k-clique, the plot stays at k or above
until its last.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.heap import remove_at, sift_up
from nucleid.core.base.jit import kernel
from nucleid.core.dense.degeneracy import places_in
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.layer import Layer, cofaces

_UNTIED: Final = 1
"""The strength of the first vertex of a component: a clique of one."""


class Walk(NamedTuple):
    order: Array
    strengths: Array


def edge_strengths(frozen: FrozenGraph) -> Array:
    """The least of truss and, where it is known, 3 plus the best nucleus among the triangles."""
    truss: Array = frozen.numbers[2] + 2
    if frozen.triangles is None or 3 not in frozen.numbers:
        return truss
    best = np.zeros(len(truss), np.int32)
    _raise_faces(frozen.triangles, frozen.numbers[3], best)
    return np.asarray(np.minimum(truss, best + 3))


def cohesion_walk(frozen: FrozenGraph) -> Walk:
    """Each component starts at its strongest edge, and the strongest component comes first."""
    strengths, strongest = edge_strengths(frozen), np.zeros(len(frozen.names), np.int32)
    _raise_faces(frozen.edges, strengths, strongest)
    # A key is minus (strength above a tie-breaker), as the heap gives the least first.
    keys = -(_UNTIED << 32 | strongest.astype(np.int64))
    heap = np.argsort(keys, kind="stable").astype(Id)
    _walk(frozen.lean.edges, strengths, keys, heap, places_in(heap))
    return Walk(heap[::-1], (-keys[heap[::-1]] >> 32).astype(np.int32))


@kernel
def _raise_faces(faces: Array, values: Array, best: Array) -> None:
    for clique in range(len(faces)):
        for side in range(faces.shape[1]):
            if best[faces[clique, side]] < values[clique]:
                best[faces[clique, side]] = values[clique]


@kernel
def _walk(edges: Layer, strengths: Array, keys: Array, heap: Array, places: Array) -> None:
    """Of equal ties the latest wins, which keeps a group together. The heap ends as the walk."""
    for step in range(len(heap)):
        vertex, left = heap[0], len(heap) - step - 1
        remove_at(heap, keys, places, 0, left)
        heap[left], places[vertex] = vertex, NONE
        for entry in cofaces(edges, vertex):
            key = -(strengths[entry.clique] << 32 | step)
            if places[entry.apex] != NONE and key < keys[entry.apex]:
                keys[entry.apex] = key
                sift_up(heap, keys, places, places[entry.apex], entry.apex)
