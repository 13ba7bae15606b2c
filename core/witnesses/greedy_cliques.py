"""Finds cliques to serve as witnesses: one of n vertices proves λ ≥ n − 2 for each of its edges.

In plain steps:

    for each edge whose bounds on λ have not met:
        start from its two ends
        while some vertex is adjacent to all so far: take the most promising one

To do so for every edge, each vertex in turn lays out its neighbourhood as a bit matrix, most
promising first, where a step is one AND of two rows.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.buckets import bucketed
from nucleid.core.base.jit import helper, kernel
from nucleid.core.base.numba_internals import internal
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.frozen.sides import far_side
from nucleid.core.graph.layer import Layer, cofaces
from nucleid.core.witnesses.findings import LEAST_BOUND, Findings, enter, has_room_for, vouch

trailing_zeros = internal("numba.cpython.unsafe.numbers:trailing_zeros")

_WIDTH: Final = 1024
"""A larger neighbourhood is taken in parts of this size."""


class _Neighbourhood(NamedTuple):
    places: Array
    """Each vertex's row, or NONE."""
    adjacent: Array
    between: Array
    """The edge between two adjacent rows."""
    candidates: Array
    rows: Array
    clique: Array


class _Spokes(NamedTuple):
    """The edges of each vertex that could be in a witness, most promising first."""

    starts: Array
    tips: Array
    edges: Array


def grow_cliques(frozen: FrozenGraph, upper: Array, findings: Findings) -> None:
    """Try from both ends of every edge whose bounds have not met, the densest regions first."""
    triangles = frozen.graph.triangles
    spokes, centres = _spokes(frozen, upper)
    around = _Neighbourhood(
        places=np.full(len(frozen.names), NONE, np.int32),
        adjacent=np.empty((_WIDTH, _WIDTH // 64), np.int64),
        between=np.empty((_WIDTH, _WIDTH), np.int32),
        candidates=np.empty(_WIDTH // 64, np.int64),
        rows=np.empty(_WIDTH, np.int32),
        clique=np.empty(_WIDTH + 1, np.int32),
    )
    _grow_all(triangles, triangles.faces, spokes, centres, upper, around, findings)


def _spokes(frozen: FrozenGraph, upper: Array) -> tuple[_Spokes, Array]:
    """Also the vertices that have any, in the order of their most promising ones."""
    edges = np.argsort(
        -(upper.astype(np.int64) << 32 | frozen.graph.triangle_counts), kind="stable"
    )
    edges = edges[: np.count_nonzero(upper >= LEAST_BOUND)].astype(Id)
    ends = frozen.edges[edges].ravel()
    starts, rows = bucketed(ends, len(frozen.names))
    centres = np.flatnonzero(np.diff(starts))
    centres = centres[np.argsort(rows[starts[centres]])]
    return _Spokes(starts, ends[rows ^ 1], edges[rows >> 1]), centres


@kernel
def _grow_all(
    apexes: Layer,
    sides: Array,
    spokes: _Spokes,
    centres: Array,
    upper: Array,
    around: _Neighbourhood,
    findings: Findings,
) -> None:
    width = len(around.rows)
    for centre in centres:
        for start in range(spokes.starts[centre], spokes.starts[centre + 1], width):
            end = min(start + width, spokes.starts[centre + 1])
            tips, edges, laid_out = spokes.tips[start:end], spokes.edges[start:end], False
            for row in range(len(edges)):
                if findings.lower[edges[row]] < upper[edges[row]]:
                    if not laid_out:
                        _lay_out(apexes, sides, around, centre, tips, edges)
                        laid_out = True
                    size = _grow(around, row, (len(tips) + 63) >> 6)
                    if size - 1 > findings.lower[edges[row]] and has_room_for(findings, size + 1):
                        _enter_clique(around, findings, centre, tips, edges, size)


@helper
def _lay_out(
    apexes: Layer, sides: Array, around: _Neighbourhood, centre: int, tips: Array, edges: Array
) -> None:
    for row in range(len(tips)):
        around.places[tips[row]] = row
    for row in range(len(tips)):
        for word in range((len(tips) + 63) >> 6):
            around.adjacent[row, word] = 0
        for entry in cofaces(apexes, edges[row]):
            column = around.places[entry.apex]
            if column != NONE:
                around.adjacent[row, column >> 6] |= 1 << (column & 63)
                far = far_side(centre, tips[row], entry.apex)
                around.between[row, column] = sides[entry.clique, far]
    for row in range(len(tips)):
        around.places[tips[row]] = NONE


@helper
def _grow(around: _Neighbourhood, row: int, words: int) -> int:
    """Put a maximal clique that holds `row` in `rows`, and return its size."""
    candidates, size, first = around.candidates, 0, 0
    for word in range(words):
        candidates[word] = -1
    while True:
        around.rows[size] = row
        size += 1
        for word in range(first, words):
            candidates[word] &= around.adjacent[row, word]
        while first < words and not candidates[first]:
            first += 1
        if first == words:
            return size
        row = first * 64 + trailing_zeros(candidates[first])


@helper
def _enter_clique(
    around: _Neighbourhood, findings: Findings, centre: int, tips: Array, edges: Array, size: int
) -> None:
    for place in range(size):
        row = around.rows[place]
        around.clique[place] = tips[row]
        vouch(findings, edges[row], size - 1)
        for earlier in range(place):
            vouch(findings, around.between[row, around.rows[earlier]], size - 1)
    around.clique[size] = centre
    enter(findings, around.clique, size + 1, size - 1)
