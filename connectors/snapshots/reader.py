"""One snapshot, open for queries."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.snapshots.arrays import NULL, Integers, distinct
from nucleid.connectors.snapshots.errors import NotFoundError
from nucleid.connectors.snapshots.files import TableFiles
from nucleid.connectors.snapshots.forest import Forests, Membership
from nucleid.connectors.snapshots.graph import EdgeIndex, TriangleIndex, VertexIndex
from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.snapshots.manifest import Manifest
from nucleid.connectors.snapshots.overlaps import Overlaps
from nucleid.connectors.snapshots.rows import Edge, Nucleus, Overlap, Triangle, Vertex
from nucleid.connectors.snapshots.schema import MEMBERS
from nucleid.connectors.snapshots.witnesses import WitnessIndex

NucleusOrder = Literal[
    "id", "-id", "k", "-k", "size", "-size", "edges", "-edges", "density", "-density"
]


class Subgraph:
    """Part of a snapshot's graph. Each of its two tables is built when it is asked for."""

    def __init__(
        self, vertices: VertexIndex, codes: Integers, edges: EdgeIndex, positions: Integers
    ) -> None:
        self._vertices, self._codes = vertices, codes
        self._edges, self._positions = edges, positions

    @property
    def vertices(self) -> pa.Table:
        return self._vertices.table(self._codes)

    @property
    def edges(self) -> pa.Table:
        return self._edges.table(self._positions)


