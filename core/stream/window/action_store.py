"""Keeps the actions of the window, and says how many items each pair of actors shares.

An *action* is an actor, an item and a time. Two actors *share* an item while the window has an
action of each on it, at most `within` apart. An item is *viral* while more than `most_actors` acted
on it in one such interval, and is then shared by nobody.

Actors and items have ids of their own here. Only an actor with a partner becomes a vertex.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, as_pairs, grown
from nucleid.core.base.buckets import starts_of
from nucleid.core.base.events import MOST_ACTORS
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.names import Names
from nucleid.core.stream.window.action_pairs import (
    ACTION,
    ACTOR,
    CHANGE,
    NEVER,
    RUN,
    TALLY,
    Fresh,
    Runs,
    link_runs,
    rewrite_runs,
)

# At the peak, with a checkpoint and the evidence both in the making.
_BYTES_AN_ACTION: Final = 120
_BYTES_A_NAME: Final = 230
_BYTES_A_SHARE: Final = 160


@dataclass(frozen=True)
class ActionsState:
    """What a checkpoint stores, but for the last, which is a setting."""

    within: int | None = None
    """In microseconds. With None, any two times are near enough."""
    most_actors: int = MOST_ACTORS
    actor_names: Sequence[str | None] = ()
    item_names: Sequence[str | None] = ()
    sizes: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    """How many of `times` and `actors` each item has in turn. They are sorted by those two."""
    times: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    actors: Array = field(default_factory=lambda: np.zeros(0, Id))
    crowds: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    """For each item, the most actors in one interval."""
    most_shares: int = NEVER
    """How many fit in memory. One batch can make far more than it has rows."""

    @property
    def reach(self) -> int:
        return NEVER if self.within is None else self.within


class Arrivals(NamedTuple):
    """What one batch does to the actions. Each has its row, as a removal spares the later ones."""

    actors: Sequence[str]
    items: Sequence[str]
    times: Array
    rows: Array
    removals: Sequence[tuple[str | None, str | None, int]] = ()
    """An actor, an item and a row. None stands for any."""


class Shares(NamedTuple):
    """Pairs of `names`, and how many more items each shares."""

    names: list[str]
    pairs: Array
    steps: Array


class ActionStore:
    def __init__(self, state: ActionsState, shares: int) -> None:
        self._rules = ActionsState(state.within, state.most_actors, most_shares=state.most_shares)
        self._actors, self._items = Names(state.actor_names), Names(state.item_names)
        self._letters = _letters(self._actors) + _letters(self._items)
        self._size, self._shares = len(state.times), shares
        self.changes = 0
        """Rises whenever actions come or go."""
        tally = np.zeros(1, TALLY)
        tally["within"], tally["most_actors"] = state.reach, state.most_actors
        tally["top"], self._tally = self._size, tally[0]
        actions, items = np.zeros(self._size, ACTION), np.zeros(len(state.sizes), RUN)
        actions["time"], actions["actor"] = state.times, state.actors
        items["start"], items["size"] = starts_of(state.sizes)[:-1], state.sizes
        actors = np.zeros(len(state.actor_names), ACTOR)
        actors["actions"] = np.bincount(state.actors, minlength=len(actors))
        self._runs = Runs(actions, items, actors, np.zeros(len(actors), Id), tally)
        self._oldest = np.full(len(items), NEVER)
        if self._size:
            link_runs(self._runs)
            self._note_oldest(np.arange(len(items)))
        self.viral_items = self._count_viral(items)

    def __len__(self) -> int:
        return self._size

    @property
    def most_actors(self) -> int:
        return self._rules.most_actors

    @property
    def peak_bytes(self) -> int:
        names = _BYTES_A_NAME * (len(self._actors) + len(self._items)) + 3 * self._letters
        return names + _BYTES_AN_ACTION * self._size + _BYTES_A_SHARE * self._shares

    def state(self) -> ActionsState:
        runs = self._runs.items[: len(self._items.texts)]
        places = _places(runs)
        return replace(
            self._rules,
            actor_names=self._actors.texts.copy(),
            item_names=self._items.texts.copy(),
            sizes=runs["size"].copy(),
            times=self._runs.actions["time"][places],
            actors=self._runs.actions["actor"][places],
            crowds=runs["crowd"].copy(),
        )

    def apply(self, arrivals: Arrivals, horizon: int) -> Shares | None:
        """Take these in, and let go of the actions at or before `horizon`."""
        actors, items = self._actors.intern(arrivals.actors), self._items.intern(arrivals.items)
        self._make_room_for_names(actors, items)
        stays = arrivals.times > horizon
        touched = [items, np.flatnonzero(self._oldest <= horizon).astype(Id)]
        if arrivals.removals:
            stays &= self._last_removals(arrivals, actors, items) < arrivals.rows
            touched.append(self._mark_removed(arrivals))
        if not len(ids := _distinct(np.concatenate(touched))):
            return None
        order = np.flatnonzero(stays)
        order = order[_in_order_of_runs(items[order], arrivals.times[order], actors[order])]
        starts = np.append(items[order].searchsorted(ids), len(order))
        self._make_room_for_actions(int(self._runs.items["size"][ids].sum()) + len(order))
        before, self._tally["horizon"] = self._runs.items[ids], horizon
        changes = self._rewrite(Fresh(ids, starts, arrivals.times[order], actors[order]))
        shares = self._named(changes)
        self._settle(ids, before, actors)
        return shares

    def _rewrite(self, fresh: Fresh) -> Array:
        changes, done, self._tally["changes"] = np.zeros(4 * len(fresh.times) + 64, CHANGE), 0, 0
        while (done := rewrite_runs(self._runs, fresh, changes, done)) < len(fresh.items):
            if (needed := int(self._tally["needed"])) > self._rules.most_shares:
                raise MemoryError(
                    f"one batch of actions makes over {needed:,} pairs (a shorter --within or a "
                    "lower --max-actors makes fewer)"
                )
            changes = grown(changes, needed)
        return changes[: self._tally["changes"]]

    def _named(self, changes: Array) -> Shares:
        """Changes to one pair are added up."""
        a, b = changes["a"], changes["b"]
        keys = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
        keys, rows = np.unique(keys, return_inverse=True)
        steps = np.bincount(rows, changes["step"]).astype(np.int64)
        self._shares += int(steps.sum())
        ids, ends = np.unique(keys[steps != 0].view(Id), return_inverse=True)
        names = [self._actors.texts[id] or "" for id in ids.tolist()]
        return Shares(names, as_pairs(ends), steps[steps != 0])

    def _settle(self, items: Array, before: Array, fresh_actors: Array) -> None:
        """Bring the counts up to date, and free the names that have no action left."""
        runs = self._runs
        after = runs.items[items]
        self._size += int(after["size"].sum()) - int(before["size"].sum())
        self.viral_items += self._count_viral(after) - self._count_viral(before)
        self.changes += 1
        self._note_oldest(items)
        actors = np.concatenate([runs.actions["actor"][_places(before)], fresh_actors])
        idle = _distinct(actors[runs.actors["actions"][actors] == 0])
        for names, ids in ((self._actors, idle), (self._items, items[after["size"] == 0])):
            self._letters -= _letters(names, ids)
            names.release(ids.tolist())

    def _note_oldest(self, items: Array) -> None:
        runs = self._runs.items[items]
        self._oldest[items], held = NEVER, runs["size"] > 0
        self._oldest[items[held]] = self._runs.actions["time"][runs["start"][held]]

    def _count_viral(self, runs: Array) -> int:
        return int(np.count_nonzero(runs["crowd"] > self.most_actors))

    def _mark_removed(self, arrivals: Arrivals) -> Array:
        """Return the items that lose actions."""
        runs = self._runs
        if any(item is None for _, item, _ in arrivals.removals):
            items = np.flatnonzero(runs.items["size"]).astype(Id)
        else:
            known = {self._items.get(item or "") for _, item, _ in arrivals.removals} - {None}
            items = np.array([*known], Id)
        places, owners = _places(runs.items[items]), np.repeat(items, runs.items["size"][items])
        removed = self._last_removals(arrivals, runs.actions["actor"][places], owners) >= 0
        runs.actions["removed"][places[removed]] = True
        return np.asarray(owners[removed])

    def _last_removals(self, arrivals: Arrivals, actors: Array, items: Array) -> Array:
        """For each of these actions, the row of the last removal that covers it, or -1."""
        of_actor, of_both = np.full(len(self._actors.texts), -1), {-1: -1}
        for actor, item, row in arrivals.removals:
            if actor is None:
                of_actor[:] = row
            elif actor in self._actors and item is None:
                of_actor[self._actors[actor]] = row
            elif actor in self._actors and item is not None and item in self._items:
                of_both[self._actors[actor] << 32 | self._items[item]] = row
        keys, rows = np.array(sorted(of_both.items())).T
        wanted = actors.astype(np.int64) << 32 | items
        found = keys.searchsorted(wanted, "right") - 1
        return np.asarray(
            np.maximum(of_actor[actors], np.where(keys[found] == wanted, rows[found], -1))
        )

    def _make_room_for_names(self, actors: Array, items: Array) -> None:
        runs, known = self._runs, len(self._oldest)
        self._runs = runs = runs._replace(
            items=grown(runs.items, len(self._items.texts)),
            actors=grown(runs.actors, len(self._actors.texts)),
            cast=grown(runs.cast, len(self._actors.texts)),
        )
        self._oldest = grown(self._oldest, len(runs.items))
        self._oldest[known:] = NEVER
        new_actors = _distinct(actors[runs.actors["actions"][actors] == 0])
        new_items = _distinct(items[runs.items["size"][items] == 0])
        self._letters += _letters(self._actors, new_actors) + _letters(self._items, new_items)

    def _make_room_for_actions(self, more: int) -> None:
        """Old runs are left where they lie, until the array is full and the others are packed."""
        runs = self._runs
        if self._tally["top"] + more < len(runs.actions):
            return
        check_count("sightings", self._size + more)  # Runs, too, are sized in 32 bits.
        actions = np.zeros(2 * (self._size + more) + 1, ACTION)
        runs.actions.take(_places(runs.items), out=actions[: self._size], mode="clip")
        runs.items["start"], self._tally["top"] = starts_of(runs.items["size"])[:-1], self._size
        self._runs = runs._replace(actions=actions)


def _in_order_of_runs(items: Array, times: Array, actors: Array) -> Array:
    """What `np.lexsort` would give, in a third of the time: each sort here is of one packed key."""
    order = np.argsort(np.sort(times).searchsorted(times) << 32 | actors)
    places = np.sort(items[order].astype(np.uint64) << 32 | np.arange(len(order), dtype=Id))
    return order[places.astype(Id)]


def _distinct(ids: Array) -> Array:
    """Sorted. `np.unique` hashes, which takes ten times as long."""
    ids = np.sort(ids)
    return np.asarray(ids[np.append(True, ids[1:] != ids[:-1])]) if len(ids) else ids


def _places(runs: Array) -> Array:
    """Where the actions of these runs are, run by run."""
    starts = starts_of(runs["size"])
    return np.asarray(np.repeat(runs["start"] - starts[:-1], runs["size"]) + np.arange(starts[-1]))


def _letters(names: Names, ids: Array | None = None) -> int:
    texts = names if ids is None else filter(None, map(names.texts.__getitem__, ids.tolist()))
    return sum(map(len, texts))
