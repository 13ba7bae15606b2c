"""Actions at rest, as checkpoints and snapshots see them, and the copy from which that is made."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from nucleid.core.base.arrays import Array, Id, copied
from nucleid.core.base.events import MOST_ACTORS
from nucleid.core.base.jit import kernel
from nucleid.core.stream.actions.cells import ACTIONS, NEVER, SEATS, Held


@dataclass(frozen=True)
class ActionsState:
    """What a checkpoint stores, but for the last three."""

    within: int | None = None
    """In microseconds. With None, any two times are near enough."""
    most_actors: int = MOST_ACTORS
    actor_names: Sequence[str | None] = ()
    item_names: Sequence[str | None] = ()
    sizes: Array = field(default_factory=partial(np.zeros, 0, np.int32))
    """How many of `times` and `actors` each item has in turn. They are sorted by those two."""
    times: Array = field(default_factory=partial(np.zeros, 0, np.int64))
    actors: Array = field(default_factory=partial(np.zeros, 0, Id))
    posts: Array = field(default_factory=partial(np.zeros, 0, np.int64))
    """The serial of the post that each stands for, or 0."""
    crowds: Array = field(default_factory=partial(np.zeros, 0, np.int32))
    """For each item, the most actors in one interval."""
    signals: tuple[str, ...] = ()
    """Those by which posts are actions too."""
    shares: Array = field(default_factory=partial(np.zeros, (0, 3), Id))
    """Two actors and an item that they share, for each such."""
    most_shares: int = NEVER
    """How many fit in memory. One batch can make far more than it has rows."""

    @property
    def reach(self) -> int:
        return NEVER if self.within is None else self.within

    @property
    def prefix(self) -> str:
        """What the vertex of an actor has before its name. Among terms, an account needs a mark."""
        return "@" if self.signals else ""


class ActionsCopy:
    """A plain copy of the live arrays; `state` does the rest, on any thread."""

    def __init__(self, named: ActionsState, held: Held) -> None:
        actions, seats = held.pools["high"][[ACTIONS, SEATS]] + 1
        self._named, self._times = named, held.times[:actions].copy()
        self._actions, self._seats = copied(held.actions[:actions]), copied(held.seats[:seats])
        self._homes, self._pairs = held.cells["seat"].copy(), held.pair_table["key"].copy()

    def state(self) -> ActionsState:
        if not len(rows := np.flatnonzero(self._actions["cell"])):
            return self._named
        seats = self._homes[self._actions["cell"][rows]]
        items, actors, times = (
            self._seats["item"][seats],
            self._seats["actor"][seats],
            self._times[rows],
        )
        order = _in_order(items, times, actors)
        state = replace(
            self._named,
            sizes=np.bincount(items, minlength=len(self._named.item_names)).astype(np.int32),
            times=times[order],
            actors=actors[order],
            posts=self._actions["post"][rows[order]],
            crowds=np.zeros(len(self._named.item_names), np.int32),
        )
        inside = np.zeros(len(state.actor_names), np.int32)
        _count_crowds(state.sizes, state.times, state.actors, state.reach, inside, state.crowds)
        pairs = self._pairs[self._pairs != 0].view(Id).reshape(-1, 2)
        shares = np.column_stack([self._seats["actor"][pairs], self._seats["item"][pairs[:, 0]]])
        return replace(state, shares=shares)


def _in_order(items: Array, times: Array, actors: Array) -> Array:
    """What `np.lexsort` would give, in a third of the time: each sort here is of one packed key."""
    order = np.argsort(np.sort(times).searchsorted(times) << 32 | actors)
    places = np.sort(items[order].astype(np.uint64) << 32 | np.arange(len(order), dtype=Id))
    return order[places.astype(Id)]


@kernel
def _count_crowds(
    sizes: Array, times: Array, actors: Array, reach: int, inside: Array, crowds: Array
) -> None:
    end = 0
    for item in range(len(sizes)):
        oldest, present, end = end, 0, end + sizes[item]
        for place in range(oldest, end):
            while times[place] - times[oldest] > reach:
                inside[actors[oldest]] -= 1
                present -= inside[actors[oldest]] == 0
                oldest += 1
            present += inside[actors[place]] == 0
            inside[actors[place]] += 1
            crowds[item] = max(crowds[item], present)
        for place in range(oldest, end):
            inside[actors[place]] = 0
