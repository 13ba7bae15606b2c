"""Collects the witnesses that the searches find, with the best so far for each edge, so that a set
is kept only if it improves some edge's bound.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, record
from nucleid.core.base.buckets import starts_of
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.frozen.sorting import shell_sort
from nucleid.core.witnesses.lower_bounds import Witnesses, build_witnesses

LEAST_BOUND: Final = 2
"""An edge or one of its triangles proves anything less."""

_SET = record(bound=np.int32, size=np.int32)
_TALLY = record(sets=np.int64, members=np.int64)


class Findings(NamedTuple):
    lower: Array
    """For each edge, the greatest bound of a set that holds it, and at least 1."""
    best: Array
    """That set, or NONE."""
    sets: Array
    members: Array
    tally: Array

    def chosen(self, ids: Array) -> Witnesses:
        """These sets, in this order, each with its vertices rising."""
        sets = self.sets[: self.tally["sets"][0]]
        sizes = sets["size"][ids]
        starts = starts_of(sizes)
        members = np.empty(starts[-1], Id)
        _gather(self.members, starts_of(sets["size"])[ids], starts, members)
        return build_witnesses(sets["bound"][ids], starts, members)


def new_findings(edges: int, room: int) -> Findings:
    """`room` limits the sizes of all sets together."""
    return Findings(
        lower=np.full(edges, LEAST_BOUND - 1, np.int32),
        best=np.full(edges, NONE, np.int32),
        sets=np.zeros(room // (LEAST_BOUND + 2) + 1, _SET),
        members=np.empty(room, Id),
        tally=np.zeros(1, _TALLY),
    )


@inline
def has_room_for(findings: Findings, size: int) -> bool:
    return bool(findings.tally[0].members + size <= len(findings.members))


@inline
def vouch(findings: Findings, edge: int, bound: int) -> bool:
    """Offer the set about to be entered to one of its edges. Return whether it is the best yet."""
    if findings.lower[edge] >= bound:
        return False
    findings.lower[edge], findings.best[edge] = bound, findings.tally[0].sets
    return True


@helper
def enter(findings: Findings, vertices: Array, size: int, bound: int) -> None:
    tally = findings.tally[0]
    findings.sets[tally.sets].bound, findings.sets[tally.sets].size = bound, size
    for place in range(size):
        findings.members[tally.members + place] = vertices[place]
    tally.sets += 1
    tally.members += size


@kernel
def _gather(source: Array, origins: Array, starts: Array, members: Array) -> None:
    for row in range(len(origins)):
        chosen = members[starts[row] : starts[row + 1]]
        for place in range(len(chosen)):
            chosen[place] = source[origins[row] + place]
        shell_sort(chosen)
