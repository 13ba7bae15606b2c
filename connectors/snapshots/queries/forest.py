"""Answers which nuclei a snapshot has, how they nest, and which vertices belong to them.

Ids are in preorder, so a subtree is a range of ids, and its *listings* (rows of `members`, sorted
by nucleus) are a range too. Nothing here walks a tree.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from nucleid.connectors.snapshots.errors import NotFoundError, UnreadableError
from nucleid.connectors.snapshots.queries.arrays import (
    Integers,
    Mask,
    distinct,
    integers,
    sorting_order,
)
from nucleid.connectors.snapshots.queries.files import TableFiles
from nucleid.connectors.snapshots.queries.graph import VertexIndex
from nucleid.connectors.snapshots.queries.rows import Nucleus
from nucleid.connectors.snapshots.schema import MEMBERS

_BATCH_ROWS = 1 << 16


def check_pair(pair: tuple[int, int]) -> None:
    r, s = pair
    if not 1 <= r < s <= 4:
        raise ValueError(f"{r},{s} is no pair: choose from 1,2 1,3 1,4 2,3 2,4 3,4")


class Forests:
    def __init__(self, files: TableFiles) -> None:
        self.table = files.read("nuclei").sort_by("id").combine_chunks()
        self.ids = np.arange(self.table.num_rows)
        if not np.array_equal(integers(self.table["id"]), self.ids):
            raise UnreadableError("the ids of table nuclei have gaps: publish a new snapshot")
        self.parent = integers(self.table["parent"])
        self.last = integers(self.table["last_descendant"])

    def __len__(self) -> int:
        return len(self.ids)

    def column(self, name: str) -> Integers:
        return np.asarray(self.table[name])

    def checked(self, id: int) -> int:
        if not 0 <= id < len(self):
            raise NotFoundError(f"nucleus {id} not found: this snapshot has {len(self)}, from 0 up")
        return id

    def row(self, id: int) -> Nucleus:
        return Nucleus(*(self.table[name][self.checked(id)].as_py() for name in Nucleus._fields))

    def of_pair(self, pair: tuple[int, int] | None) -> Mask:
        if pair is None:
            return np.ones(len(self), np.bool_)
        check_pair(pair)
        return np.asarray((self.column("r") == pair[0]) & (self.column("s") == pair[1]))

    def ancestors(self, id: int) -> pa.Table:
        return self.table.take(np.flatnonzero(self.last[: self.checked(id)] >= id)[::-1])

    def children(self, id: int) -> pa.Table:
        return self.table.take(np.flatnonzero(self.parent == self.checked(id)))


class Membership:
    def __init__(self, files: TableFiles, forests: Forests, vertices: VertexIndex) -> None:
        self._forests = forests
        self._vertices = vertices
        nucleus, vertex = np.empty((2, files.rows("members")), np.int32)
        for rows, columns in vertices.encode("members", ["nucleus", "vertex"]):
            nucleus[rows], vertex[rows] = columns
        order = sorting_order(nucleus)
        self.nucleus, self.vertex = nucleus[order], vertex[order]
        self._starts = np.searchsorted(self.nucleus, np.arange(len(forests) + 1))

    def listings(self, id: int) -> slice:
        """Those of a nucleus and of its descendants."""
        last = self._forests.last[self._forests.checked(id)]
        return slice(self._starts[id], self._starts[last + 1])

    def codes(self, id: int) -> Integers:
        return distinct(self.vertex[self.listings(id)])

    def holding(self, code: int) -> Mask:
        """For each nucleus, whether the vertex is a member."""
        deepest = self.nucleus[self.vertex == code]
        before = np.searchsorted(deepest, self._forests.ids)
        return np.asarray(before < np.searchsorted(deepest, self._forests.last, side="right"))

    def expanded(self) -> Iterator[pa.RecordBatch]:
        pending: list[Integers] = []
        rows = 0
        for id in range(len(self._forests)):
            pending.append(self.codes(id))
            rows += len(pending[-1])
            if rows >= _BATCH_ROWS or id == len(self._forests) - 1:
                ids = np.arange(id + 1 - len(pending), id + 1).repeat([*map(len, pending)])
                names = self._vertices.names(np.concatenate(pending))
                yield pa.record_batch([ids, names], schema=MEMBERS)
                pending, rows = [], 0
