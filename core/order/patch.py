"""Copies the part of one level of nucleus that a change can reach into rows of bits.

A *patch* is a set of triangles of one level k, which can be peeled without the others of that
level: no 4-clique at level k has one of each. In plain steps:

    start with the edges of some triangles of level k
    for each such edge uv, and each triangle uvx:
        if its level is k or more, set x in the row of uv
        if its level is k, it is in the patch: go on to ux and vx

All rows have the same *columns*, one for each vertex that was met. So the 4-cliques of uvw at level
k are the bits common to rows uv, uw and vw, and a few instructions count them. The price is a limit
on the columns. It suits a dense region, and that is where repair is slow.

What the tuning adds:

- Levels are read from `Order.heights`, which is small enough for the processor's cache. Those of
  one edge are laid out as a *line* of bytes, and a row is made by comparing many of them at once.
- Few apexes are new, so a line is first laid out as if none were, and done again if any was.
- An edge between hubs is *long*: it has triangles in many regions. It adds no column, and is read
  last. Nothing is missed so long as each triangle of the patch has a short edge, since the apex of
  any of its 4-cliques is on all three. If one has none, longer edges are made to count as short.
"""

from math import comb, isqrt
from typing import Any, Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, record
from nucleid.core.base.bits import (
    ONE,
    bit_for,
    bits_above,
    bits_in,
    bytes_reaching,
    count_bits,
    lowest_bit,
)
from nucleid.core.base.jit import helper, inline
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.layer import cofaces
from nucleid.core.order.costs import PATCH_PER_COUNT, PATCH_PER_ENTRY, PATCH_PER_MOVE, PATCH_PER_ROW
from nucleid.core.order.sequence import Order

WORDS: Final = 4
_COLUMNS: Final = 64 * WORDS  # So that a byte can name one, or count a triangle's 4-cliques.
_NO_COLUMN: Final = 0
"""Its place in a line takes each apex that has no other."""
_LEAST_COLUMNS = 8
_LONG_LINES = 4  # Long edges are read again and again, so a list must be this many lines to be one.
_PEEL_PER_TRIANGLE = PATCH_PER_MOVE + 8 * PATCH_PER_COUNT  # Each is swept about that often.

_EDGE = record(id=Id, u=np.uint8, v=np.uint8)
_TRIANGLE = record(id=Id, u=np.uint8, v=np.uint8, w=np.uint8, padding=np.uint8)
_LEAVER = record(id=Id, owned=np.uint8, support=np.uint8)
_ACCOUNT = record(spent=np.int64, next_try=np.int64)
_TALLY = record(
    columns=np.int64,
    edges=np.int64,
    triangles=np.int64,
    cost=np.int64,  # Of reading the edges so far, and of their part in the peel.
    longest_short=np.int64,  # An edge with more triangles than this is long.
    charged=np.int64,  # The batch's work when an account was last charged.
)


class Patch(NamedTuple):
    """Scratch, which takes memory only as far as it is used. In it, u < v < w are columns."""

    columns: Array
    """By vertex."""
    vertices: Array
    """By column."""
    edges: Array
    joined: Array
    """For each column, a bit for each other with which it has one of those edges."""
    rows: Array
    """By u and v."""
    supporting: Array
    """The same, as they were when the level in hand began. At first, that is level k - 1."""
    triangles: Array
    line: Array
    line_ids: Array
    leavers: Array
    """The triangles that `patch_peel` has taken out, in order."""
    accounts: Array
    """By level. A level of k takes more than k columns, so no higher one could have a patch."""
    tally: Array

    def with_room(self, vertices: int, triangles: int) -> "Patch":
        """For ids below these. The patch is lost if it has to grow."""
        is_enough = len(self.triangles) >= min(triangles, comb(_COLUMNS, 3))
        return (
            self if is_enough and len(self.columns) >= vertices else new_patch(vertices, triangles)
        )


