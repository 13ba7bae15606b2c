"""The peel of nucleus on `graph.bit_rows`. It takes the plain steps that `peel` gives.

It would spend most of its time waiting for memory, so the tuning is about that:

- The queue is taken in *waves*: all that is in it, and then all that those have added. A large wave
  is sorted by id, so that one triangle mostly reads the rows that the last one did.
- The degree of a queued triangle no longer matters, so it is no longer watched. In a clique that
  leaves no degree to lower at all.
- No step of a wave depends on a degree, so degrees are lowered many at a time, with prefetching.
- A level starts with a pass over only the *near* triangles, whose degree is within a *horizon*.
  All the others are looked at when the level reaches it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, Spread, record
from nucleid.core.base.bits import ONE, bit_for, lowest_bit
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.bit_rows import (
    BitRows,
    enter_triangles,
    prefetch_rows,
    stop_watching,
    take_out,
)
from nucleid.core.order.sequence import Peeling

_TALLY = record(level=np.int64, horizon=np.int64, near=np.int64, queued=np.int64)
_LOWERED_AT_ONCE = 256
_LEAST_LEVEL_TO_STOP_WATCHING = 8  # Below it, that would cost more than it saves.


class _Progress(NamedTuple):
    degrees: Array
    """NONE once the triangle has gone."""
    near: Array
    queue: Array
    support: Array
    losers: Array
    """The entries of the triangles that have lost a 4-clique, and are yet to be told."""
    marks: Array
    """For sorting: a bit for each triangle."""
    marked_words: Array
    """And one for each word of those."""
    tally: Array


def peel_bits(bits: BitRows, out: Peeling, spread: Spread) -> None:
    """As in `peel_with`, the support is left in `out.support` by id."""
    ids = len(bits.faces)
    degrees = np.full(ids, NONE, np.int32)
    cuts = np.linspace(0, ids, 2 if spread is map else 9, dtype=int).tolist()
    list(spread(lambda share: enter_triangles(bits, share[0], share[1], degrees), pairwise(cuts)))
    progress = _Progress(
        degrees,
        near=np.empty(ids, Id),
        queue=out.items,
        support=out.support,
        losers=np.empty(_LOWERED_AT_ONCE + 3 * int(degrees.max(initial=0)) + 1, Id),
        marks=np.zeros((ids >> 6) + 1, np.uint64),
        marked_words=np.zeros((ids >> 12) + 1, np.uint64),
        tally=np.zeros(1, _TALLY),
    )
    _peel(bits, progress, out.numbers, out.owned)


@kernel
def _peel(bits: BitRows, progress: _Progress, numbers: Array, owned: Array) -> None:
    tally, done = progress.tally[0], 0
    while done < len(progress.queue):
        _start_level(progress)
        while done < tally.queued:
            end = tally.queued
            if end - done > len(progress.marked_words) // 8 + 16:
                _sort(progress, progress.queue[done:end])
            _take_wave(bits, progress, progress.queue[done:end], owned[done:end])
            numbers[done:end] = tally.level
            done = end
        tally.level += 1


@helper
def _start_level(progress: _Progress) -> None:
    """Queue the triangles of the lowest level that has any."""
    tally, degrees = progress.tally[0], progress.degrees
    start = queued = tally.queued
    while queued == start:
        if tally.level >= tally.horizon:
            _widen_horizon(progress)
        kept, level, least = 0, tally.level, tally.horizon
        for triangle in progress.near[: tally.near]:
            degree = degrees[triangle]
            if degree != NONE:
                progress.support[triangle] = degree
                if degree > level:
                    progress.near[Id(kept)] = triangle
                    kept, least = kept + 1, min(least, degree)
                else:
                    progress.queue[Id(queued)] = triangle
                    queued += 1
        tally.near, tally.level = kept, least if queued == start else level
    tally.queued = queued


@inline
def _widen_horizon(progress: _Progress) -> None:
    tally, near = progress.tally[0], 0
    horizon = tally.horizon = tally.level + tally.level // 4 + 6
    for triangle in range(len(progress.degrees)):
        progress.near[Id(near)] = triangle
        near += Id(progress.degrees[triangle]) <= horizon  # Unsigned, NONE is beyond any.
    tally.near = near


@helper
def _sort(progress: _Progress, wave: Array) -> None:
    marks, marked_words, place = progress.marks, progress.marked_words, 0
    for triangle in wave:
        marks[triangle >> 6] |= bit_for(triangle)
        marked_words[triangle >> 12] |= bit_for(triangle >> 6)
    for block in range(len(marked_words)):
        words, marked_words[block] = marked_words[block], 0
        while words:
            word = Id(64 * block + lowest_bit(words))
            triangles, marks[word] = marks[word], 0
            while triangles:
                wave[Id(place)] = 64 * word + lowest_bit(triangles)
                place, triangles = place + 1, triangles & (triangles - ONE)
            words &= words - ONE


@inline
def _prefetch_wave(bits: BitRows, wave: Array, place: int) -> None:
    last = len(wave) - 1
    prefetch(bits.faces, wave[Id(min(place + 12, last))])
    prefetch_rows(bits, wave[Id(min(place + 4, last))], wave[Id(min(place + 8, last))])


@helper
def _take_wave(bits: BitRows, progress: _Progress, wave: Array, owned: Array) -> None:
    if progress.tally[0].level >= _LEAST_LEVEL_TO_STOP_WATCHING:
        for place in range(len(wave)):
            _prefetch_wave(bits, wave, place)
            stop_watching(bits, wave[place])
    losers = 0
    for place in range(len(wave)):
        _prefetch_wave(bits, wave, place)
        prefetch(progress.degrees, wave[Id(min(place + 8, len(wave) - 1))])
        triangle, owned[place] = wave[place], 0
        # With no 4-clique left, it has nothing to hide from the others.
        if progress.degrees[triangle] > 0:
            owned[place], losers = take_out(bits, triangle, progress.losers, losers)
        if losers >= _LOWERED_AT_ONCE or place == len(wave) - 1:
            _lower(bits, progress, progress.losers[:losers])
            losers = 0
    for triangle in wave:
        progress.degrees[triangle] = NONE


@inline
def _lower(bits: BitRows, progress: _Progress, losers: Array) -> None:
    tally, degrees = progress.tally[0], progress.degrees
    level, horizon = tally.level, tally.horizon
    for entry in losers:
        prefetch(bits.entries, entry)
    for place in range(len(losers)):
        losers[place] = bits.entries[losers[place]].triangle
        prefetch(degrees, losers[place])
    for triangle in losers:
        degree = degrees[triangle] = degrees[triangle] - 1
        if degree == level:
            progress.queue[tally.queued] = triangle
            tally.queued += 1
        elif degree == horizon:
            progress.near[tally.near] = triangle
            tally.near += 1
            progress.support[triangle] = degree  # It had at least these as the level began.
