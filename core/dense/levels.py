"""The locally dense decomposition (Tatti and Gionis, WWW 2015).

It is the chain of vertex sets in which each step adds the vertices that bring the most edges per
vertex, counting edges among them and to earlier levels. The first level is the largest densest
subgraph, and densities fall strictly from there.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import kernel
from nucleid.core.dense.greedy_peel import Removals, peel_by_degree
from nucleid.core.dense.min_cut import denser_part, induced
from nucleid.core.frozen.graph import FrozenGraph


class Levels(NamedTuple):
    order: Array
    """Vertices, level by level from the densest."""
    sizes: Array
    gains: Array
    """The edges that each level brings."""

    def of_vertices(self) -> Array:
        levels = np.empty(len(self.order), np.int32)
        levels[self.order] = np.repeat(np.arange(len(self.sizes)), self.sizes)
        return levels


def greedy_levels(frozen: FrozenGraph) -> Levels:
    """GreedyLD, in linear time. At each place in the order, the density is within a factor of 2."""
    return pooled(peel_by_degree(frozen.lean.edges))


def pooled(removals: Removals) -> Levels:
    """The best levels that keep to the reverse of a peel's order."""
    gains = removals.losses[::-1].copy()
    sizes = np.ones_like(gains)
    count = _pool_adjacent_violators(gains, sizes)
    return Levels(removals.order[::-1], sizes[:count], gains[:count])


def exact_levels(frozen: FrozenGraph) -> Levels:
    """ExactLD: cut a range of levels at its own mean density, until no range will split.

    A range needs only its own edges. Those to denser levels are contracted into credits.
    """
    count = len(frozen.names)
    order, sizes, gains = np.arange(count), [], []
    ranges = [(order, frozen.edges, np.zeros(count, np.int64))] if count else []
    while ranges:
        vertices, edges, credits = ranges.pop()
        gain = len(edges) + int(credits.sum())
        inner = denser_part(edges, credits, Fraction(gain, len(vertices)))
        if inner.all():
            sizes.append(len(vertices))
            gains.append(gain)
            continue
        outer, border = ~inner, np.count_nonzero(inner)
        crossing = np.compress(inner[edges[:, 0]] != inner[edges[:, 1]], edges, axis=0)
        outer_credits = credits + np.bincount(crossing.ravel(), minlength=len(vertices))
        vertices[:] = np.concatenate((vertices[inner], vertices[outer]))  # A view of `order`.
        ranges.append((vertices[border:], induced(edges, outer), outer_credits[outer]))
        ranges.append((vertices[:border], induced(edges, inner), credits[inner]))
    return Levels(order, np.array(sizes, np.int64), np.array(gains, np.int64))


@kernel
def _pool_adjacent_violators(gains: Array, sizes: Array) -> int:
    """Merge in place until gain / size falls strictly, and return how many pools are left."""
    count = 0
    for place in range(len(gains)):
        gain, size = gains[place], sizes[place]
        while count and gain * sizes[count - 1] >= gains[count - 1] * size:
            count -= 1
            gain += gains[count]
            size += sizes[count]
        gains[count], sizes[count] = gain, size
        count += 1
    return count
