"""The vertex set with the most edges, triangles or 4-cliques per vertex.

Greedy peeling reaches 1/2, 1/3 or 1/4 of the best (Charikar 2000; Tsourakakis, WWW 2015). The exact
answer takes minimum cuts (Goldberg 1984), within the core that must hold it (Fang et al. 2019).
"""

from fractions import Fraction
from math import ceil, comb
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.dense.clique_peel import peel_by_cliques
from nucleid.core.dense.clique_search import first_cliques
from nucleid.core.dense.degeneracy import orient
from nucleid.core.dense.greedy_peel import Removals, peel_by_degree
from nucleid.core.dense.levels import pooled
from nucleid.core.dense.min_cut import denser_part, induced
from nucleid.core.frozen.graph import FrozenGraph

MAX_CLIQUES: Final = 30_000_000
"""A cut takes 12 bytes for each vertex of each clique: 1.4 GB for this many 4-cliques."""


class TooManyCliquesError(MemoryError):
    """An exact answer would have to store more cliques than it is allowed."""


class Densest(NamedTuple):
    vertices: Array
    """Rising; empty if the graph has no clique of the size asked for."""
    cliques: int

    @property
    def density(self) -> Fraction:
        return Fraction(self.cliques, max(len(self.vertices), 1))


def greedy_densest(frozen: FrozenGraph, size: int) -> Densest:
    return _best_remainder(_peel(frozen, size))


def exact_densest(frozen: FrozenGraph, size: int, max_cliques: int = MAX_CLIQUES) -> Densest:
    """The largest densest set, which is the union of them all. Edges are never too many."""
    removals = _peel(frozen, size)
    best = _best_remainder(removals)
    if not best.cliques:
        return best
    # A vertex in fewer cliques than the density would raise it by leaving.
    start = int(np.argmax(removals.losses >= ceil(best.density)))
    core = np.zeros(len(frozen.names), np.bool_)
    core[removals.order[start:]] = True
    count = int(removals.losses[start:].sum())
    if count == comb(len(core) - start, size):  # One big clique, and no part of that is denser.
        return Densest(np.flatnonzero(core), count)
    if size > 2 and count > max_cliques:
        raise TooManyCliquesError(
            f"the exact answer would store {count:,} {size}-cliques, and the limit is "
            f"{max_cliques:,}; use the greedy one"
        )
    cliques, vertices = first_cliques(orient(frozen, core), size, count), np.arange(len(core))
    density = best.density
    while True:
        chosen = denser_part(cliques, np.zeros(len(vertices), np.int64), density)
        vertices, cliques = vertices[chosen], induced(cliques, chosen)
        best = Densest(vertices, len(cliques))
        if best.density == density:
            return best
        density = best.density


def _peel(frozen: FrozenGraph, size: int) -> Removals:
    return peel_by_degree(frozen.lean.edges) if size == 2 else peel_by_cliques(frozen, size)


def _best_remainder(removals: Removals) -> Densest:
    if not removals.losses.any():
        return Densest(removals.order[:0], 0)
    levels = pooled(removals)
    return Densest(np.sort(levels.order[: levels.sizes[0]]), int(levels.gains[0]))
