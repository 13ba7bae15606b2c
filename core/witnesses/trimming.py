"""Finds witnesses that need not be cliques, by trimming the weak parts from truss nuclei.

A nucleus's own edges have k triangles each, but its vertices may induce weaker edges too. Dropping
an end of each weakest edge raises λ step by step, and every step is a witness.
"""

from typing import Final

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.jit import helper, kernel
from nucleid.core.forests.forest import Forest
from nucleid.core.witnesses.findings import LEAST_BOUND, Findings, enter, has_room_for, vouch
from nucleid.core.witnesses.subset import Subset, common_of, expel, lambda_of, refill

_FEW_EDGES: Final = 2000
_GROWTH: Final = 1.1
"""A nucleus with more than few edges must be this much larger than any trimmed below it."""


def trim_nuclei(trusses: Forest, subset: Subset, findings: Findings) -> None:
    """Smallest first, so that only the largest go without when the allowance runs out."""
    ids = _worth_trimming(trusses)
    ids = ids[np.argsort(trusses.edges[ids], kind="stable")]
    starts = trusses.member_starts
    ends = starts[trusses.last_descendant[ids] + 1]
    _trim_all(subset, findings, trusses.members, starts[ids], ends, trusses.k[ids])


def _worth_trimming(trusses: Forest) -> Array:
    ids = np.flatnonzero(trusses.k >= LEAST_BOUND)
    worth = np.ones(len(trusses), np.bool_)
    trimmed_below = np.zeros(len(trusses) + 1)  # The last entry is for the roots' parent.
    for id in ids[trusses.edges[ids] > _FEW_EDGES][::-1]:
        worth[id] = trusses.edges[id] >= _GROWTH * trimmed_below[id]
        largest, parent = trusses.edges[id] if worth[id] else trimmed_below[id], trusses.parent[id]
        trimmed_below[parent] = max(trimmed_below[parent], largest)
    return ids[worth[ids]]


@kernel
def _trim_all(
    subset: Subset, findings: Findings, members: Array, starts: Array, ends: Array, levels: Array
) -> None:
    for nucleus in range(len(levels)):
        if subset.tally[0].allowance < 0:
            return
        refill(subset, members[starts[nucleus] : ends[nucleus]])
        while subset.tally[0].size and subset.tally[0].allowance >= 0:
            bound = lambda_of(subset)
            if bound >= LEAST_BOUND:
                offer(subset, findings, bound)
            if bound >= levels[nucleus] or not subset.tally[0].edges:
                break
            _trim(subset, bound + 1)


@helper
def _trim(subset: Subset, wanted: int) -> None:
    """Drop vertices until every edge has `wanted` common neighbours and no vertex is alone."""
    tally = subset.tally[0]
    tally.wanted = wanted
    for arc in subset.induced[: tally.edges]:
        if subset.common[arc] < wanted:
            subset.weak[tally.weak] = subset.arcs.edges[arc]
            tally.weak += 1
    while tally.weak:
        tally.weak -= 1
        edge = subset.weak[tally.weak] & 0xFFFFFFFF
        if common_of(subset, edge) != NONE:
            u, v = subset.ends[edge, 0], subset.ends[edge, 1]
            expel(subset, u if subset.degrees[u] < subset.degrees[v] else v)
    for place in range(tally.size - 1, -1, -1):
        if not subset.degrees[subset.members[place]]:
            expel(subset, subset.members[place])


@helper
def offer(subset: Subset, findings: Findings, bound: int) -> bool:
    """Enter W, whose λ is `bound`, if it is the best yet for some edge and there is room."""
    tally, useful = subset.tally[0], False
    if has_room_for(findings, tally.size):
        for arc in subset.induced[: tally.edges]:
            useful |= vouch(findings, subset.arcs.edges[arc], bound)
        if useful:
            enter(findings, subset.members, tally.size, bound)
    return useful
