"""Listing all the triangles of a graph at once.

Each edge points towards its end of greater degree, so a triangle is found once, from its least
vertex, in O(m^1.5) time in all (Chiba and Nishizeki 1985).
"""

import sys

import numpy as np

from nucleid.core.arrays import NONE, Array, Id
from nucleid.core.graph.layer import Layer, cofaces, enlist, prefetch_tail, unlisted_layer
from nucleid.core.jit import kernel


class TooManyTrianglesError(MemoryError):
    """The graph would hold more triangles than it is allowed."""

    def __init__(self, limit: int) -> None:
        super().__init__(f"the graph would hold more than {limit:,} triangles")
        self.limit = limit


def list_triangles(edges: Layer, limit: int = sys.maxsize) -> Array:
    """Every triangle, as a row of three edge ids."""
    starts = np.zeros(len(edges.spans) + 1, np.int64)
    upward = np.empty(edges.tally["count"][0], edges.entries.dtype)
    _orient(edges, starts, upward)
    edge_to = np.full(len(edges.spans), NONE, np.int32)
    # Counting first refuses an explosion before any memory is spent on it.
    count = _close_wedges(starts, upward, edge_to, np.empty((1, 3), Id), limit)
    if count > limit:
        raise TooManyTrianglesError(limit)
    triangles = np.empty((count + 1, 3), Id)
    _close_wedges(starts, upward, edge_to, triangles, limit)
    return triangles[:count]


def build_triangles(edges: Layer, triangles: Array | None, partners: bool = False) -> Layer:
    """The layer of these triangles, which takes over the array. None gives an unused layer."""
    if triangles is None:
        return unlisted_layer(np.zeros((0, 3), Id), 0)
    layer = unlisted_layer(triangles, len(edges.faces), partners)
    _enlist_all(layer, edges.faces)
    return layer


@kernel
def _orient(edges: Layer, starts: Array, upward: Array) -> None:
    end = 0
    for u in range(len(edges.spans)):
        for entry in cofaces(edges, u):
            if (edges.spans[u].size, u) < (edges.spans[entry.apex].size, np.int64(entry.apex)):
                upward[end] = entry
                end += 1
        starts[u + 1] = end


@kernel
def _close_wedges(starts: Array, upward: Array, edge_to: Array, out: Array, limit: int) -> int:
    """Count triangles, stopping soon after `limit`. The last row of `out` takes any overflow."""
    count, last = 0, len(out) - 1
    for u in range(len(edge_to)):
        above = upward[starts[u] : starts[u + 1]]
        for uv in above:
            edge_to[uv.apex] = uv.clique
        for uv in above:
            for vw in upward[starts[uv.apex] : starts[uv.apex + 1]]:
                # Writing first and counting after avoids a branch that cannot be predicted.
                uw, row = edge_to[vw.apex], Id(min(count, last))
                out[row, 0], out[row, 1], out[row, 2] = uv.clique, uw, vw.clique
                count += uw != NONE
        for uv in above:
            edge_to[uv.apex] = NONE
        if count > limit:
            break
    return count


@kernel
def _enlist_all(triangles: Layer, ends: Array) -> None:
    for triangle in range(len(triangles.faces)):
        prefetch_tail(triangles, triangles.faces[min(triangle + 16, len(triangles.faces) - 1), 2])
        first, second = triangles.faces[triangle, 0], triangles.faces[triangle, 1]
        u, v = ends[first, 0], ends[first, 1]
        w = ends[second, 1] if ends[second, 0] in (u, v) else ends[second, 0]
        for side in range(3):
            edge = triangles.faces[triangle, side]
            enlist(triangles, triangle, side, u ^ v ^ w ^ ends[edge, 0] ^ ends[edge, 1])
