"""A graph that no longer changes, in a form that does not depend on how it came to be."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nucleid.core.base.arrays import Array, Id, Spread
from nucleid.core.base.buckets import bucketed
from nucleid.core.base.jit import kernel
from nucleid.core.graph.graph import Graph, build_graph
from nucleid.core.graph.triangles import list_triangles
from nucleid.core.order.peel import numbers_by_id, peel
from nucleid.core.order.state import GraphState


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

    def clique_vertices(self, r: int) -> Array:
        """The vertices of every r-clique, a rising row each."""
        if r == 1:
            return np.arange(len(self.names), dtype=Id).reshape(-1, 1)
        if r == 2:
            return self.edges
        assert self.triangles is not None
        uv, uw = self.triangles[:, 0], self.triangles[:, 1]
        return np.column_stack([self.edges[uv, 0], self.edges[uv, 1], self.edges[uw, 1]])


def freeze(texts: Sequence[str | None], state: GraphState) -> FrozenGraph:
    present = np.flatnonzero(np.bincount(state.edges.ravel())).tolist()
    live_ids = np.array(sorted(present, key=lambda id: texts[id] or ""), Id)
    names = [texts[id] or "" for id in live_ids.tolist()]
    rows = {1: _inverse(live_ids, state.vertices)}
    edges, old_ids = _sorted_cliques(rows[1].take(state.edges))
    rows[2] = _inverse(old_ids, len(edges))
    triangles = None
    if state.triangles is not None:
        triangles, old_ids = _sorted_cliques(rows[2].take(state.triangles))
        rows[3] = _inverse(old_ids, len(triangles))
    numbers = {
        r: numbers_by_id(peeling._replace(items=rows[r][peeling.items]), len(peeling.items))
        for r, peeling in state.peelings.items()
    }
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
        triangles = _sorted_cliques(list_triangles(frozen.graph.edges, max_triangles))[0]
        frozen = replace(frozen, triangles=triangles)
    graph = frozen.graph

    def numbers(r: int) -> Array:
        return numbers_by_id(peel(graph.with_own_scratch(), r, spread), graph.id_limit(r))

    frozen.numbers.update(sorted(zip(ranks, spread(numbers, ranks), strict=True)))
    return frozen


def _inverse(old_ids: Array, size: int) -> Array:
    new_ids = np.zeros(size, Id)
    new_ids[old_ids] = np.arange(len(old_ids), dtype=Id)
    return new_ids


def _sorted_cliques(faces: Array) -> tuple[Array, Array]:
    """Sort within rows, then the rows, which two faces tell apart. Also return the old rows."""
    _sort_within_rows(faces)
    limit = int(faces.max(initial=0)) + 1
    by_second = bucketed(faces[:, 1], limit)[1]
    old_ids = by_second.take(bucketed(faces[:, 0].take(by_second), limit)[1])
    return faces.take(old_ids, axis=0), old_ids


@kernel
def _sort_within_rows(faces: Array) -> None:
    for row in faces:
        least = most = rest = row[0]
        for face in row[1:]:
            least, most, rest = min(least, face), max(most, face), rest ^ face
        row[1] = rest ^ least ^ most  # The middle one of three; with two, `most` replaces it.
        row[0], row[-1] = least, most
