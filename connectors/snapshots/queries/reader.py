"""Answers queries from one published snapshot, for the library and the HTTP API alike.

The examples read what `nucleid decompose edges.txt --out data` makes of a 5-clique, abcde, and a
4-clique, defg, which have the edge de in common:

>>> from nucleid.connectors.snapshots import open_snapshot
>>> snapshot = open_snapshot("data")
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.snapshots.errors import NotFoundError
from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.snapshots.manifest import Manifest
from nucleid.connectors.snapshots.queries.arrays import NULL, Integers, distinct, nullable
from nucleid.connectors.snapshots.queries.files import TableFiles
from nucleid.connectors.snapshots.queries.forest import Forests, Membership
from nucleid.connectors.snapshots.queries.graph import EdgeIndex, TriangleIndex, VertexIndex
from nucleid.connectors.snapshots.queries.overlaps import Overlaps
from nucleid.connectors.snapshots.queries.rows import Edge, Nucleus, Overlap, Triangle, Vertex
from nucleid.connectors.snapshots.queries.witnesses import WitnessIndex
from nucleid.connectors.snapshots.schema import MEMBERS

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
        """Its vertices, with the id, degree and core that they have in the whole graph."""
        return self._vertices.table(self._codes)

    @property
    def edges(self) -> pa.Table:
        """Its edges, with the columns of `Snapshot.edge` and their values in the whole graph."""
        return self._edges.table(self._positions)


class Snapshot:
    """An immutable view of one position of the stream. Get one from `open_snapshot`.

    Any thread may query it. Each index is built by the first query that needs it. Indexes and open
    files are let go with the last reference to the snapshot.

    Vertex ids are text, and numbers mean what they do in `nucleid.core.Engine`. Tables are
    pyarrow's. A nucleus is known by an integer id, which holds only within this snapshot.

    Attributes:
        id: Its number in its store.
        location: Its folder, without any credentials.
        manifest: Its position in the stream, its counts, and which tables and analyses it has.

    The methods share these errors, which are both kinds of `UserError`:

    Raises:
        NotFoundError: The snapshot lacks the table or the number that a query needs, or the
            nucleus or vertex that it names. Only the look-ups `vertex`, `edge`, `triangle` and
            `witness` return None for what the graph does not have.
        UnreadableError: A file is missing or damaged.

    A `pair` that is not 1 ≤ r < s ≤ 4 raises `ValueError`.

    The examples use the ids of these nuclei:

    >>> outer, inner = snapshot.nuclei((1, 2), sort="k")["id"].to_pylist()
    >>> small, large = snapshot.nuclei((3, 4), sort="size")["id"].to_pylist()
    """

    def __init__(self, folder: Location, manifest: Manifest) -> None:
        self.manifest = manifest
        self.id = manifest.id
        self.location = str(folder)
        self._files = TableFiles(folder, manifest)

    def __repr__(self) -> str:
        return f"<Snapshot {self.location}: {', '.join(self.manifest.tables)}>"

    def table(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A whole table, as stored.

        Args:
            name: One of `manifest.tables`, such as "vertices", "edges" or "nuclei".
            columns: Which to read, or None for all. An unknown one raises `KeyError`.

        >>> snapshot.table("vertices", ["id", "core"]).to_pylist()[0]
        {'id': 'a', 'core': 4}
        """
        return self._files.read(name, columns)

    def batches(self, name: str, columns: Sequence[str] | None = None) -> pa.RecordBatchReader:
        """Like `table`, but a piece at a time, for a table that may not fit in memory.

        >>> sum(batch.num_rows for batch in snapshot.batches("edges"))
        15
        """
        return self._files.batches(name, columns)

    def verify(self) -> list[str]:
        """Check every file against its checksum. Unlike `nucleid verify`, it recomputes no number.

        Returns:
            One line for each file that is missing or differs.

        >>> snapshot.verify()
        []
        """
        return self._files.verify()

    def vertex(self, id: str) -> Vertex | None:
        """A vertex's degree and core, or None if there is no such vertex.

        Here and in `edge`, a number that was not maintained is None.

        >>> snapshot.vertex("d")
        Vertex(id='d', degree=6, core=4)
        """
        return self._vertices.row(id)

    def edge(self, u: str, v: str) -> Edge | None:
        """An edge's numbers, or None if there is no such edge. Its ends may come in any order.

        >>> snapshot.edge("a", "b")
        Edge(u='a', v='b', triangles=3, truss=5, lambda_lower=3, lambda_upper=3)
        """
        return self._edges.row(u, v)

    def triangle(self, u: str, v: str, w: str) -> Triangle | None:
        """A triangle's nucleus number, or None if there is no such triangle.

        >>> snapshot.triangle("a", "b", "c")
        Triangle(u='a', v='b', w='c', nucleus=2)
        """
        return self._triangles.row(u, v, w)

    def witness(self, u: str, v: str) -> list[str] | None:
        """A vertex set that holds the edge and whose λ is at least its `lambda_lower`.

        Returns:
            Sorted ids, or None if there is no such edge. It needs truss, but not the table
            `witnesses`: without that, the set is the edge or one of its triangles.

        >>> snapshot.witness("a", "b")
        ['a', 'b', 'c', 'd', 'e']
        """
        self._maintained("truss", self._edges.numbers["truss"])
        return self._witnesses.witness(u, v)

    def neighbours(self, vertex: str) -> pa.Table:
        """The `id` of each neighbour, with the `truss` and the `sightings` of the edge to it.

        Sightings are null if the snapshot has no table of them.

        >>> snapshot.neighbours("g").to_pylist()[0]
        {'id': 'd', 'truss': 4, 'sightings': 1}
        """
        positions, codes = self._edges.around(self._code(vertex))
        numbers = self._edges.numbers["truss"], self._sightings
        columns = [self._vertices.names(codes), *(nullable(each[positions]) for each in numbers)]
        return pa.table(columns, names=["id", "truss", "sightings"])

    def top_vertices(self, by: Literal["core", "degree"] = "core", limit: int = 10) -> pa.Table:
        """The `limit` vertices of highest core or degree. Ties go by degree, then by id.

        >>> snapshot.top_vertices("core", 3)["id"].to_pylist()
        ['d', 'e', 'a']
        """
        vertices = self._vertices
        ranked = {"core": vertices.core, "degree": vertices.degree}[by]
        order = np.lexsort((-vertices.degree, -self._maintained(by, ranked)))
        return vertices.table(order[:limit])

    def k_core(self, k: int) -> Subgraph:
        """The vertices of core k or more, and the edges between them.

        >>> snapshot.k_core(4).vertices["id"].to_pylist()
        ['a', 'b', 'c', 'd', 'e']
        """
        return self._induced(np.flatnonzero(self._maintained("core", self._vertices.core) >= k))

    def k_truss(self, k: int) -> Subgraph:
        """The edges of truss k or more, and their ends. An n-clique has truss n.

        >>> snapshot.k_truss(5).edges.num_rows
        10
        """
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
        """The nuclei (see `nucleid.core.Nucleus`) that pass all the given filters.

        Args:
            pair: The (r, s) of one forest, or None for all that the snapshot has.
            vertex: Keep only those that hold this vertex.
            min_k, max_k, min_size, max_size, min_density, max_density: Inclusive bounds.
            sort: A column, with a minus for highest first. Ties go to the larger, then by id.

        Returns:
            A row for each, with the columns of `nucleus`.

        >>> snapshot.nuclei((3, 4), vertex="g").select(["k", "size", "density"]).to_pylist()
        [{'k': 1, 'size': 4, 'density': 1.0}]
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
        """One nucleus: its id, r, s, k, parent, size, edges, density and last_descendant.

        Its descendants have the ids that follow its own, up to `last_descendant`.

        >>> snapshot.nucleus(inner).k, snapshot.nucleus(inner).parent == outer
        (4, True)
        """
        return self._forests.row(id)

    def ancestors(self, id: int) -> pa.Table:
        """The nuclei that contain this one, from its parent up to the root.

        >>> snapshot.ancestors(inner)["id"].to_pylist() == [outer]
        True
        """
        return self._forests.ancestors(id)

    def children(self, id: int) -> pa.Table:
        """The nuclei directly inside this one.

        >>> snapshot.children(outer)["id"].to_pylist() == [inner]
        True
        """
        return self._forests.children(id)

    def members(self, id: int) -> pa.Table:
        """The id, degree and core of each vertex of a nucleus.

        >>> snapshot.members(small)["id"].to_pylist()
        ['d', 'e', 'f', 'g']
        """
        return self._vertices.table(self._membership.codes(id))

    def subgraph(self, id: int) -> Subgraph:
        """The subgraph that the members of a nucleus induce.

        >>> snapshot.subgraph(small).edges.num_rows
        6
        """
        return self._induced(self._membership.codes(id))

    def induced(self, ids: Iterable[str]) -> Subgraph:
        """These vertices, and every edge between two of them.

        >>> snapshot.induced(["a", "b", "g"]).edges.select(["u", "v"]).to_pylist()
        [{'u': 'a', 'v': 'b'}]
        """
        return self._induced(np.array(sorted(set(map(self._code, ids))), np.int64))

    def overlaps(self, id: int) -> pa.Table:
        """Nuclei of the same forest, neither above nor below this one, that share its vertices.

        Returns:
            Their rows, with a column `shared` that counts those vertices, highest first.

        >>> snapshot.overlaps(small).select(["size", "shared"]).to_pylist()
        [{'size': 5, 'shared': 2}]
        """
        others, shared = self._overlaps.of(id)
        table = self._forests.table.take(others).append_column("shared", pa.array(shared))
        return table.sort_by([("shared", "descending"), ("id", "ascending")])

    def all_overlaps(
        self, pair: tuple[int, int] | None = None, after: tuple[int, int] | None = None
    ) -> Iterator[Overlap]:
        """Every overlap once, as (a, b, shared) in the order of the ids a < b.

        They can be quadratically many, so they are found as they are asked for.

        Args:
            pair: The (r, s) of one forest, or None for all.
            after: The (a, b) of an overlap, to go on from the next.

        >>> [overlap.shared for overlap in snapshot.all_overlaps((3, 4))]
        [2]
        """
        return self._overlaps.among(self._forests.of_pair(pair), after)

    def all_members(self) -> pa.RecordBatchReader:
        """A (nucleus, vertex) row for every member of every nucleus, a piece at a time.

        The stored table `members` is shorter: it has a vertex only at its deepest nuclei.

        >>> snapshot.all_members().read_all()["nucleus"].to_pylist().count(outer)
        7
        """
        self._files.require("members")
        return pa.RecordBatchReader.from_batches(MEMBERS, self._membership.expanded())

    def dn_graphs(
        self, *, vertex: str | None = None, min_lambda: int = 0, min_size: int = 0
    ) -> pa.Table:
        """The DN-graphs that were found (see `nucleid.core.DNGraph`). There may be others.

        Args:
            vertex: Keep only those that hold this vertex.
            min_lambda, min_size: Inclusive bounds.

        Returns:
            Rows of id, lambda, size and vertices: highest λ first, then the largest.

        >>> snapshot.dn_graphs(min_lambda=3)["vertices"].to_pylist()
        [['a', 'b', 'c', 'd', 'e']]
        """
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
    def _sightings(self) -> Integers:
        return self._edges.sightings(self._files)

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
