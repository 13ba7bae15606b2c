"""Builds the forest of nuclei: every dense group of a graph, under the one that contains it.

See Sarıyüce, Seshadhri, Pınar and Çatalyürek, WWW 2015.
"""

from dataclasses import dataclass

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, as_pairs
from nucleid.core.base.buckets import bucketed
from nucleid.core.forests.nucleus_sizes import Listings, count_within, list_vertices
from nucleid.core.forests.pairs import nest_pair
from nucleid.core.frozen.graph import FrozenGraph


@dataclass(frozen=True)
class Forest:
    """Every (r,s) nucleus, in preorder: a subtree is the range from an id to `last_descendant`."""

    r: int
    s: int
    k: Array
    parent: Array
    """NONE at a root."""
    last_descendant: Array
    size: Array
    edges: Array
    """How many edges the nucleus's vertices induce."""
    member_starts: Array
    members: Array
    """Nucleus n is a deepest one of `members[member_starts[n] : member_starts[n + 1]]`."""
    homes: Array
    """The deepest nucleus of each r-clique, or NONE where κ is 0."""

    def __len__(self) -> int:
        return len(self.k)

    @property
    def density(self) -> Array:
        return np.asarray(2 * self.edges / (self.size * (self.size - 1)))

    @property
    def numbers(self) -> Array:
        """κ of each r-clique."""
        return np.asarray(np.append(self.k, np.int32(0))[self.homes])

    @property
    def listed_at(self) -> Array:
        """The nucleus of each entry of `members`."""
        return np.repeat(np.arange(len(self)), np.diff(self.member_starts))

    def listings(self, nucleus: int) -> Array:
        """All of a nucleus's vertices, some of them more than once."""
        starts = self.member_starts
        return self.members[starts[nucleus] : starts[self.last_descendant[nucleus] + 1]]

    def vertices(self, nucleus: int) -> Array:
        """All of a nucleus's vertices, in rising order."""
        return np.unique(self.listings(nucleus))

    def overlaps(self, nucleus: int) -> tuple[Array, Array]:
        """The nuclei, neither above nor below this one, that share vertices with it; how many."""
        own, last = self.vertices(nucleus), self.last_descendant
        entries = np.flatnonzero(np.isin(self.members, own))
        starts, rows = bucketed(np.searchsorted(own, self.members[entries]), len(own))
        nodes = np.searchsorted(self.member_starts, entries[rows], side="right").astype(np.int32)
        parent = np.insert(self.parent, 0, NONE) + 1
        shared, _ = count_within(
            parent, np.insert(last + 1, 0, len(self)), Listings(starts, nodes), as_pairs([])
        )
        others = np.flatnonzero(shared)
        others = others[(others > last[nucleus]) | (last[others] < nucleus)]
        return others, shared[others]


def build_forest(frozen: FrozenGraph, r: int, s: int) -> Forest:
    """Any pair with r < s ≤ 4. Numbers that `frozen` lacks are peeled first."""
    nesting, vertices = nest_pair(frozen, r, s), len(frozen.names)
    sides = frozen.triangles if r == 3 else None
    listings = list_vertices(nesting, frozen.clique_vertices(min(r, 2)), vertices, sides)
    size, edges = count_within(nesting.parent, nesting.last_descendant, listings, frozen.edges, s)
    member_starts, rows = bucketed(listings.nodes, len(nesting.k))
    members = np.repeat(np.arange(vertices, dtype=Id), np.diff(listings.starts))[rows]
    return Forest(
        r=r,
        s=s,
        k=nesting.k[1:],
        parent=nesting.parent[1:] - 1,
        last_descendant=nesting.last_descendant[1:] - 1,
        size=size,
        edges=edges,
        member_starts=member_starts[1:],
        members=members,
        homes=np.subtract(nesting.homes, 1, out=nesting.homes),
    )
