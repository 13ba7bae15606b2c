"""A copy of the numbers as the last finished batch left them, for queries to read during the next.

The maintainer's own arrays are in flux for the whole of a batch, which can take seconds. This
compact copy catches up from the journal, the list of what the batch changed. Numbers that were
recomputed from scratch (peeled) are copied whole by `stage`, out of sight, so that `commit`, the
only step that readers must wait for, stays short.

It also mirrors each vertex's list of edges, at the same place in the pool as the maintainer has it.
"""

from typing import Any, NamedTuple
from weakref import ref

import numpy as np

from nucleid.core.base.arrays import NONE, Array, copied, copied_up_to, grown, record
from nucleid.core.base.jit import inline, inline_view, kernel
from nucleid.core.graph.graph import Graph, exists, id_end
from nucleid.core.graph.layer import cofaces
from nucleid.core.graph.table import capacity, discard, lookup, prefetch_pair, snug_table, store
from nucleid.core.order.journal import EDGE, LOST_TRIANGLE, TRIANGLE, VERTEX, WITNESS, new_journal
from nucleid.core.order.maintainer import Effort, Maintainer
from nucleid.core.order.sequence import LABEL_BITS
from nucleid.core.stream.lanes.ranking import Rankings
from nucleid.core.witnesses.lower_bounds import Witnesses, best_witness

_VERTEX = record(degree=np.int32, core=np.int32)
_EDGE = record(triangles=np.int32, number=np.int32)

# Readers wait for this many notes at the most; a longer batch is staged whole.
_FEWEST_NOTES, _MOST_NOTES = 1 << 12, 1 << 18


class Tables(NamedTuple):
    vertices: Array
    spans: Array
    entries: Array
    """These two are those of a `Layer`, so `edges_of` lists a vertex's edges."""
    by_ends: Array
    edges: Array
    triangles: Array
    """From a triangle's least and greatest edge ids to its number."""
    bounds: Array


class Keys(NamedTuple):
    """Each order's keys; empty where it is switched off."""

    core: Array
    truss: Array
    nucleus: Array


class EdgeReading(NamedTuple):
    triangles: int
    number: int
    lower: int
    witness: int
    """NONE if the edge, with any one triangle that it has, is its own witness."""


class Staged(NamedTuple):
    tables: Tables
    witnesses: Witnesses
    whole: bool
    removed: Array
    added: Array
    ends: Array
    """The distinct ends of those."""


