"""Lets the usual peel and nesting serve the *wide* pairs (1,3), (1,4) and (2,4), where s > r + 1.

They need each item's *groups*, which are the s-cliques that hold it. In plain steps:

    triangles of a vertex u:  for each edge uv: each triangle uvw with v < w
    4-cliques of an edge uv:  each two triangles uvw and uvx, with w < x, where wx is an edge
    4-cliques of a vertex u:  for each edge uv: its 4-cliques with v < w

A frozen graph keeps each edge's triangles in rising order of their third vertex, so the scans for
4-cliques run backwards and stop at the bound. Each x is found in the shorter list of uw and vw,
with no look-up of wx. No 4-clique is stored beyond those of the one item in hand.
"""

from math import comb
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.forests.nesting import Descent, descend_with
from nucleid.core.frozen.sides import far_side
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.layer import Layer, cofaces
from nucleid.core.order.peel import numbers_by_id, peel_with
from nucleid.core.order.sequence import Peeling

# A pair is known by how many members a group has beside the item that lists it.
_VERTEX_IN_FOUR_CLIQUES: Final = 3
_EDGE_IN_FOUR_CLIQUES: Final = 5


class WideGraph(NamedTuple):
    neighbours: Layer
    apexes: Layer
    ends: Array
    sides: Array
    spokes: Array
    """For each apex of the edge in hand, its edges to the two ends; otherwise NONE."""
    found: Array
    """As in `Graph`. The last row takes any overflow."""


class WideGroups:
    def __init__(self, graph: Graph, r: int, s: int) -> None:
        self._others = comb(s, r) - 1
        counting = WideGraph(
            neighbours=graph.edges,
            apexes=graph.triangles,
            ends=graph.edges.faces,
            sides=graph.triangles.faces,
            spokes=np.full((graph.id_limit(1), 2), NONE, np.int32),
            found=np.empty((1, self._others), Id),
        )
        self._counts = np.empty(graph.id_limit(r), np.int64)
        _count(counting, self._others, self._counts)
        most = int(self._counts.max(initial=0))
        if most > np.iinfo(np.int32).max:
            raise MemoryError(f"one vertex or edge lies in {most:,} {s}-cliques: too many to peel")
        self._graph = counting._replace(found=np.empty((most + 1, self._others), Id))

    def numbers(self) -> Array:
        items = len(self._counts)
        peeling = Peeling(np.empty(items, Id), *np.empty((3, items), np.int32))
        waiting, degrees = np.arange(items, dtype=Id), self._counts.astype(np.int32)
        _peel(self._graph, self._others, waiting, degrees, peeling)
        return numbers_by_id(peeling, items)

    def descend(self, descent: Descent) -> None:
        _descend(self._graph, self._others, descent)


@kernel
def _count(graph: WideGraph, others: int, counts: Array) -> None:
    for item in range(len(counts)):
        counts[item] = _list_groups(graph, others, item)


@kernel
def _peel(graph: WideGraph, others: int, waiting: Array, degrees: Array, out: Peeling) -> None:
    peel_with(_list_groups, None, graph, others, waiting, degrees, out)


@kernel
def _descend(graph: WideGraph, others: int, descent: Descent) -> None:
    descend_with(_list_groups, None, graph, others, descent)


@inline
def _list_groups(graph: WideGraph, others: int, item: int) -> int:
    if others == _EDGE_IN_FOUR_CLIQUES:
        return _list_four_cliques(graph, others, item, NONE, 0)
    count, found = 0, graph.found
    for edge in cofaces(graph.neighbours, item):
        if others == _VERTEX_IN_FOUR_CLIQUES:
            count = _list_four_cliques(graph, others, edge.clique, edge.apex, count)
        else:
            for triangle in cofaces(graph.apexes, edge.clique):
                row = min(count, len(found) - 1)
                found[row, 0], found[row, 1] = edge.apex, triangle.apex
                count += triangle.apex > edge.apex
    return count


@helper
def _list_four_cliques(graph: WideGraph, others: int, edge: int, floor: int, count: int) -> int:
    """Append the 4-cliques uvwx on the edge uv with floor < w < x, and return the new count."""
    spokes, found, spans = graph.spokes, graph.found, graph.apexes.spans
    u, v = graph.ends[edge, 0], graph.ends[edge, 1]
    triangles = cofaces(graph.apexes, edge)
    for place in range(len(triangles) - 1, -1, -1):
        w, triangle = triangles[place].apex, triangles[place].clique
        if w <= floor:
            break
        uw = graph.sides[triangle, far_side(v, u, w)]
        vw = graph.sides[triangle, far_side(u, v, w)]
        end, shorter = (u, uw) if spans[uw].size < spans[vw].size else (v, vw)
        fourths = cofaces(graph.apexes, shorter)
        for fourth in range(len(fourths) - 1, -1, -1):
            x, row = fourths[fourth].apex, min(count, len(found) - 1)
            if x <= w:
                break
            if spokes[x, 0] == NONE:
                continue
            count += 1
            if others == _VERTEX_IN_FOUR_CLIQUES:
                found[row, 0], found[row, 1], found[row, 2] = floor, w, x
            else:
                found[row, 0], found[row, 1] = uw, vw
                found[row, 2], found[row, 3] = spokes[x, 0], spokes[x, 1]
                found[row, 4] = graph.sides[fourths[fourth].clique, far_side(end, w, x)]
        spokes[w, 0], spokes[w, 1] = uw, vw
    for entry in triangles:
        spokes[entry.apex, 0] = NONE
    return count
