"""Counts k-cliques without listing them, as there can be far too many to list (Pivoter: Jain and
Seshadhri, WSDM 2020). In plain steps:

    search(held, pivots, candidates):
        with no candidates, count the ways to fill `held` up to k vertices from `pivots`
        otherwise p = the candidate with the most neighbours among them
        for each v that is p, or a candidate not adjacent to p:
            search the candidates adjacent to v, with v added to `pivots` if it is p, or to `held`
            drop v from the candidates

Each vertex in turn is held, with its later neighbours in a degeneracy order as candidates. Those
are few, so sets are rows of bits. A search stops early where it cannot reach k, or where a clique
can take only two more candidates. Leaves are tallied by how many vertices are held and how many are
pivots, and Python does the sum, so a count may exceed any machine word.
"""

from math import comb
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, record
from nucleid.core.base.bits import bits_in
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.dense.degeneracy import Upward

_FRAME = record(held=np.int64, pivots=np.int64, pivot=np.int64, cursor=np.int64)
_WORD: Final = 32  # Bits used of an int64, so that no word is negative.


class _Stack(NamedTuple):
    """Sets are bits over the later neighbours of a clique's first vertex."""

    adjacent: Array
    candidates: Array
    frames: Array
    leaves: Array
    """By held vertices, then by pivots."""


def clique_count(upward: Upward, k: int) -> int:
    widest = int(np.diff(upward.starts).max(initial=0))
    if k > widest + 1:
        return 0
    stack = _Stack(
        adjacent=np.zeros((widest, widest // _WORD + 1), np.int64),
        candidates=np.zeros((widest + 2, widest // _WORD + 1), np.int64),
        frames=np.zeros(widest + 2, _FRAME),
        leaves=np.zeros((k + 3, widest + 1), np.int64),
    )
    _tally_leaves(upward, k, stack, np.full(len(upward.starts) - 1, NONE, np.int32))
    return sum(
        int(stack.leaves[held, pivots]) * comb(pivots, k - held)
        for held, pivots in np.argwhere(stack.leaves[: k + 1]).tolist()
    )


@inline
def _has(sets: Array, row: int, member: int) -> bool:
    return bool(sets[row, member // _WORD] >> member % _WORD & 1)


@inline
def _flip(sets: Array, row: int, member: int) -> None:
    sets[row, member // _WORD] ^= 1 << member % _WORD


@kernel
def _tally_leaves(upward: Upward, k: int, stack: _Stack, local_ids: Array) -> None:
    starts, heads = upward
    for first in range(len(local_ids)):
        later = heads[starts[first] : starts[first + 1]]
        if len(later) < k - 1:
            continue
        for word in range(stack.adjacent.shape[1]):
            stack.candidates[0, word] = 0
            for u in range(len(later)):
                stack.adjacent[u, word] = 0
        for u in range(len(later)):
            local_ids[later[u]] = u
            _flip(stack.candidates, 0, u)
        for u in range(len(later)):
            for head in heads[starts[later[u]] : starts[later[u] + 1]]:
                if local_ids[head] != NONE:
                    _flip(stack.adjacent, u, local_ids[head])
                    _flip(stack.adjacent, local_ids[head], u)
        _search(stack, k, len(later))
        for vertex in later:
            local_ids[vertex] = NONE


@helper
def _search(stack: _Stack, k: int, width: int) -> None:
    """Branch on the pivot, and on each candidate that is not its neighbour."""
    adjacent, candidates, frames, _ = stack
    frames[0].held, frames[0].pivots = 1, 0
    depth = 0 if _choose_pivot(stack, k, width, 0) else NONE
    while depth != NONE:
        frame, child = frames[depth], frames[depth + 1]
        vertex = frame.cursor
        frame.cursor += 1
        if vertex == width:
            depth -= 1
        elif _has(candidates, depth, vertex) and not _has(adjacent, frame.pivot, vertex):
            _flip(candidates, depth, vertex)
            for word in range(width // _WORD + 1):
                candidates[depth + 1, word] = candidates[depth, word] & adjacent[vertex, word]
            child.held = frame.held + (vertex != frame.pivot)
            child.pivots = frame.pivots + (vertex == frame.pivot)
            depth += _choose_pivot(stack, k, width, depth + 1)


@helper
def _choose_pivot(stack: _Stack, k: int, width: int, depth: int) -> bool:
    """Take the candidate with the most neighbours among them. Return False at a leaf."""
    adjacent, candidates, frames, leaves = stack
    frame, words = frames[depth], width // _WORD + 1
    size = ends = most = 0
    for block in range(words):
        unseen = candidates[depth, block]
        while unseen:
            vertex = block * _WORD + bits_in((unseen & -unseen) - 1)
            unseen &= unseen - 1
            degree = 0
            for word in range(words):
                degree += bits_in(candidates[depth, word] & adjacent[vertex, word])
            size, ends = size + 1, ends + degree
            if degree > most:
                frame.pivot, most = vertex, degree
    if most and frame.held < k - 2:
        frame.cursor = 0
        return bool(frame.held + frame.pivots + most + 1 >= k)
    # A clique takes at most two of these candidates: none, any one, or the ends of an edge.
    leaves[frame.held, frame.pivots] += 1
    leaves[frame.held + 1, frame.pivots] += size
    leaves[frame.held + 2, frame.pivots] += ends // 2
    return False
