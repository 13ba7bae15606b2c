"""Vertex sets as a search finds them, and the best that is known for each edge."""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, record
from nucleid.core.base.buckets import starts_of
from nucleid.core.base.jit import helper, inline
from nucleid.core.witnesses.lower_bounds import Witnesses, build_witnesses

LEAST_BOUND: Final = 2
"""An edge or one of its triangles proves anything less."""

_SET = record(bound=np.int32, size=np.int32)
_TALLY = record(sets=np.int64, members=np.int64)


class Ledger(NamedTuple):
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
        starts, owners = starts_of(sizes), np.repeat(np.arange(len(ids)), sizes)
        rows = (starts_of(sets["size"])[ids] - starts[:-1])[owners] + np.arange(starts[-1])
        members = np.sort(owners << 32 | self.members[rows]).astype(Id)
        return build_witnesses(sets["bound"][ids], starts, members)


def new_ledger(edges: int, room: int) -> Ledger:
    """`room` limits the sizes of all sets together."""
    return Ledger(
        lower=np.full(edges, LEAST_BOUND - 1, np.int32),
        best=np.full(edges, NONE, np.int32),
        sets=np.zeros(room // (LEAST_BOUND + 2) + 1, _SET),
        members=np.empty(room, Id),
        tally=np.zeros(1, _TALLY),
    )


@inline
def has_room_for(ledger: Ledger, size: int) -> bool:
    return bool(ledger.tally[0].members + size <= len(ledger.members))


@inline
def vouch(ledger: Ledger, edge: int, bound: int) -> bool:
    """Offer the set about to be entered to one of its edges. Return whether it is the best yet."""
    if ledger.lower[edge] >= bound:
        return False
    ledger.lower[edge], ledger.best[edge] = bound, ledger.tally[0].sets
    return True


@helper
def enter(ledger: Ledger, vertices: Array, size: int, bound: int) -> None:
    tally = ledger.tally[0]
    ledger.sets[tally.sets].bound, ledger.sets[tally.sets].size = bound, size
    for place in range(size):
        ledger.members[tally.members + place] = vertices[place]
    tally.sets += 1
    tally.members += size
