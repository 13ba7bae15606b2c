"""The graph and its numbers in a compact form, for checkpoints and snapshots.

It leaves out what only the live arrays need: unused ids, and the sequences' labels and links.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.jit import kernel
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.layer import VACANT
from nucleid.core.order.peel import numbers_by_id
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

    def numbered(self) -> "NumberedGraph":
        triangles = None if self.triangles is None else self.triangles.copy()
        ids = (self.vertices, len(self.edges), 0 if triangles is None else len(triangles))
        numbers = {r: numbers_by_id(each, ids[r - 1]) for r, each in self.peelings.items()}
        return NumberedGraph(self.vertices, self.edges, triangles, numbers)


@dataclass
class NumberedGraph:
    """What a snapshot is made from. A row of `edges` or `triangles` may be VACANT."""

    vertices: int
    edges: Array
    triangles: Array | None
    numbers: dict[int, Array]
    """κ by id."""


def copy_numbers(graph: Graph, orders: dict[int, Order], with_triangles: bool) -> NumberedGraph:
    numbers = {r: np.empty(_id_end(graph, r), np.int32) for r in orders}
    for r, order in orders.items():
        _copy_levels(order.keys, numbers[r])
    return NumberedGraph(graph.id_limit(1), *_copy_faces(graph, with_triangles), numbers)


class GraphCopy:
    """A plain copy of the live arrays: all that a batch must wait for. `state` does the rest."""

    def __init__(self, graph: Graph, orders: dict[int, Order], with_triangles: bool) -> None:
        self._vertices = graph.id_limit(1)
        self._faces = list(_copy_faces(graph, with_triangles))
        self._orders = {}
        for r, order in orders.items():
            keys = order.keys[: _id_end(graph, r)].copy()
            owned, support = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
            _copy_counts(order.items, owned, support)
            self._orders[r] = (keys, owned, support)

    def state(self) -> GraphState:
        """It uses the copy up, so that the two are never whole in memory together."""
        triangles, rows = self._faces.pop(), {}
        edges, rows[2] = _compacted(self._faces.pop())
        if triangles is not None:
            triangles, rows[3] = _compacted(triangles)
            _rename(triangles.reshape(-1), rows[2])
        peelings = {r: _sequence(*self._orders.pop(r), rows.get(r)) for r in list(self._orders)}
        return GraphState(self._vertices, edges, triangles, peelings)


def _id_end(graph: Graph, r: int) -> int:
    layer = graph.edges if r == 2 else graph.triangles
    return graph.id_limit(1) if r == 1 else int(layer.tally["high"][0])


def _copy_faces(graph: Graph, with_triangles: bool) -> tuple[Any, Any]:
    triangles = graph.triangles.faces[: _id_end(graph, 3)].copy() if with_triangles else None
    return graph.edges.faces[: _id_end(graph, 2)].copy(), triangles


def _compacted(faces: Array) -> tuple[Array, Array]:
    """The rows in use, and the new row of each old id."""
    used = faces[:, 0] != VACANT
    kept = faces if used.all() else np.compress(used, faces, axis=0)
    return kept, np.cumsum(used, dtype=Id) - Id(1)


def _sequence(keys: Array, owned: Array, support: Array, rows: Array | None) -> Peeling:
    items = np.argsort(keys)[np.count_nonzero(keys == ABSENT) :].astype(Id)
    numbers = np.empty(len(keys), np.int32)
    _copy_levels(keys, numbers)
    for values in (numbers, owned, support):
        values[: len(items)] = values[items]
    if rows is not None:
        _rename(items, rows)
    return Peeling(items, numbers[: len(items)], owned[: len(items)], support[: len(items)])


@kernel
def _rename(ids: Array, new_ids: Array) -> None:
    for place in range(len(ids)):
        ids[place] = new_ids[ids[place]]


@kernel
def _copy_levels(keys: Array, levels: Array) -> None:
    for item in range(len(levels)):
        levels[item] = keys[item] >> LABEL_BITS


@kernel
def _copy_counts(items: Array, owned: Array, support: Array) -> None:
    for item in range(len(owned)):
        owned[item], support[item] = items[item].owned, items[item].support