class Snapshot:
    """An immutable view of one position of the stream. Any thread may query it.

    Each index is built by the first query that needs it. Indexes and open files are let go with
    the last reference to the snapshot.
    """

    def __init__(self, folder: Location, manifest: Manifest) -> None:
        self.manifest = manifest
        self.id = manifest.id
        self.location = str(folder)
        self._files = TableFiles(folder, manifest)

    def __repr__(self) -> str:
        return f"<Snapshot {self.location}: {', '.join(self.manifest.tables)}>"

    def table(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A whole table, as stored."""
        return self._files.read(name, columns)

    def batches(self, name: str, columns: Sequence[str] | None = None) -> pa.RecordBatchReader:
        """A table as stored, a piece at a time."""
        return self._files.batches(name, columns)

    def verify(self) -> list[str]:
        """One line for each file that is missing or differs from its checksum."""
        return self._files.verify()

    def vertex(self, id: str) -> Vertex | None:
        return self._vertices.row(id)

    def edge(self, u: str, v: str) -> Edge | None:
        return self._edges.row(u, v)

    def triangle(self, u: str, v: str, w: str) -> Triangle | None:
        return self._triangles.row(u, v, w)

    def witness(self, u: str, v: str) -> list[str] | None:
        """A vertex set that holds the edge and whose λ is at least its `lambda_lower`."""
        return self._witnesses.witness(u, v)

    def top_vertices(self, by: Literal["core", "degree"] = "core", limit: int = 10) -> pa.Table:
        """Highest first; ties go by degree, then by id."""
        vertices = self._vertices
        ranked = {"core": vertices.core, "degree": vertices.degree}[by]
        order = np.lexsort((-vertices.degree, -self._maintained(by, ranked)))
        return vertices.table(order[:limit])

    def k_core(self, k: int) -> Subgraph:
        """The vertices of core k or more, and the edges between them."""
        return self._induced(np.flatnonzero(self._maintained("core", self._vertices.core) >= k))

    def k_truss(self, k: int) -> Subgraph:
        """The edges of truss k or more, and their ends."""
        edges = self._edges
        positions = np.flatnonzero(self._maintained("truss", edges.numbers["truss"]) >= k)
        codes = distinct(np.concatenate((edges.u[positions], edges.v[positions])))
        return Subgraph(self._vertices, codes, edges, positions)

    def nuclei(
        self,
        pair: tuple[int, int] | None = None,
        *,
        vertex: str | None = None,
        min_k: int | None = None,
        max_k: int | None = None,
        min_size: int | None = None,
        max_size: int | None = None,
        min_density: float | None = None,
        max_density: float | None = None,
        sort: NucleusOrder = "-density",
    ) -> pa.Table:
        """The nuclei within all the given bounds, and that hold `vertex` if it is given.

        A minus in `sort` means highest first. Ties go to the larger nucleus, then by id.
        """
        forests = self._forests
        chosen = forests.of_pair(pair)
        bounds = {
            "k": (min_k, max_k),
            "size": (min_size, max_size),
            "density": (min_density, max_density),
        }
        for name, (least, most) in bounds.items():
            if least is not None:
                chosen &= forests.column(name) >= least
            if most is not None:
                chosen &= forests.column(name) <= most
        if vertex is not None:
            chosen &= self._membership.holding(self._code(vertex))
        direction = "descending" if sort.startswith("-") else "ascending"
        order = [(sort.removeprefix("-"), direction), ("size", "descending"), ("id", "ascending")]
        return forests.table.filter(chosen).sort_by(order)

    def nucleus(self, id: int) -> Nucleus:
        return self._forests.row(id)

    def ancestors(self, id: int) -> pa.Table:
        """From the parent up to the root."""
        return self._forests.ancestors(id)

    def children(self, id: int) -> pa.Table:
        return self._forests.children(id)

    def members(self, id: int) -> pa.Table:
        """The rows of `vertices` that belong to a nucleus."""
        return self._vertices.table(self._membership.codes(id))

    def subgraph(self, id: int) -> Subgraph:
        """The subgraph that the members of a nucleus induce."""
        return self._induced(self._membership.codes(id))

    def induced(self, ids: Iterable[str]) -> Subgraph:
        """The subgraph that these vertices induce."""
        return self._induced(np.array(sorted(set(map(self._code, ids))), np.int64))

    def overlaps(self, id: int) -> pa.Table:
        """Nuclei of the same forest, neither above nor below this one, that share its vertices.

        The column `shared` counts those vertices; the highest comes first.
        """
        others, shared = self._overlaps.of(id)
        table = self._forests.table.take(others).append_column("shared", pa.array(shared))
        return table.sort_by([("shared", "descending"), ("id", "ascending")])

    def all_overlaps(
        self, pair: tuple[int, int] | None = None, after: tuple[int, int] | None = None
    ) -> Iterator[Overlap]:
        """Every overlap once, in the order of (a, b). They can be quadratically many."""
        return self._overlaps.among(self._forests.of_pair(pair), after)

    def all_members(self) -> pa.RecordBatchReader:
        """Every (nucleus, vertex) row, which the stored `members` table abridges."""
        self._files.require("members")
        return pa.RecordBatchReader.from_batches(MEMBERS, self._membership.expanded())

    def dn_graphs(
        self, *, vertex: str | None = None, min_lambda: int = 0, min_size: int = 0
    ) -> pa.Table:
        """Highest λ first, then the largest."""
        table = self._dn_graphs
        chosen = (np.asarray(table["lambda"]) >= min_lambda) & (
            np.asarray(table["size"]) >= min_size
        )
        if vertex is not None:
            self._code(vertex)
            sets = table["vertices"].combine_chunks()
            holders = sets.value_parent_indices().filter(pc.equal(sets.flatten(), vertex))
            chosen &= np.isin(np.arange(len(sets)), holders)
        return table.filter(chosen)

    def _induced(self, codes: Integers) -> Subgraph:
        return Subgraph(self._vertices, codes, self._edges, self._edges.induced_by(codes))

    def _code(self, vertex: str) -> int:
        if (code := self._vertices.code(vertex)) is None:
            raise NotFoundError(f"vertex {vertex!r} not found in snapshot {self.id}")
        return code

    def _maintained(self, name: str, numbers: Integers) -> Integers:
        if len(numbers) and numbers[0] == NULL:
            raise NotFoundError(
                f"{name} numbers not found in snapshot {self.id}: add {name} to --maintain"
            )
        return numbers

    @cached_property
    def _vertices(self) -> VertexIndex:
        return VertexIndex(self._files)

    @cached_property
    def _edges(self) -> EdgeIndex:
        return EdgeIndex(self._files, self._vertices)

    @cached_property
    def _triangles(self) -> TriangleIndex:
        return TriangleIndex(self._files, self._vertices, self._edges)

    @cached_property
    def _witnesses(self) -> WitnessIndex:
        return WitnessIndex(self._files, self._vertices, self._edges)

    @cached_property
    def _forests(self) -> Forests:
        return Forests(self._files)

    @cached_property
    def _membership(self) -> Membership:
        return Membership(self._files, self._forests, self._vertices)

    @cached_property
    def _overlaps(self) -> Overlaps:
        return Overlaps(self._forests, self._membership)

    @cached_property
    def _dn_graphs(self) -> pa.Table:
        order = [("lambda", "descending"), ("size", "descending"), ("id", "ascending")]
        return self.table("dn_graphs").sort_by(order)
