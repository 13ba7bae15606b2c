"""A snapshot's graph in flat, sorted arrays, whatever order its files are in.

A vertex's *code* is its rank by UTF-8 bytes. An edge's key is made of two codes, and a triangle's
of the position of its first edge and its third code, so every look-up is a binary search.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.snapshots.errors import UnreadableError
from nucleid.connectors.snapshots.queries.arrays import (
    NULL,
    Integers,
    integers,
    nullable,
    optional,
    position_of,
    sorting_order,
)
from nucleid.connectors.snapshots.queries.files import TableFiles
from nucleid.connectors.snapshots.queries.rows import Edge, Triangle, Vertex

_EDGE_NUMBERS = Edge._fields[2:]


class VertexIndex:
    def __init__(self, files: TableFiles) -> None:
        self._files = files
        table = files.read("vertices", Vertex._fields).sort_by("id")
        self.ids = table["id"].cast(pa.large_string()).combine_chunks()
        self.degree = integers(table["degree"])
        self.core = integers(table["core"])
        _, offsets, text = self.ids.buffers()
        self._offsets = np.frombuffer(offsets or b"", np.int64)[self.ids.offset :].data
        self._text = bytes(text or b"")

    def __len__(self) -> int:
        return len(self.degree)

    def code(self, id: str) -> int | None:
        wanted = id.encode(errors="surrogatepass")
        code = bisect_left(range(len(self)), wanted, key=self._encoded)
        return code if code < len(self) and self._encoded(code) == wanted else None

    def sorted_codes(self, *ids: str) -> list[int] | None:
        codes = [code for id in ids if (code := self.code(id)) is not None]
        return sorted(codes) if len(codes) == len(ids) else None

    def name(self, code: int) -> str:
        return self._encoded(code).decode()

    def names(self, codes: Integers) -> pa.Array:
        return self.ids.take(codes).cast(pa.string())

    def row(self, id: str) -> Vertex | None:
        code = self.code(id)
        return (
            None if code is None else Vertex(id, self.degree.item(code), optional(self.core, code))
        )

    def table(self, codes: Integers) -> pa.Table:
        columns = self.names(codes), pa.array(self.degree[codes]), nullable(self.core[codes])
        return pa.table(list(columns), names=Vertex._fields)

    def encode(self, table: str, columns: Sequence[str]) -> Iterator[tuple[slice, list[Integers]]]:
        """Read columns with ids turned into codes, as (which rows, one array for each column)."""
        start = 0
        for piece in self._pieces(table, columns):
            arrays = [self._codes(table, c) if c.type == pa.string() else c for c in piece.columns]
            yield slice(start, start + piece.num_rows), [integers(array) for array in arrays]
            start += piece.num_rows

    def _pieces(self, table: str, columns: Sequence[str]) -> Iterator[pa.Table]:
        # Each piece hashes all ids anew, so it must be at least as long as they are many.
        pending, rows = [], 0
        for batch in self._files.batches(table, columns):
            pending.append(batch)
            rows += batch.num_rows
            if rows >= 2 * len(self):
                yield pa.Table.from_batches(pending)
                pending, rows = [], 0
        if pending:
            yield pa.Table.from_batches(pending)

    def _codes(self, table: str, ids: pa.ChunkedArray) -> pa.ChunkedArray:
        codes = pc.index_in(ids.cast(pa.large_string()), self.ids)
        if codes.null_count:
            raise UnreadableError(f"table {table} names an unknown vertex: publish a new snapshot")
        return codes

    def _encoded(self, code: int) -> bytes:
        return self._text[self._offsets[code] : self._offsets[code + 1]]


class EdgeIndex:
    def __init__(self, files: TableFiles, vertices: VertexIndex) -> None:
        self._vertices = vertices
        names = [
            name for name in files.schema("edges").names if name in (*_EDGE_NUMBERS, "witness")
        ]
        keys = np.empty(files.rows("edges"), np.int64)
        numbers = {name: np.empty(len(keys), np.int32) for name in names}
        for rows, (u, v, *values) in vertices.encode("edges", ["u", "v", *names]):
            keys[rows] = np.minimum(u, v).astype(np.int64) * len(vertices) + np.maximum(u, v)
            for name, column in zip(names, values, strict=True):
                numbers[name][rows] = column
        order = sorting_order(keys)
        self.keys = keys[order]
        self.numbers = {name: column[order] for name, column in numbers.items()}
        self.u, self.v = (ends.astype(np.int32) for ends in np.divmod(self.keys, len(vertices)))

    def position(self, low: int, high: int) -> int | None:
        return position_of(low * len(self._vertices) + high, self.keys)

    def find(self, u: str, v: str) -> int | None:
        codes = self._vertices.sorted_codes(u, v)
        return None if codes is None else self.position(*codes)

    def row(self, u: str, v: str) -> Edge | None:
        if (position := self.find(u, v)) is None:
            return None
        return Edge(u, v, *(optional(self.numbers[name], position) for name in _EDGE_NUMBERS))

    def table(self, positions: Integers) -> pa.Table:
        ends = [self._vertices.names(codes[positions]) for codes in (self.u, self.v)]
        numbers = [nullable(self.numbers[name][positions]) for name in _EDGE_NUMBERS]
        return pa.table(ends + numbers, names=Edge._fields)

    def around(self, code: int) -> tuple[Integers, Integers]:
        """The positions of a vertex's edges, and the codes of their other ends, which rise."""
        positions = np.flatnonzero((self.u == code) | (self.v == code))
        return positions, self.u[positions] + self.v[positions] - code

    def sightings(self, files: TableFiles) -> Integers:
        """For each edge, or NULL where the snapshot does not say."""
        counts = np.full(len(self.keys), 1 if files.has("sightings") else NULL)
        columns = ["u", "v", "sightings"]
        pieces = self._vertices.encode("sightings", columns) if files.has("sightings") else ()
        for _, (u, v, values) in pieces:
            counts[np.searchsorted(self.keys, u.astype(np.int64) * len(self._vertices) + v)] = (
                values
            )
        return counts

    def induced_by(self, codes: Integers) -> Integers:
        inside = np.zeros(len(self._vertices), np.bool_)
        inside[codes] = True
        return np.flatnonzero(inside[self.u] & inside[self.v])


class TriangleIndex:
    def __init__(self, files: TableFiles, vertices: VertexIndex, edges: EdgeIndex) -> None:
        self._vertices = vertices
        self._edges = edges
        keys = np.empty(files.rows("triangles"), np.int64)
        numbers = np.empty(len(keys), np.int32)
        for rows, (*corners, nucleus) in vertices.encode("triangles", Triangle._fields):
            u, v, w = np.sort(np.array(corners, np.int64), axis=0)
            keys[rows] = np.searchsorted(edges.keys, u * len(vertices) + v) * len(vertices) + w
            numbers[rows] = nucleus
        order = sorting_order(keys)
        self._keys, self._nucleus = keys[order], numbers[order]

    def row(self, u: str, v: str, w: str) -> Triangle | None:
        codes = self._vertices.sorted_codes(u, v, w)
        if codes is None or (edge := self._edges.position(codes[0], codes[1])) is None:
            return None
        position = position_of(edge * len(self._vertices) + codes[2], self._keys)
        return None if position is None else Triangle(u, v, w, self._nucleus.item(position))
