"""Holds the actions, grouped so that each change is found and made in constant time.

Time is cut into steps just longer than `within`, so near actions are in one step or in two that
follow each other.

    a seat     is one actor on one item
    a slot     is one item in one step
    a cell     is one seat in one slot, with its actions by time

Each kind has an array of rows, of which row 0 stands for none. A *chain* is a doubly linked list of
the rows that belong to one owner. This file changes only the actions, and lists the cells that it
has touched. `pairing` does the rest, and `sweep` then frees what is empty.
"""

from typing import Any, Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, grown, record
from nucleid.core.base.heap import remove_at, sift_up
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.graph.table import discard, lookup, new_table, reserved_table, store

NEVER: Final = 2**63 - 1
ADD, TAKE_BACK, DROP_SEAT, DROP_ACTOR, DROP_ALL = range(5)
"""`TAKE_BACK` undoes the `ADD` with the same time and post."""

OP: Final = record(time=np.int64, post=np.int64, actor=Id, item=Id, op=np.int32)
"""`post` is the serial of the post that an action stands for, or 0."""
_ACTION: Final = record(post=np.int64, cell=np.int32, earlier=np.int32, later=np.int32)
_CELL: Final = record(
    # The span of its actions as its pairs last saw it, if it `is_paired`.
    first=np.int64,
    last=np.int64,
    **dict.fromkeys(("seat", "slot", "oldest", "newest"), np.int32),
    finger=np.int32,  # The action beside the last change.
    **dict.fromkeys(("is_paired", "is_touched"), np.bool_),
)
_SEAT: Final = record(actor=Id, item=Id, stamp=np.int64)
_SLOT: Final = record(
    step=np.int64,
    stamp=np.int64,
    item=Id,
    twin=np.int32,  # The next slot with the same key in the table.
    filled=np.int32,  # Its cells that have an action.
    is_crowded=np.bool_,
)
_ITEM: Final = record(crowded=np.int32, is_viral=np.bool_)
_POOL: Final = record(high=np.int64, free=np.int64, count=np.int64)
_TALLY: Final = record(
    **dict.fromkeys(("within", "most_actors", "expires", "touched", "stamp", "viral"), np.int64),
    **dict.fromkeys(("shares", "changes", "needed", "freed"), np.int64),
)
ACTIONS, CELLS, SEATS, SLOTS = range(4)


class Chain(NamedTuple):
    heads: Array
    links: Array
    """The row before and the row after each."""


class Held(NamedTuple):
    actions: Array
    times: Array
    heap: Array
    """The actions by time, if they expire."""
    places: Array
    cells: Array
    seats: Array
    slots: Array
    items: Array
    cells_of_seat: Chain
    cells_of_slot: Chain
    seats_of_actor: Chain
    seats_of_item: Chain
    seat_table: Array
    slot_table: Array
    cell_table: Array
    pair_table: Array
    """For two seats, how many pairs of their cells are near."""
    touched: Array
    spare: Array
    """For each kind, the free row that follows each free row."""
    pools: Array
    tally: Array


def new_held(within: int, most_actors: int, expires: bool) -> Held:
    tally, pools, ids = np.zeros(1, _TALLY), np.zeros(4, _POOL), np.zeros(0, np.int32)
    tally["within"], tally["most_actors"], tally["expires"] = within, most_actors, expires
    kinds: dict[str, Any] = {
        "actions": _ACTION,
        "times": np.int64,
        "heap": Id,
        "places": Id,
        "cells": _CELL,
    }
    kinds |= {"seats": _SEAT, "slots": _SLOT, "items": _ITEM, "touched": np.int32}
    parts: dict[str, Any] = {name: np.zeros(0, kind) for name, kind in kinds.items()}
    for name in Held._fields:
        if "_of_" in name:
            parts[name] = Chain(ids, np.zeros((0, 2), np.int32))
        elif name.endswith("_table"):
            parts[name] = new_table(0)
    return Held(**parts, spare=np.zeros((0, 4), np.int32), pools=pools, tally=tally)


def with_room(held: Held, adds: int, actors: int, items: int) -> Held:
    actions, cells, seats, slots = (held.pools["high"] + adds + 1).tolist()
    timed, counts = actions * int(held.tally["expires"][0]), (held.pools["count"] + adds).tolist()

    def longer(chain: Chain, owners: int, rows: int) -> Chain:
        return Chain(grown(chain.heads, owners), grown(chain.links, rows))

    return held._replace(
        actions=grown(held.actions, actions),
        times=grown(held.times, actions),
        heap=grown(held.heap, timed),
        places=grown(held.places, timed),
        cells=grown(held.cells, cells),
        seats=grown(held.seats, seats),
        slots=grown(held.slots, slots),
        items=grown(held.items, items),
        cells_of_seat=longer(held.cells_of_seat, seats, cells),
        cells_of_slot=longer(held.cells_of_slot, slots, cells),
        seats_of_actor=longer(held.seats_of_actor, actors, seats),
        seats_of_item=longer(held.seats_of_item, items, seats),
        seat_table=reserved_table(held.seat_table, counts[SEATS]),
        slot_table=reserved_table(held.slot_table, counts[SLOTS]),
        cell_table=reserved_table(held.cell_table, counts[CELLS]),
        touched=grown(held.touched, cells),
        spare=grown(held.spare, max(actions, cells, seats, slots)),
    )


