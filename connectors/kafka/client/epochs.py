"""Finds where a partition's log parts from what was read, by leader epochs (KIP-320).

Each leader of a partition has a higher epoch than the last, and stamps it on the batches that it
writes. A replica that takes over while behind (an unclean election) writes new records at offsets
that were already read, so offsets alone cannot show the cut. But two logs that hold the same epoch
at an offset agree up to there, and a leader will say where each epoch ends in its log.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

_KEPT = 16
"""Epochs of each partition. A cut through more elections than this is placed too late."""


class Epoch(NamedTuple):
    number: int
    start: int
    """The first offset that was read in it."""


History = tuple[Epoch, ...]

EpochEnd = Callable[[int, int], tuple[int, int] | None]
"""For a partition and an epoch: the leader's latest epoch that is no later, and where it ends."""


def extended(history: History, seen: Iterable[Epoch]) -> History:
    for epoch in seen:
        if not history or epoch.number > history[-1].number:
            history = (*history, epoch)[-_KEPT:]
    return history


def before(history: History, offset: int) -> History:
    return tuple(epoch for epoch in history if epoch.start < offset)


def agreed_until(partition: int, history: History, offset: int, end_of: EpochEnd) -> int | None:
    """How much of what was read before `offset` the leader still has; None if it cannot say."""
    agreed = None
    while history and (answer := end_of(partition, history[-1].number)):
        theirs, end = answer
        unknown_to_leader = [epoch.start for epoch in history if epoch.number > theirs]
        agreed = offset = min(offset, end, *unknown_to_leader)
        history = history[: len(history) - len(unknown_to_leader)]
        if not unknown_to_leader:
            break
    return agreed