class QueryView:
    def __init__(self, maintainer: Maintainer, witnesses: Witnesses) -> None:
        self._maintainer = maintainer
        self.ranks = maintainer.ranks
        self.tables = self._copy_all(witnesses)
        self.witnesses = witnesses._replace(bounds=self.tables.bounds)
        self._rankings = Rankings()
        self._renew_journal()

    def stage(
        self, removed: Array, added: Array, efforts: dict[int, Effort], witnesses: Witnesses
    ) -> Staged:
        """Prepare what `commit` will show, changing nothing that a reader sees."""
        maintainer, tables = self._maintainer, self.tables
        graph, journal = maintainer.graph, maintainer.machine.journal
        peeled = [r for r, effort in efforts.items() if effort.peeled]
        ends = np.unique(np.concatenate([removed.ravel(), added.ravel()]))
        whole = (
            not journal.complete
            or len(removed) + len(added) > len(journal.notes)
            or 3 in peeled
            or len(peeled) == len(maintainer.ranks)  # The graph may have been renumbered too.
            or len(graph.by_ends) != len(tables.by_ends)
            or (3 in maintainer.ranks and maintainer.triangle_count > capacity(tables.triangles))
        )
        if whole:
            return Staged(self._copy_all(witnesses), witnesses, True, removed, added, ends)
        spans, entries = grown(tables.spans, graph.id_limit(1)), tables.entries
        if graph.edges.entries is not self._pool():  # It has been repacked.
            spans, entries = self._copy_lists()
        tables = tables._replace(
            vertices=self._copy_vertices()
            if 1 in peeled
            else grown(tables.vertices, graph.id_limit(1)),
            spans=spans,
            entries=entries,
            edges=self._copy_edges() if 2 in peeled else grown(tables.edges, graph.id_limit(2)),
        )
        return Staged(tables, witnesses, False, removed, added, ends)

    def commit(self, staged: Staged) -> None:
        """No reader may run during this."""
        journal = self._maintainer.machine.journal
        if staged.tables.vertices is not self.tables.vertices:
            self._rankings.forget()
        self.tables = staged.tables
        if staged.whole:
            self.witnesses = staged.witnesses._replace(bounds=staged.tables.bounds)
            self._renew_journal()
            return
        graph, keys, notes = self._maintainer.graph, self._keys(), journal.notes[: journal.tally[0]]
        _follow_edges(self.tables, graph, keys, staged.removed, staged.added)
        _follow_ends(self.tables, graph, keys, staged.ends)
        _follow_notes(self.tables, graph, keys, staged.witnesses.bounds, notes)
        if self._rankings:
            self._rankings.note(staged.ends, notes["subject"][notes["kind"] == VERTEX])
        journal.tally[0] = 0

    def show_witnesses(self, witnesses: Witnesses) -> None:
        """No reader may run during this."""
        self.witnesses = witnesses._replace(bounds=witnesses.bounds.copy())
        self.tables = self.tables._replace(bounds=self.witnesses.bounds)

    @property
    def vertices(self) -> Array:
        """Degree and core by id. Degree 0, or an id past the end, is no vertex."""
        return self.tables.vertices

    def top_vertices(self, by: str, limit: int) -> list[int]:
        """One thread at a time."""
        return self._rankings.top(self.vertices, by, limit)

    def neighbours(self, vertex: int) -> tuple[Array, Array]:
        """Their ids, and the κ of the edge to each."""
        start, size, _ = self.tables.spans[vertex].item()
        entries = self.tables.entries[start : start + size]
        return entries["apex"].copy(), self.tables.edges["number"][entries["clique"]]

    def edge(self, u: int, v: int) -> EdgeReading | None:
        edge = lookup(self.tables.by_ends, u, v)
        if edge == NONE:
            return None
        triangles, number = self.tables.edges[edge].item()
        witness = best_witness(self.witnesses, u, v)
        lower = min(triangles, 1) if witness == NONE else int(self.witnesses.bounds[witness])
        return EdgeReading(triangles, number, lower, witness)

    def apex(self, u: int, v: int) -> int:
        """A common neighbour, or NONE."""
        return _find_apex(self.tables, u, v)

    def triangle(self, u: int, v: int, w: int) -> int | None:
        edges = [lookup(self.tables.by_ends, a, b) for a, b in ((u, v), (u, w), (v, w))]
        return None if NONE in edges else lookup(self.tables.triangles, min(edges), max(edges))

    def _keys(self) -> Keys:
        machine = self._maintainer.machine
        return Keys(machine.core.keys, machine.truss.keys, machine.nucleus.keys)

    def _renew_journal(self) -> None:
        size = (self._maintainer.edge_count + self._maintainer.triangle_count) // 2
        self._maintainer.use_journal(new_journal(min(max(size, _FEWEST_NOTES), _MOST_NOTES)))

    def _copy_vertices(self) -> Array:
        vertices = np.zeros(self._maintainer.graph.id_limit(1), _VERTEX)
        _copy_vertices(vertices, self._maintainer.graph, self._keys())
        return vertices

    def _copy_lists(self) -> tuple[Array, Array]:
        layer = self._maintainer.graph.edges
        self._pool = ref(layer.entries)
        return copied(layer.spans), copied_up_to(layer.entries, layer.tally["used"][0])

    def _copy_edges(self) -> Array:
        edges = np.zeros(self._maintainer.graph.id_limit(2), _EDGE)
        _copy_edges(edges, self._maintainer.graph, self._keys())
        return edges

    def _copy_all(self, witnesses: Witnesses) -> Tables:
        maintainer = self._maintainer
        triangles = snug_table(maintainer.triangle_count if 3 in maintainer.ranks else 0)
        _copy_triangles(triangles, maintainer.graph, self._keys())
        return Tables(
            self._copy_vertices(),
            *self._copy_lists(),
            by_ends=copied(maintainer.graph.by_ends),
            edges=self._copy_edges(),
            triangles=triangles,
            bounds=witnesses.bounds.copy(),
        )


