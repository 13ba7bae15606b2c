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

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.bits import lowest_bit
from nucleid.core.base.buckets import bucketed
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.witnesses.arcs import Arcs, arcs_to_marked
from nucleid.core.witnesses.findings import LEAST_BOUND, Findings, enter, has_room_for, vouch

_WIDTH: Final = 1024
"""A larger neighbourhood is taken in parts of this size."""


class _Neighbourhood(NamedTuple):
    places: Array
    """Each vertex's row plus 1, or 0."""
    adjacent: Array
    between: Array
    """The arc between two adjacent rows, at their `_cell`."""
    closing: Array
    candidates: Array
    rows: Array
    clique: Array


class _Spokes(NamedTuple):
    """The edges of each vertex that could be in a witness, most promising first."""

    starts: Array
    tips: Array
    edges: Array


def grow_cliques(frozen: FrozenGraph, arcs: Arcs, upper: Array, findings: Findings) -> None:
    """Try from both ends of every edge whose bounds have not met, the densest regions first."""
    spokes, centres = _spokes(frozen, upper)
    around = _Neighbourhood(
        places=np.zeros(len(frozen.names), np.int16),
        adjacent=np.empty((_WIDTH, _WIDTH // 64), np.int64),
        between=np.empty(_WIDTH**2 // 2, Id),
        closing=np.empty(_WIDTH + 1, Id),
        candidates=np.empty(_WIDTH // 64, np.int64),
        rows=np.empty(_WIDTH, np.int32),
        clique=np.empty(_WIDTH + 1, np.int32),
    )
    _grow_all(arcs, spokes, centres, upper, around, findings)


def _spokes(frozen: FrozenGraph, upper: Array) -> tuple[_Spokes, Array]:
    """Also the vertices that have any, in the order of their most promising ones."""
    edges = np.flatnonzero(upper >= LEAST_BOUND).astype(Id)
    for promise in (frozen.lean.triangle_counts, upper):  # The last key counts most.
        most = int(promise.max(initial=0))
        edges = edges[bucketed(most - promise[edges], most + 1)[1]]
    ends = frozen.edges.take(edges, axis=0).ravel()
    starts, rows = bucketed(ends, len(frozen.names))
    centres = np.flatnonzero(np.diff(starts))
    centres = centres[np.argsort(rows[starts[centres]])]
    return _Spokes(starts, ends[rows ^ 1], edges[rows >> 1]), centres


@kernel
def _grow_all(
    arcs: Arcs,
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
                        _lay_out(arcs, around, tips)
                        laid_out = True
                    size = _grow(around, row, (len(tips) + 63) >> 6)
                    if size - 1 > findings.lower[edges[row]] and has_room_for(findings, size + 1):
                        _enter_clique(arcs, around, findings, centre, tips, edges, size)


@inline
def _cell(a: int, b: int) -> int:
    return int(Id(max(a, b) * (max(a, b) - 1) // 2 + min(a, b)))


@helper
def _lay_out(arcs: Arcs, around: _Neighbourhood, tips: Array) -> None:
    places, adjacent = around.places, around.adjacent
    for row in range(len(tips)):
        places[tips[row]] = row + 1
        prefetch(arcs.tips, arcs.starts[tips[row]])
        for word in range((len(tips) + 63) >> 6):
            adjacent[row, word] = 0
    for row in range(len(tips)):
        for arc in around.closing[: arcs_to_marked(arcs, tips[row], places, around.closing)]:
            column = places[arcs.tips[arc]] - 1
            adjacent[Id(row), Id(column >> 6)] |= 1 << (column & 63)
            adjacent[Id(column), Id(row >> 6)] |= 1 << (row & 63)
            around.between[Id(_cell(row, column))] = arc
    for tip in tips:
        places[tip] = 0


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
        row = first * 64 + lowest_bit(np.uint64(candidates[first]))


@helper
def _enter_clique(
    arcs: Arcs,
    around: _Neighbourhood,
    findings: Findings,
    centre: int,
    tips: Array,
    edges: Array,
    size: int,
) -> None:
    for place in range(size):
        row = around.rows[place]
        around.clique[place] = tips[row]
        vouch(findings, edges[row], size - 1)
        for earlier in range(place):
            vouch(findings, arcs.edges[around.between[_cell(row, around.rows[earlier])]], size - 1)
    around.clique[size] = centre
    enter(findings, around.clique, size + 1, size - 1)