@kernel
def change(held: Held, ops: Array, horizon: int) -> int:
    """Let go of the actions up to `horizon`, and apply `ops`. Return how many came or went."""
    done = 0
    while (
        held.tally[0].expires and held.pools[ACTIONS].count and held.times[held.heap[0]] <= horizon
    ):
        done += _remove(held, held.heap[0])
    for op in ops:
        if op.op == ADD:
            done += op.time > horizon and _add(held, op.actor, op.item, op.time, op.post)
        elif op.op == TAKE_BACK:
            done += _take_back(held, op.actor, op.item, op.time, op.post)
        elif op.op == DROP_SEAT:
            done += _empty(held, _find(held.seat_table, op.actor, op.item))
        else:
            actors = len(held.seats_of_actor.heads)
            for actor in range(actors) if op.op == DROP_ALL else range(op.actor + 0, op.actor + 1):
                seat = held.seats_of_actor.heads[actor]
                while seat:
                    done += _empty(held, seat)
                    seat = held.seats_of_actor.links[seat, 1]
    return done


@kernel
def sweep(held: Held, freed: Array) -> int:
    """Free the touched cells that are empty. List the actor and item of each seat that goes."""
    count = 0
    for row in held.touched[: held.tally[0].touched]:
        cell = held.cells[row]
        cell.is_touched = False
        if cell.oldest:
            continue
        _forget(held.cell_table, cell.seat, cell.slot)
        _free(held, CELLS, row)
        if _pull(held.cells_of_slot, cell.slot, row):
            _free_slot(held, cell.slot)
        if _pull(held.cells_of_seat, cell.seat, row):
            seat = held.seats[cell.seat]
            _forget(held.seat_table, seat.actor, seat.item)
            _pull(held.seats_of_actor, seat.actor, cell.seat)
            _pull(held.seats_of_item, seat.item, cell.seat)
            _free(held, SEATS, cell.seat)
            freed[count, 0], freed[count, 1] = seat.actor, seat.item
            count += 1
    held.tally[0].touched = 0
    return count


@helper
def slot_at(held: Held, item: int, step: int) -> int:
    slot = _find(held.slot_table, item, _key_of(step))
    while slot and held.slots[slot].step != step:
        slot = held.slots[slot].twin
    return slot


@inline
def touch(held: Held, cell: int) -> None:
    if not held.cells[cell].is_touched:
        held.cells[cell].is_touched, held.touched[held.tally[0].touched] = True, cell
        held.tally[0].touched += 1


@helper
def _add(held: Held, actor: int, item: int, time: int, post: int) -> bool:
    """A repeat is kept once."""
    home = _cell_for(held, actor, item, time)
    cell, actions = held.cells[home], held.actions
    earlier, later = _place_in(held, home, time, post), cell.oldest
    if earlier:
        if held.times[earlier] == time and actions[earlier].post == post:
            return False
        later = actions[earlier].later
    held.slots[cell.slot].filled += cell.oldest == 0
    row = _take(held, ACTIONS)
    action, held.times[row] = actions[row], time
    action.post, action.cell = post, home
    _join(held, home, earlier, row)
    _join(held, home, row, later)
    touch(held, home)
    if held.tally[0].expires:
        sift_up(held.heap, held.times, held.places, held.pools[ACTIONS].count - 1, row)
    return True


@helper
def _take_back(held: Held, actor: int, item: int, time: int, post: int) -> int:
    seat, slot = _find(held.seat_table, actor, item), slot_at(held, item, _step_of(held, time))
    row = _place_in(held, _find(held.cell_table, seat, slot), time, post)
    return _remove(held, row) if row and held.actions[row].post == post else 0


@helper
def _empty(held: Held, seat: int) -> int:
    cell, count = held.cells_of_seat.heads[seat], 0
    while cell:
        while held.cells[cell].oldest:
            count += _remove(held, held.cells[cell].oldest)
        cell = held.cells_of_seat.links[cell, 1]
    return count


