"""The graph and its numbers in a compact form, for checkpoints and snapshots.

It leaves out what only the live arrays need: unused ids, and the sequences' labels and links.
"""

from dataclasses import dataclass, field

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.jit import kernel
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.layer import VACANT
from nucleid.core.order.sequence import ABSENT, LABEL_BITS, Order, Peeling


@dataclass(frozen=True)
class GraphState:
    """What a checkpoint stores. The id of an edge or a triangle is its row."""

    vertices: int
    """Vertex ids lie below this; not all need be in use."""
    edges: Array
    triangles: Array | None = None
    """Three edge ids a row."""
    peelings: dict[int, Peeling] = field(default_factory=dict)

    @staticmethod
    def empty() -> "GraphState":
        return GraphState(0, np.zeros((0, 2), Id))


class GraphCopy:
    """A plain copy of the live arrays: all that a batch must wait for. `state` does the rest."""

    def __init__(self, graph: Graph, orders: dict[int, Order], with_triangles: bool) -> None:
        self._vertices = graph.id_limit(1)
        self._edges = graph.edges.faces[: graph.edges.tally["high"][0]].copy()
        self._triangles = None
        if with_triangles:
            self._triangles = graph.triangles.faces[: graph.triangles.tally["high"][0]].copy()
        ends = (self._vertices, len(self._edges), graph.triangles.tally["high"][0])
        self._orders = {}
        for r, order in orders.items():
            keys = order.keys[: ends[r - 1]].copy()
            counts = np.empty((2, len(keys)), np.int32)
            _copy_counts(order.items, counts)
            self._orders[r] = (keys, counts)

    def state(self) -> GraphState:
        edges, edge_rows = _compacted(self._edges)
        triangles, triangle_rows = None, None
        if self._triangles is not None:
            triangles, triangle_rows = _compacted(self._triangles)
            triangles = edge_rows[triangles]
        peelings = {}
        for r, (keys, (owned, support)) in self._orders.items():
            ids = np.argsort(keys)[np.count_nonzero(keys == ABSENT) :]
            rows = (None, edge_rows, triangle_rows)[r - 1]
            items = ids.astype(Id) if rows is None else rows[ids]
            numbers = (keys >> LABEL_BITS).astype(np.int32)[ids]
            peelings[r] = Peeling(items, numbers, owned[ids], support[ids])
        return GraphState(self._vertices, edges, triangles, peelings)


def _compacted(faces: Array) -> tuple[Array, Array]:
    """The rows in use, and the new row of each old id."""
    used = faces[:, 0] != VACANT
    return np.compress(used, faces, axis=0), np.cumsum(used, dtype=Id) - Id(1)


@kernel
def _copy_counts(items: Array, counts: Array) -> None:
    for item in range(counts.shape[1]):
        counts[0, item], counts[1, item] = items[item].owned, items[item].support