@inline_view
def edges_of(tables: Any, vertex: int) -> Array:
    return cofaces(tables, vertex)


@inline
def lesser_first(tables: Tables, u: int, v: int) -> tuple[int, int]:
    return (u, v) if tables.spans[u].size <= tables.spans[v].size else (v, u)


@kernel
def _find_apex(tables: Tables, u: int, v: int) -> int:
    u, v = lesser_first(tables, u, v)
    for entry in edges_of(tables, u):
        if lookup(tables.by_ends, v, entry.apex) != NONE:
            return int(entry.apex)
    return NONE


@inline
def _show_vertex(vertices: Array, graph: Graph, keys: Keys, vertex: int) -> None:
    vertices[vertex].degree = graph.edges.spans[vertex].size
    if len(keys.core):
        vertices[vertex].core = keys.core[vertex] >> LABEL_BITS


@inline
def _show_edge(edges: Array, graph: Graph, keys: Keys, edge: int) -> None:
    if len(graph.triangles.spans):
        edges[edge].triangles = graph.triangles.spans[edge].size
    if len(keys.truss):
        edges[edge].number = keys.truss[edge] >> LABEL_BITS


@inline
def _show_triangle(triangles: Array, graph: Graph, keys: Keys, triangle: int) -> None:
    faces = graph.triangles.faces[triangle]
    a, b, c = faces[0], faces[1], faces[2]
    store(triangles, min(a, b, c), max(a, b, c), keys.nucleus[triangle] >> LABEL_BITS)


@kernel
def _copy_vertices(vertices: Array, graph: Graph, keys: Keys) -> None:
    for vertex in range(id_end(graph, 1)):
        _show_vertex(vertices, graph, keys, vertex)


@kernel
def _copy_edges(edges: Array, graph: Graph, keys: Keys) -> None:
    for edge in range(id_end(graph, 2)):
        _show_edge(edges, graph, keys, edge)


@kernel
def _copy_triangles(triangles: Array, graph: Graph, keys: Keys) -> None:
    end = id_end(graph, 3) if len(keys.nucleus) else 0
    for triangle in range(end):
        later = graph.triangles.faces[min(triangle + 16, end - 1)]
        a, b, c = later[0], later[1], later[2]
        prefetch_pair(triangles, min(a, b, c), max(a, b, c))
        if exists(graph, 3, triangle):
            _show_triangle(triangles, graph, keys, triangle)


@kernel
def _follow_edges(tables: Tables, graph: Graph, keys: Keys, removed: Array, added: Array) -> None:
    for row in range(len(removed)):
        discard(tables.by_ends, removed[row, 0], removed[row, 1])
    for row in range(len(added)):
        edge = lookup(graph.by_ends, added[row, 0], added[row, 1])
        store(tables.by_ends, added[row, 0], added[row, 1], edge)
        _show_edge(tables.edges, graph, keys, edge)


@kernel
def _follow_ends(tables: Tables, graph: Graph, keys: Keys, ends: Array) -> None:
    for vertex in ends:
        _show_vertex(tables.vertices, graph, keys, vertex)
        span = tables.spans[vertex] = graph.edges.spans[vertex]
        for place in range(span.start, span.start + span.size):
            tables.entries[np.uint64(place)] = graph.edges.entries[np.uint64(place)]


@kernel
def _follow_notes(tables: Tables, graph: Graph, keys: Keys, bounds: Array, notes: Array) -> None:
    """A batch notes every lost triangle before any new one, which may have the same edge ids."""
    for entry in notes:
        if entry.kind == VERTEX:
            _show_vertex(tables.vertices, graph, keys, entry.subject)
        elif entry.kind == EDGE:
            _show_edge(tables.edges, graph, keys, entry.subject)
        elif entry.kind == TRIANGLE:
            _show_triangle(tables.triangles, graph, keys, entry.subject)
        elif entry.kind == LOST_TRIANGLE:
            discard(tables.triangles, entry.subject, entry.other)
        elif entry.kind == WITNESS:
            tables.bounds[entry.subject] = bounds[entry.subject]
