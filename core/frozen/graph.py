"""A graph that no longer changes, in a form that does not depend on how it came to be."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nucleid.core.base.arrays import Array, Id, Spread
from nucleid.core.base.jit import inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.graph import Graph, build_graph
from nucleid.core.graph.layer import VACANT
from nucleid.core.graph.triangles import fixed_triangles, list_triangles
from nucleid.core.order.peel import numbers_by_id, peel
from nucleid.core.order.state import GraphState, NumberedGraph


@dataclass(frozen=True)
class FrozenGraph:
    """Vertices are sorted by name, and edges and triangles by their vertices; an id is a row.

    Equal graphs therefore freeze to equal arrays, and whatever is computed from these alone is
    the same after any history of batches, crashes and restarts.
    """

    names: list[str]
    edges: Array
    """Rows (u, v) with u < v."""
    triangles: Array | None
    """Rows of edge ids (uv, uw, vw) with u < v < w; None if only core is maintained."""
    numbers: dict[int, Array]
    """κ of each r-clique, for each maintained r. Truss is κ + 2."""
    live_ids: Array
    """The id that each vertex had in the changing graph."""

    @cached_property
    def graph(self) -> Graph:
        """Lists of neighbours and triangles, each in rising order of apex."""
        return build_graph(len(self.names), self.edges, self.triangles)

    def renumbered(self, r: int, numbers: Array) -> "FrozenGraph":
        """With these numbers alone, for a forest. Triangles with a nucleus of 0 are left out."""
        if r == 3 and self.triangles is not None:
            triangles = self.triangles.compress(numbers > 0, axis=0)
            other = replace(self, triangles=triangles, numbers={r: numbers[numbers > 0]})
            layer = fixed_triangles(self.graph.edges, triangles)
        else:
            other, layer = replace(self, numbers={r: numbers}), self.graph.triangles
        vars(other)["graph"] = self.graph._replace(triangles=layer)
        return other

    def clique_vertices(self, r: int) -> Array:
        """The vertices of every r-clique, a rising row each."""
        if r == 1:
            return np.arange(len(self.names), dtype=Id).reshape(-1, 1)
        if r == 2:
            return self.edges
        assert self.triangles is not None
        corners = np.empty_like(self.triangles)
        _list_corners(self.edges, self.triangles, corners)
        return corners


def freeze(texts: Sequence[str | None], graph: GraphState | NumberedGraph) -> FrozenGraph:
    """It uses a `NumberedGraph` up, so that the two are never whole in memory together."""
    graph = graph.numbered() if isinstance(graph, GraphState) else graph
    ends = graph.edges[graph.edges[:, 0] != VACANT]
    present = np.flatnonzero(np.bincount(ends.ravel())).tolist()
    live_ids = np.array(sorted(present, key=lambda id: texts[id] or ""), Id)
    names = [texts[id] or "" for id in live_ids.tolist()]
    old_ids, triangles = {1: live_ids}, None
    edges, old_ids[2] = _sorted_cliques(graph.edges.copy(), _inverse(live_ids, graph.vertices))
    if graph.triangles is not None:
        new_ids = _inverse(old_ids[2], len(graph.edges))
        triangles, old_ids[3] = _sorted_cliques(graph.triangles, new_ids)
    numbers = {r: graph.numbers.pop(r)[old_ids[r]] for r in list(graph.numbers)}
    graph.edges, graph.triangles = edges, None
    return FrozenGraph(names, edges, triangles, numbers, live_ids)


def decompose(
    texts: Sequence[str | None],
    edges: Array,
    ranks: Iterable[int],
    max_triangles: int = sys.maxsize,
    spread: Spread = map,
) -> FrozenGraph:
    """Freeze these distinct edges, and find their numbers with no maintainer."""
    frozen, ranks = freeze(texts, GraphState(len(texts), edges)), sorted(ranks, reverse=True)
    if ranks[0] > 1:
        triangles = list_triangles(frozen.graph.edges, max_triangles)
        triangles = _sorted_cliques(triangles, np.arange(len(frozen.edges), dtype=Id))[0]
        frozen = replace(frozen, triangles=triangles)
    graph = frozen.graph

    def numbers(r: int) -> Array:
        return numbers_by_id(peel(graph.with_own_scratch(), r, spread), graph.id_limit(r))

    frozen.numbers.update(sorted(zip(ranks, spread(numbers, ranks), strict=True)))
    return frozen


@kernel
def _list_corners(edges: Array, triangles: Array, corners: Array) -> None:
    for row in range(len(triangles)):
        uv, uw = triangles[row, 0], triangles[row, 1]
        corners[row, 0], corners[row, 1], corners[row, 2] = edges[uv, 0], edges[uv, 1], edges[uw, 1]


def _inverse(old_ids: Array, size: int) -> Array:
    new_ids = np.zeros(size, Id)
    new_ids[old_ids] = np.arange(len(old_ids), dtype=Id)
    return new_ids


def _sorted_cliques(faces: Array, new_ids: Array) -> tuple[Array, Array]:
    """Rename the faces in place, and sort them within rows. Then sort the rows, which two faces
    tell apart, leaving out the vacant ones. Also return the old rows.
    """
    starts = np.zeros(len(new_ids) + 2, np.int64)
    _rename_faces(faces, new_ids, starts)
    np.cumsum(starts, out=starts)
    keys = np.empty(starts[-1], np.int64)
    _file_by_first_face(faces, starts, keys)
    cliques, old_ids = np.empty((len(keys), faces.shape[1]), Id), np.empty(len(keys), Id)
    _gather_sorted(faces, starts, keys, cliques, old_ids)
    return cliques, old_ids


@kernel
def _rename_faces(faces: Array, new_ids: Array, counts: Array) -> None:
    last = faces.shape[1] - 1
    for row in range(len(faces)):
        if faces[row, 0] != VACANT:
            a, b, c = new_ids[faces[row, 0]], new_ids[faces[row, 1]], new_ids[faces[row, last]]
            least, most = min(a, b, c), max(a, b, c)
            faces[row, 1] = a ^ b ^ c ^ least ^ most  # With two faces, `most` replaces it.
            faces[row, 0], faces[row, last] = least, most
            counts[least + 2] += 1


@kernel
def _file_by_first_face(faces: Array, starts: Array, keys: Array) -> None:
    for row in range(len(faces)):
        if faces[row, 0] != VACANT:
            keys[starts[faces[row, 0] + 1]] = np.int64(faces[row, 1]) << 32 | row
            starts[faces[row, 0] + 1] += 1


@kernel
def _gather_sorted(faces: Array, starts: Array, keys: Array, out: Array, old_ids: Array) -> None:
    for face in range(len(starts) - 2):
        _shell_sort(keys[starts[face] : starts[face + 1]])
    for place in range(len(keys)):
        prefetch(faces, keys[min(place + 16, len(keys) - 1)] & 0xFFFFFFFF)
        old_ids[place] = keys[place]
        for side in range(faces.shape[1]):
            out[place, side] = faces[old_ids[place], side]


@inline
def _shell_sort(keys: Array) -> None:
    """Most runs are short, and a kernel has no memory for another sort."""
    gap = 1
    while 9 * gap < len(keys):
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, len(keys)):
            key, place = keys[Id(end)], end
            while place >= gap and keys[Id(place - gap)] > key:
                keys[Id(place)] = keys[Id(place - gap)]
                place -= gap
            keys[Id(place)] = key
        gap //= 3
