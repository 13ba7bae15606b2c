"""The compiled part of `action_store`: it finds who has begun or ceased to act together on an item.

Each item has a *run*: its actions, sorted by time, side by side in one array. Two actors are
*partners* on an item if they have actions in its run at most `within` apart, unless it is viral.
For each item that a batch touches:

    1. Write a new run, of the old actions that stay and the fresh ones.
    2. Find its *crowd*, the most actors in any one interval. Over `most_actors`, it is viral.
    3. For each actor whose actions changed, compare the partners in the two runs.

The pairs follow from the run alone, so the order of arrival and the batches cannot matter. No step
looks at an action more than twice for each actor near it, so repeating an action costs little.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, record
from nucleid.core.base.jit import helper, inline, kernel

NEVER: Final = 2**63 - 1

ACTION: Final = record(
    time=np.int64,
    actor=Id,
    next=np.int32,  # How far on in the run its actor's next action is, or 0.
    removed=np.bool_,
)
RUN: Final = record(start=np.int64, size=np.int32, crowd=np.int32)
ACTOR: Final = record(
    actions=np.int64,
    # These three hold a value of `stamp`, so that they never need clearing.
    changed=np.int64,
    listed=np.int64,
    met=np.int64,
    first_old=np.int32,
    first_new=np.int32,
    inside=np.int32,  # Its actions in the interval at hand.
)
CHANGE: Final = record(a=Id, b=Id, step=np.int32)
TALLY: Final = record(
    within=np.int64,
    most_actors=np.int64,
    horizon=np.int64,  # Actions at or before this time have expired.
    top=np.int64,  # Where the next run goes.
    stamp=np.int64,
    changes=np.int64,
    needed=np.int64,  # How many changes there must be room for, if there was not.
)


class Runs(NamedTuple):
    actions: Array
    items: Array
    """The run of each."""
    actors: Array
    cast: Array
    """Scratch: the actors of the item at hand."""
    tally: Array


class Fresh(NamedTuple):
    """The touched items, and from `starts[i]` on the new actions of each, by time and actor."""

    items: Array
    starts: Array
    times: Array
    actors: Array


@kernel
def rewrite_runs(runs: Runs, fresh: Fresh, changes: Array, done: int) -> int:
    """Return where it stopped: before the end if `changes` needs more room."""
    tally = runs.tally[0]
    for place in range(done, len(fresh.items)):
        run = runs.items[fresh.items[place]]
        old = runs.actions[run.start : run.start + run.size]
        tally.stamp += 1
        changed = tally.stamp
        size = _merge(runs, old, fresh, fresh.starts[place], fresh.starts[place + 1])
        new = runs.actions[tally.top : tally.top + size]
        crowd = _crowd(runs, new)
        before = run.size if run.crowd <= tally.most_actors else 0
        after = size if crowd <= tally.most_actors else 0
        found = _compare(runs, old[:before], new[:after], changed, changes)
        if found > len(changes):
            tally.needed = found
            return place
        for action in old:
            runs.actors[action.actor].actions -= 1
        for action in new:
            runs.actors[action.actor].actions += 1
        run.start, run.size, run.crowd = tally.top, size, crowd
        tally.top, tally.changes = tally.top + size, found
    return len(fresh.items)


@kernel
def link_runs(runs: Runs) -> None:
    """Work out what a checkpoint leaves out."""
    for run in runs.items:
        actions = runs.actions[run.start : run.start + run.size]
        run.crowd = _crowd(runs, actions)
        _list_cast(runs, actions[:0], actions)


@helper
def _merge(runs: Runs, old: Array, fresh: Fresh, row: int, end: int) -> int:
    """Write the new run, stamp the actors whose actions changed, and return its size."""
    tally, size, place = runs.tally[0], 0, 0
    while place < len(old) or row < end:
        is_old = row == end or (
            place < len(old)
            and (old[place].time, old[place].actor) <= (fresh.times[row], fresh.actors[row])
        )
        if is_old:
            time, actor = old[place].time, old[place].actor
            stays = time > tally.horizon and not old[place].removed
            place += 1
        else:
            time, actor = fresh.times[row], fresh.actors[row]
            last = runs.actions[tally.top + max(size - 1, 0)]
            stays = size == 0 or last.time != time or last.actor != actor
            row += 1
        if stays != is_old:
            runs.actors[actor].changed = tally.stamp
        if stays:
            action = runs.actions[tally.top + size]
            action.time, action.actor, action.next, action.removed = time, actor, 0, False
            size += 1
    return size


@helper
def _crowd(runs: Runs, run: Array) -> int:
    oldest = inside = most = 0
    for action in run:
        while action.time - run[oldest].time > runs.tally[0].within:
            leaving = runs.actors[run[oldest].actor]
            leaving.inside -= 1
            inside -= leaving.inside == 0
            oldest += 1
        inside += runs.actors[action.actor].inside == 0
        runs.actors[action.actor].inside += 1
        most = max(most, inside)
    for action in run[oldest:]:
        runs.actors[action.actor].inside = 0
    return most


@helper
def _list_cast(runs: Runs, old: Array, new: Array) -> int:
    """List the actors of both runs, find the first action of each, and link those of `new`."""
    runs.tally[0].stamp += 1
    size = 0
    for place in range(len(old) - 1, -1, -1):
        size = _enlist(runs, old[place].actor, size)
        runs.actors[old[place].actor].first_old = place
    for place in range(len(new) - 1, -1, -1):
        size = _enlist(runs, new[place].actor, size)
        actor = runs.actors[new[place].actor]
        new[place].next = 0 if actor.first_new == NONE else actor.first_new - place
        actor.first_new = place
    return size


@inline
def _enlist(runs: Runs, id: int, size: int) -> int:
    actor = runs.actors[id]
    if actor.listed == runs.tally[0].stamp:
        return size
    actor.listed, actor.first_old, actor.first_new = runs.tally[0].stamp, NONE, NONE
    runs.cast[size] = id
    return size + 1


@helper
def _compare(runs: Runs, old: Array, new: Array, changed: int, changes: Array) -> int:
    """Append to `changes` as far as it has room, and return how many it should now have."""
    tally = runs.tally[0]
    found, cast = tally.changes, runs.cast[: _list_cast(runs, old, new)]
    if len(old) == 0 or len(new) == 0:  # It may have turned viral, or back.
        for id in cast:
            runs.actors[id].changed = changed
    for id in cast:
        actor = runs.actors[id]
        if actor.changed == changed:
            tally.stamp += 1
            _meet(runs, old, actor.first_old, 0, changed, changes, found)
            found = _meet(runs, new, actor.first_new, 1, changed, changes, found)
            tally.stamp += 1
            _meet(runs, new, actor.first_new, 0, changed, changes, found)
            found = _meet(runs, old, actor.first_old, -1, changed, changes, found)
    return int(found)


@helper
def _meet(
    runs: Runs, run: Array, place: int, step: int, changed: int, changes: Array, found: int
) -> int:
    """Stamp the partners of the actor whose first action is at `place`. With a `step`, note a
    change for each that had no stamp. If both have changed, the lower id notes it.
    """
    tally, scanned = runs.tally[0], 0
    while place != NONE:
        id, time, near = run[place].actor, run[place].time, max(place, scanned)
        while near > scanned and time - run[near - 1].time <= tally.within:
            near -= 1
        while near < len(run) and run[near].time - time <= tally.within:
            other = run[near].actor
            partner = runs.actors[other]
            if step and partner.met != tally.stamp and (partner.changed != changed or id < other):
                if found < len(changes):
                    changes[found].a, changes[found].b, changes[found].step = id, other, step
                found += 1
            partner.met = tally.stamp
            near += 1
        place, scanned = place + run[place].next if run[place].next else NONE, near
    return found