@helper
def _remove(held: Held, row: int) -> int:
    action = held.actions[row]
    _join(held, action.cell, action.earlier, action.later)
    cell = held.cells[action.cell]
    held.slots[cell.slot].filled -= cell.oldest == 0
    touch(held, action.cell)
    action.cell = 0
    _free(held, ACTIONS, row)
    if held.tally[0].expires:
        remove_at(held.heap, held.times, held.places, held.places[row], held.pools[ACTIONS].count)
    return 1


@helper
def _place_in(held: Held, cell: int, time: int, post: int) -> int:
    """Its last action that does not come after that one, or 0. The search starts at an end, if
    that will do, and else at the finger.
    """
    ends, actions = held.cells[cell], held.actions
    if not ends.oldest or _is_after(held, ends.oldest, time, post):
        return 0
    if not _is_after(held, ends.newest, time, post):
        return int(ends.newest)
    row = ends.oldest if _is_after(held, actions[ends.oldest].later, time, post) else ends.finger
    while _is_after(held, row, time, post):
        row = actions[row].earlier
    while not _is_after(held, actions[row].later, time, post):
        row = actions[row].later
    return int(row)


@inline
def _is_after(held: Held, row: int, time: int, post: int) -> bool:
    return bool((held.times[row], held.actions[row].post) > (time, post))


@inline
def _join(held: Held, cell: int, earlier: int, later: int) -> None:
    held.actions[earlier].later, held.actions[later].earlier = later, earlier
    held.cells[cell].finger = earlier or later
    if not earlier:
        held.cells[cell].oldest = later
    if not later:
        held.cells[cell].newest = earlier


@inline
def _cell_for(held: Held, actor: int, item: int, time: int) -> int:
    step = _step_of(held, time)
    seat, slot = _find(held.seat_table, actor, item), slot_at(held, item, step)
    cell = _find(held.cell_table, seat, slot) if seat and slot else 0
    if not seat:
        seat = _take(held, SEATS)
        held.seats[seat].actor, held.seats[seat].item = actor, item
        _note(held.seat_table, actor, item, seat)
        _push(held.seats_of_actor, actor, seat)
        _push(held.seats_of_item, item, seat)
    if not slot:
        slot = _take(held, SLOTS)
        held.slots[slot].step, held.slots[slot].item = step, item
        held.slots[slot].twin = _find(held.slot_table, item, _key_of(step))
        _note(held.slot_table, item, _key_of(step), slot)
    if not cell:
        cell = _take(held, CELLS)
        held.cells[cell].seat, held.cells[cell].slot = seat, slot
        _note(held.cell_table, seat, slot, cell)
        _push(held.cells_of_seat, seat, cell)
        _push(held.cells_of_slot, slot, cell)
    return cell


@inline
def _free_slot(held: Held, row: int) -> None:
    slot = held.slots[row]
    other = _find(held.slot_table, slot.item, _key_of(slot.step))
    if other != row:
        while held.slots[other].twin != row:
            other = held.slots[other].twin
        held.slots[other].twin = slot.twin
    elif slot.twin:
        _note(held.slot_table, slot.item, _key_of(slot.step), slot.twin)
    else:
        _forget(held.slot_table, slot.item, _key_of(slot.step))
    _free(held, SLOTS, row)


@inline
def _step_of(held: Held, time: int) -> int:
    within = held.tally[0].within
    return 0 if within == NEVER else int(time // (within + 1))


@inline
def _key_of(step: int) -> int:
    return step & 0x3FFFFFFF


@helper
def _take(held: Held, kind: int) -> int:
    pool = held.pools[kind]
    pool.count += 1
    row = pool.free if pool.free else pool.high + 1
    pool.free, pool.high = held.spare[row, kind] if pool.free else 0, max(pool.high, row)
    return int(row)


@inline
def _free(held: Held, kind: int, row: int) -> None:
    pool = held.pools[kind]
    held.spare[row, kind], pool.free = pool.free, row
    pool.count -= 1


@helper
def _push(chain: Chain, owner: int, row: int) -> None:
    head, chain.heads[owner] = chain.heads[owner], row
    chain.links[row, 0], chain.links[row, 1], chain.links[head, 0] = 0, head, row


@helper
def _pull(chain: Chain, owner: int, row: int) -> bool:
    """Return whether that was its last row."""
    before, after = chain.links[row, 0], chain.links[row, 1]
    chain.links[before, 1], chain.links[after, 0] = after, before
    if not before:
        chain.heads[owner] = after
    return bool(chain.heads[owner] == 0)


# A table's pairs have no order, so one id is made even and the other odd.


@helper
def _find(table: Array, a: int, b: int) -> int:
    found = lookup(table, 2 * a, 2 * b + 1)
    return 0 if found == NONE else found


@helper
def _note(table: Array, a: int, b: int, row: int) -> None:
    store(table, 2 * a, 2 * b + 1, row)


@helper
def _forget(table: Array, a: int, b: int) -> None:
    discard(table, 2 * a, 2 * b + 1)