def new_patch(vertices: int = 0, triangles: int = 0) -> Patch:
    # A small graph has fewer columns, lest its rows outweigh it.
    columns = min(_LEAST_COLUMNS + isqrt(triangles), _COLUMNS)
    triangles = min(triangles, comb(_COLUMNS, 3))
    # The two largest are left empty, as clearing reused memory would make all of it resident.
    return Patch(
        columns=np.zeros(vertices, np.uint8),
        vertices=np.zeros(columns, Id),
        edges=np.zeros(comb(columns, 2), _EDGE),
        joined=np.zeros((columns, WORDS), np.uint64),
        rows=np.zeros((columns, columns, WORDS), np.uint64),
        supporting=np.zeros((columns, columns, WORDS), np.uint64),
        triangles=np.empty(triangles, _TRIANGLE),
        line=np.zeros(_COLUMNS, np.uint8),
        line_ids=np.zeros(_COLUMNS, Id),
        leavers=np.empty(triangles, _LEAVER),
        accounts=np.zeros(columns, _ACCOUNT),
        tally=np.zeros(1, _TALLY),
    )


@helper
def gather(
    graph: Graph, order: Order, patch: Patch, level: int, seeds: Array, allowance: int
) -> bool:
    """Find the patch of `seeds`, unless it does not fit, or looks to cost more than `allowance`.

    The level is at least 2, as 0 in a line is no triangle, and below MOST_HEIGHT.
    """
    tally, done = patch.tally[0], 0
    _clear(patch)
    for seed in seeds:
        if not _add_edges(graph, patch, seed):
            return False
    while done < tally.edges:
        while done < tally.edges:
            _prefetch_lists(graph, patch, done)
            edge, done = patch.edges[done], done + 1
            if _is_short(graph, patch, edge) and not _read(graph, order, patch, level, edge):
                return False
            # Edges are found long before they are read, so a patch that is too large is soon seen.
            if tally.cost * tally.edges // done > allowance:
                return False
        from_short_edges = tally.triangles
        for edge in patch.edges[:done]:
            if not _is_short(graph, patch, edge):
                _read(graph, order, patch, level, edge)  # It adds no column, so it cannot fail.
                if tally.cost > allowance:
                    return False
        if _admit_longer_edges(graph, patch, from_short_edges):
            done = tally.triangles = tally.cost = 0  # Read all again, as more may now add columns.
        elif done < tally.edges:  # New edges may add columns, so the long ones will be read again.
            tally.triangles = from_short_edges
    return True


@inline
def _clear(patch: Patch) -> None:
    tally = patch.tally[0]
    for column in range(1, tally.columns):
        patch.columns[patch.vertices[column]] = _NO_COLUMN
        for word in range(WORDS):
            patch.joined[column, word] = 0
    tally.columns, tally.edges, tally.triangles, tally.cost = 1, 0, 0, 0
    tally.longest_short = _LONG_LINES * len(patch.vertices)


@inline
def _is_short(graph: Graph, patch: Patch, edge: Any) -> bool:
    return bool(graph.triangles.spans[edge.id].size <= patch.tally[0].longest_short)


@inline
def _admit_longer_edges(graph: Graph, patch: Patch, first: int) -> bool:
    """Give each triangle from `first` on a short edge. Return whether any had none."""
    tally, spans = patch.tally[0], graph.triangles.spans
    before = tally.longest_short
    for triangle in patch.triangles[first : tally.triangles]:
        faces = graph.triangles.faces[triangle.id]
        least = min(spans[faces[0]].size, spans[faces[1]].size, spans[faces[2]].size)
        if least > tally.longest_short:
            tally.longest_short = 2 * least  # So that this seldom happens twice.
    return bool(tally.longest_short > before)


@inline
def _read(graph: Graph, order: Order, patch: Patch, level: int, edge: Any) -> bool:
    """Whether there were columns for all that it adds."""
    entries = cofaces(graph.triangles, edge.id)
    work = PATCH_PER_ROW + PATCH_PER_ENTRY * len(entries)
    order.tally[0].work += work
    while _fill_rows(order.heights, patch, level, edge, entries) and _is_short(graph, patch, edge):
        for entry in entries:
            if order.heights[entry.clique] >= level - 1 and not _add_column(patch, entry.apex):
                return False
    sides = _follow_triangles(graph, patch, level, edge.u, edge.v)
    patch.tally[0].cost += work + _PEEL_PER_TRIANGLE // 3 * sides
    return True


