"""Lower bounds on λ that stay valid while the graph changes.

A witness is a vertex set W with a bound no greater than λ(W). It vouches for every edge with both
ends in W, present now or added later. The sets are fixed between rebuilds, and an update lowers
the bounds of just the witnesses that hold both its ends. Bounds of 0 and 1 need no stored witness:
they come from the edge itself and from any one of its triangles.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, as_pairs
from nucleid.core.base.buckets import bucketed
from nucleid.core.base.jit import helper, inline, inline_view, kernel
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.groups import list_wedges, next_stamp
from nucleid.core.graph.table import lookup_all
from nucleid.core.order.journal import WITNESS, Journal, new_journal, note

_SEARCH_COST: Final = 16
"""`_holds` takes as long as reading this many marks."""


class Witnesses(NamedTuple):
    bounds: Array
    starts: Array
    members: Array
    """Witness w holds the vertices `members[starts[w] : starts[w + 1]]`."""
    holder_starts: Array
    holders: Array
    """The same relation by vertex: the witnesses that hold each, in rising order."""

    def vertices_of(self, witness: int) -> Array:
        return self.members[self.starts[witness] : self.starts[witness + 1]]

    def renumbered(self, new_ids: Array) -> "Witnesses":
        return build_witnesses(self.bounds, self.starts, new_ids[self.members])


def build_witnesses(bounds: Array, starts: Array, members: Array) -> Witnesses:
    members, starts = members.astype(Id), starts.astype(np.int64)
    holder_starts, rows = bucketed(members, int(members.max()) + 1 if len(members) else 0)
    holders = np.repeat(np.arange(len(bounds), dtype=Id), np.diff(starts))[rows]
    return Witnesses(bounds.astype(np.int32), starts, members, holder_starts, holders)


def no_witnesses() -> Witnesses:
    return build_witnesses(np.zeros(0), np.zeros(1), np.zeros(0))


def catch_up(witnesses: Witnesses, found_on: Array, graph: Graph) -> None:
    """Weaken witnesses that were found on an older set of edges until they hold in `graph`."""
    edges = lookup_all(graph.by_ends, found_on)
    is_new = np.zeros(graph.id_limit(2), np.bool_)
    is_new[graph.edges.live_ids()] = True
    is_new[edges[edges != NONE]] = False
    removed, added = found_on[edges == NONE], graph.edges.faces[is_new]
    weaken(witnesses, graph, new_journal(), as_pairs(removed), as_pairs(added))


@inline_view
def _holders(witnesses: Witnesses, vertex: int) -> Array:
    starts, last = witnesses.holder_starts, len(witnesses.holder_starts) - 1
    return witnesses.holders[starts[min(vertex, last)] : starts[min(vertex + 1, last)]]


@helper
def _holds(witnesses: Witnesses, witness: int, vertex: int) -> bool:
    holders = _holders(witnesses, vertex)
    low, high = 0, len(holders)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if holders[middle] < witness else (low, middle)
    return bool(low < len(holders) and holders[low] == witness)


@inline
def _least_held_first(witnesses: Witnesses, u: int, v: int) -> tuple[int, int]:
    return (u, v) if len(_holders(witnesses, u)) <= len(_holders(witnesses, v)) else (v, u)


@kernel
def best_witness(witnesses: Witnesses, u: int, v: int) -> int:
    """The strongest witness of the edge, or NONE if none proves more than 1."""
    u, v = _least_held_first(witnesses, u, v)
    best, bound = NONE, 1
    for witness in _holders(witnesses, u):
        if witnesses.bounds[witness] > bound and _holds(witnesses, witness, v):
            best, bound = witness, witnesses.bounds[witness]
    return best


@kernel
def weaken(
    witnesses: Witnesses, graph: Graph, journal: Journal, removed: Array, added: Array
) -> None:
    """Follow net changes that `graph` already holds."""
    bounds = witnesses.bounds
    # A removal takes at most one common neighbour from any other edge.
    for row in range(len(removed)):
        u, v = _least_held_first(witnesses, removed[row, 0], removed[row, 1])
        for witness in _holders(witnesses, u):
            if bounds[witness] > 1 and _holds(witnesses, witness, v):
                bounds[witness] -= 1
                note(journal, WITNESS, witness, 0)
    # An insertion harms no other edge, but may itself be the weakest.
    for row in range(len(added)):
        u, v = _least_held_first(witnesses, added[row, 0], added[row, 1])
        wedges, stamp = NONE, 0
        for witness in _holders(witnesses, u):
            if bounds[witness] > 1 and _holds(witnesses, witness, v):
                if wedges == NONE:
                    wedges, stamp = list_wedges(graph, u, v, graph.found), next_stamp(graph) << 32
                    for wedge in range(wedges):
                        graph.marks[graph.found[wedge, 2]].first_mark = stamp
                common = _apexes_within(witnesses, witness, graph, wedges, stamp)
                bounds[witness] = min(bounds[witness], common)
                note(journal, WITNESS, witness, 0)


@inline
def _apexes_within(
    witnesses: Witnesses, witness: int, graph: Graph, wedges: int, stamp: int
) -> int:
    """Of the wedges last listed, whose apexes are marked. It reads whichever side is cheaper."""
    members = witnesses.members[witnesses.starts[witness] : witnesses.starts[witness + 1]]
    common = 0
    if len(members) < _SEARCH_COST * wedges:
        for member in members:
            common += member < len(graph.marks) and graph.marks[member].first_mark == stamp
    else:
        for wedge in range(wedges):
            common += _holds(witnesses, witness, graph.found[wedge, 2])
    return common
