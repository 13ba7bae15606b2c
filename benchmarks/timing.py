"""Timing single updates inside compiled code, and checking what they leave."""

import time
from typing import NamedTuple

import numpy as np
from numba import types

from benchmarks.graphs import Sample
from nucleid.core.base.arrays import Array, as_pairs
from nucleid.core.base.jit import inline, kernel
from nucleid.core.order.maintainer import Maintainer, Tuning
from nucleid.core.order.peel import numbers_by_id, peel
from nucleid.core.order.sequence import LABEL_BITS
from nucleid.core.order.state import GraphState
from nucleid.core.order.update import GAVE_UP, NO_ROOM, edit, repair_cliques, repair_core

NOTHING = as_pairs([])

_MONOTONIC = time.CLOCK_MONOTONIC
_clock_gettime = types.ExternalFunction("clock_gettime", types.intc(types.intc, types.intp))


class Timings(NamedTuple):
    seconds: Array
    peels: int


def loaded(sample: Sample, ranks: tuple[int, ...], tuning: Tuning | None = None) -> Maintainer:
    return Maintainer(ranks, GraphState(sample.vertices, sample.edges), tuning)


def kappas(maintainer: Maintainer, r: int) -> Array:
    keys = maintainer.order(r).keys
    return keys[keys != 0] >> LABEL_BITS


def check_against_peel(maintainer: Maintainer) -> None:
    graph = maintainer.graph
    graph = graph._replace(hubs=graph.hubs.copy())
    for r in maintainer.ranks:
        kept = maintainer.order(r).keys[: graph.id_limit(r)] >> LABEL_BITS
        if not np.array_equal(kept, numbers_by_id(peel(graph, r), len(kept))):
            raise AssertionError(f"repair and a recompute disagree for r = {r}")


def one_at_a_time(
    maintainer: Maintainer, pairs: Array, *, adding: bool, each: bool = True
) -> Timings:
    """An update that needs more room or a peel is finished in Python, and timed whole.

    Without `each`, only the sum of the times has meaning. A peer reads its clock just as seldom.
    """
    seconds, peels, done = np.zeros(len(pairs)), 0, 0
    vertices, timespec = maintainer.graph.id_limit(1), np.zeros(2, np.int64)
    maintainer.make_room(vertices, maintainer.edge_count + adding * len(pairs))
    while done < len(pairs):
        done, edited = _run(maintainer.address, pairs, adding, each, done, seconds, timespec)
        if done < len(pairs):
            started = time.perf_counter()
            added = NOTHING if edited else pairs[done : done + 1]
            efforts = maintainer.update(NOTHING, added, vertices)
            seconds[done] += time.perf_counter() - started
            peels += any(effort.peeled for effort in efforts.values())
            done += 1
    return Timings(seconds, peels)


@inline
def _now(timespec: Array) -> int:
    _clock_gettime(_MONOTONIC, np.intp(timespec.ctypes.data))
    return timespec[0] * 10**9 + timespec[1]


@kernel
def _run(
    address: int,
    pairs: Array,
    adding: bool,
    each: bool,
    start: int,
    seconds: Array,
    timespec: Array,
) -> tuple[int, bool]:
    before = _now(timespec)
    for row in range(start, len(pairs)):
        one, none = pairs[row : row + 1], pairs[:0]
        changed, _, unsound = edit(address, none if adding else one, one if adding else none)
        edited = changed != NO_ROOM
        stale = not edited or (unsound & 2 != 0 and repair_core(address) == GAVE_UP)
        for r in range(2, 4):
            stale = stale or (unsound >> r & 1 != 0 and repair_cliques(address, r) == GAVE_UP)
        if each or stale or row == len(pairs) - 1:
            after = _now(timespec)
            seconds[row], before = (after - before) / 1e9, after
        if stale:
            return row, edited
    return len(pairs), True