@inline
def _prefetch_lists(graph: Graph, patch: Patch, done: int) -> None:
    layer, last = graph.triangles, patch.tally[0].edges - 1
    prefetch(layer.spans, patch.edges[min(done + 4, last)].id)
    span = layer.spans[patch.edges[min(done + 2, last)].id]
    for place in range(span.start, span.start + min(span.size, _COLUMNS) + 7, 8):
        prefetch(layer.entries, place)


@inline
def _add_column(patch: Patch, vertex: int) -> bool:
    """Whether the vertex has one now."""
    tally = patch.tally[0]
    if patch.columns[vertex] == _NO_COLUMN and tally.columns < len(patch.vertices):
        patch.columns[vertex], patch.vertices[tally.columns] = tally.columns, vertex
        tally.columns += 1
    return bool(patch.columns[vertex] != _NO_COLUMN)


@inline
def _add_edges(graph: Graph, patch: Patch, triangle: int) -> bool:
    """Whether there were columns for them."""
    for id in graph.triangles.faces[triangle]:
        first, second = graph.edges.faces[id, 0], graph.edges.faces[id, 1]
        if not (_add_column(patch, first) and _add_column(patch, second)):
            return False
        u, v = patch.columns[first], patch.columns[second]
        if not patch.joined[u, v >> 6] & bit_for(v):
            patch.joined[u, v >> 6] |= bit_for(v)
            patch.joined[v, u >> 6] |= bit_for(u)
            edge = patch.edges[patch.tally[0].edges]
            edge.id, edge.u, edge.v = id, min(u, v), max(u, v)
            patch.tally[0].edges += 1
    return True


@inline
def _fill_rows(heights: Array, patch: Patch, level: int, edge: Any, entries: Array) -> int:
    """Return how many apexes were left out for want of a column."""
    line, missing = patch.line, 0
    for column in range(_COLUMNS):
        line[column] = 0
    for entry in entries:
        id = entry.clique
        height, column = heights[id], patch.columns[entry.apex]
        line[column], patch.line_ids[column] = height, id
        missing += height >= level - 1
    line[_NO_COLUMN] = 0
    for word in range(WORDS):
        supporting = bytes_reaching(line, 64 * word, level - 1)
        patch.supporting[edge.u, edge.v, word] = supporting
        patch.rows[edge.u, edge.v, word] = bytes_reaching(line, 64 * word, level)
        missing -= bits_in(supporting)
    return missing


@inline
def _follow_triangles(graph: Graph, patch: Patch, level: int, u: int, v: int) -> int:
    """Count the line's triangles of this level, and add their edges. Each is added by its uv."""
    count, sides = patch.tally[0].triangles, 0
    for word in range(WORDS):
        inside = patch.rows[u, v, word] & ~bytes_reaching(patch.line, 64 * word, level + 1)
        sides += bits_in(inside)
        new = inside & ~(patch.joined[u, word] & patch.joined[v, word])
        while new:
            _add_edges(graph, patch, patch.line_ids[Id(64 * word + lowest_bit(new))])
            new &= new - ONE
        inside &= bits_above(v - 64 * word)
        while inside:
            w, triangle = 64 * word + lowest_bit(inside), patch.triangles[Id(count)]
            triangle.id, triangle.u, triangle.v, triangle.w = patch.line_ids[Id(w)], u, v, w
            count, inside = count + 1, inside & (inside - ONE)
    patch.tally[0].triangles = count
    return sides


@inline
def count_in(rows: Array, triangle: Any) -> int:
    """How many 4-cliques these rows leave to a triangle of the patch."""
    u, v, w, count = triangle.u, triangle.v, triangle.w, np.uint64(0)
    for word in range(WORDS):
        count += count_bits(rows[u, v, word] & rows[u, w, word] & rows[v, w, word])
    return int(np.int64(count))


@inline
def take_out(rows: Array, triangle: Any) -> None:
    u, v, w = triangle.u, triangle.v, triangle.w
    rows[u, v, w >> 6] &= ~bit_for(w)
    rows[u, w, v >> 6] &= ~bit_for(v)
    rows[v, w, u >> 6] &= ~bit_for(u)
