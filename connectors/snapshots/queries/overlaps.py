"""How many vertices a nucleus shares with every other nucleus of its forest, all counted at once.

Take one vertex's listings within a forest, in preorder. Put +1 at each, and −1 at the lowest common
ancestor of each two that follow each other. Any subtree then sums to 1 if it holds the vertex and
to 0 if not. Doing so for all members of a nucleus makes each subtree's sum its shared count.
"""

from collections.abc import Iterator

import numpy as np

from nucleid.connectors.snapshots.queries.arrays import NULL, Integers, Mask, distinct, ranges
from nucleid.connectors.snapshots.queries.forest import Forests, Membership
from nucleid.connectors.snapshots.queries.rows import Overlap


class Overlaps:
    def __init__(self, forests: Forests, membership: Membership) -> None:
        self._forests = forests
        self._membership = membership
        # A *run* is the listings of one vertex in one forest.
        pairs = forests.column("r").astype(np.int64) << 32 | forests.column("s")
        forest = np.unique(pairs, return_inverse=True)[1][membership.nucleus]
        keys = forest << 32 | membership.vertex
        order = np.argsort(keys, kind="stable")
        opens_run = np.diff(keys[order], prepend=-1) != 0
        self._run_starts = np.append(np.flatnonzero(opens_run), len(keys))
        self._run_of_listing = np.empty(len(keys), np.int32)
        self._run_of_listing[order] = np.cumsum(opens_run) - 1
        self._listed = membership.nucleus[order]

        followers = np.flatnonzero(~opens_run)
        followed = self._listed[followers - 1]
        joints = _common_ancestors(forests.parent, followed, self._listed[followers])
        self._joint = np.full(len(keys), NULL, np.int32)
        self._joint[followers] = joints
        # A run that goes on beyond a subtree leads to a later nucleus that overlaps it.
        self._overlaps_later = self._subtree_sums(followed, joints, 0, len(forests)) > 0

    def of(self, id: int) -> tuple[Integers, Integers]:
        """The nuclei that overlap one, and the shared counts."""
        others, shared = self._sharing(id, start=0)
        last = self._forests.last
        unrelated = (others > last[id]) | (last[others] < id)
        return others[unrelated], shared[unrelated]

    def among(self, chosen: Mask, after: tuple[int, int] | None) -> Iterator[Overlap]:
        first, beyond = after or (0, 0)
        for a in map(int, np.flatnonzero(chosen & self._overlaps_later)):
            if a >= first:
                start = max(self._forests.last.item(a), beyond if a == first else 0) + 1
                for b, shared in zip(*self._sharing(a, start), strict=True):
                    yield Overlap(a, int(b), int(shared))

    def _sharing(self, id: int, start: int) -> tuple[Integers, Integers]:
        """The nuclei from `start` on that hold a member of `id`, and how many each holds."""
        runs = distinct(self._run_of_listing[self._membership.listings(id)])
        listings = ranges(self._run_starts[runs], self._run_starts[runs + 1])
        listed = self._listed[listings]
        end = int(listed.max(initial=0)) + 1
        start = min(start, end)
        shared = self._subtree_sums(listed, self._joint[listings], start, end)
        others = np.flatnonzero(shared)
        return others + start, shared[others]

    def _subtree_sums(self, plus: Integers, minus: Integers, start: int, end: int) -> Integers:
        """For each nucleus in range(start, end), the marks in its subtree. None lies beyond."""
        added, taken = (
            np.bincount(marks[marks >= start] - start + 1, minlength=end - start + 1)
            for marks in (plus, minus)
        )
        before = np.cumsum(added - taken)
        ends = np.minimum(self._forests.last[start:end] + 1, end) - start
        return np.asarray(before[ends] - before[:-1])


def _common_ancestors(parent: Integers, earlier: Integers, later: Integers) -> Integers:
    """In preorder, that is the first of `later` and its ancestors not to come after `earlier`."""
    # The extra last entry makes NULL, as an index, its own parent.
    jumps = [np.append(parent, NULL).astype(np.int32)]
    while np.any(jumps[-1] != NULL):
        jumps.append(jumps[-1][jumps[-1]])
    for jump in reversed(jumps):
        higher = jump[later]
        later = np.where(higher > earlier, higher, later)
    return np.where(later > earlier, jumps[0][later], later)
