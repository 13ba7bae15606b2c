"""Finds an edge's *witness* in a snapshot: the vertex set that proves its `lambda_lower`.

The edge alone proves 0 and any of its triangles 1, so those are worked out rather than stored.
A snapshot made without the analysis `witnesses` has no greater bound, and no table of them.
"""

from bisect import bisect_left

import numpy as np

from nucleid.connectors.snapshots.errors import NotFoundError
from nucleid.connectors.snapshots.queries.arrays import Integers, integers, optional, position_of
from nucleid.connectors.snapshots.queries.files import TableFiles
from nucleid.connectors.snapshots.queries.graph import EdgeIndex, VertexIndex
from nucleid.connectors.snapshots.schema import WITNESSES


class WitnessIndex:
    def __init__(self, files: TableFiles, vertices: VertexIndex, edges: EdgeIndex) -> None:
        self._vertices = vertices
        self._edges = edges
        stored = files.has("witnesses")
        table = files.read("witnesses", ["id", "vertices"]) if stored else WITNESSES.empty_table()
        ids = integers(table["id"])
        self._rows = np.argsort(ids)
        self._ids = ids[self._rows]
        self._sets = table["vertices"]
        self._reversed_keys = np.sort(edges.v.astype(np.int64) * len(vertices) + edges.u)

    def witness(self, u: str, v: str) -> list[str] | None:
        if (edge := self._edges.find(u, v)) is None:
            return None
        numbers = self._edges.numbers
        if (
            "witness" in numbers
            and (stored := position_of(numbers["witness"].item(edge), self._ids)) is not None
        ):
            return sorted(self._sets[self._rows.item(stored)].as_py())
        bound = optional(numbers["lambda_lower"], edge)
        if bound == 0:
            return sorted((u, v))
        if bound == 1 and (apex := self._common_neighbour(edge)) is not None:
            return sorted((u, v, self._vertices.name(apex)))
        raise NotFoundError(f"witness not found: the snapshot stores none for edge {u!r} {v!r}")

    def _common_neighbour(self, edge: int) -> int | None:
        ends = self._edges.u.item(edge), self._edges.v.item(edge)
        few, many = sorted(map(self._neighbours, ends), key=len)
        return next((code for code in few.data if position_of(code, many) is not None), None)

    def _neighbours(self, code: int) -> Integers:
        """Sorted, as those below the vertex come before those above it."""
        first, last = code * len(self._vertices), (code + 1) * len(self._vertices)
        return np.concatenate(
            [
                keys[bisect_left(keys.data, first) : bisect_left(keys.data, last)] - first
                for keys in (self._reversed_keys, self._edges.keys)
            ]
        )
