"""Degeneracy: the least d for which some order gives each vertex at most d later neighbours."""

from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.order.peel import peel


class Upward(NamedTuple):
    """The later neighbours of v are `heads[starts[v] : starts[v + 1]]`."""

    starts: Array
    heads: Array


def degeneracy_order(frozen: FrozenGraph) -> tuple[int, Array]:
    """The degeneracy, which is the highest core number, and the order (Matula and Beck 1983)."""
    peeling = peel(frozen.lean.with_own_scratch(), 1)
    return int(peeling.numbers.max(initial=0)), peeling.items


def places_in(order: Array) -> Array:
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return places


def orient(frozen: FrozenGraph, among: Array | None = None) -> Upward:
    """Point each edge, or each within a mask of vertices, along a degeneracy order."""
    places = places_in(degeneracy_order(frozen)[1])
    u, v = (frozen.edges if among is None else frozen.edges[among[frozen.edges].all(axis=1)]).T
    forward = places[u] < places[v]
    arcs = np.sort(np.where(forward, u, v).astype(np.int64) << 32 | np.where(forward, v, u))
    return Upward(np.searchsorted(arcs, np.arange(len(places) + 1) << 32), arcs.astype(Id))
