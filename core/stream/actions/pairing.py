"""Finds who has begun or ceased to share an item, from the cells that a batch has touched.

    1. Recount the crowds around those cells. If an item turns viral, or back, touch all its cells.
    2. Compare each touched cell, as it was and as it is, with the cells of its slot and of the two
       beside it. Two seats share their item while any two of their cells are near.

The pairs follow from the actions alone, so the order of arrival and the batches cannot matter.
"""

from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array, Id, record
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.graph.table import discard, lookup, store
from nucleid.core.stream.actions.cells import CELLS, Held, slot_at, touch

CHANGE: Final = record(a=Id, b=Id, step=np.int32)


@kernel
def recount_crowds(held: Held) -> None:
    tally = held.tally[0]
    tally.stamp += 1
    touched, batch = held.touched[: tally.touched], tally.stamp
    for cell in touched:
        row = held.cells[cell].slot
        for back in range(2):
            slot = held.slots[row]
            if row and slot.stamp != batch:
                slot.stamp, is_crowded = batch, _is_crowded(held, row)
                held.items[slot.item].crowded += int(is_crowded) - int(slot.is_crowded)
                slot.is_crowded = is_crowded
            row = 0 if back else slot_at(held, slot.item, slot.step - 1)
    for cell in touched:
        id = held.seats[held.cells[cell].seat].item
        item = held.items[id]
        if item.is_viral != (item.crowded > 0):
            item.is_viral = not item.is_viral
            tally.viral += 1 if item.is_viral else -1
            _touch_item(held, id)


@kernel
def pair_cells(held: Held, changes: Array, room: int, done: int) -> int:
    """Return where it stopped: early, if it `needed` more than `changes` or `room` allow."""
    tally = held.tally[0]
    for place in range(done, tally.touched):
        row = held.touched[place]
        cell, slot = held.cells[row], held.slots[held.cells[row].slot]
        is_paired = cell.oldest != 0 and not held.items[slot.item].is_viral
        first, last = held.times[cell.oldest], held.times[cell.newest]
        if is_paired == cell.is_paired and not (
            is_paired and (first, last) != (cell.first, cell.last)
        ):
            continue
        # The paired cells of three slots, before and after.
        tally.needed = 6 * min(tally.most_actors, held.pools[CELLS].count)
        if tally.changes + tally.needed > len(changes) or tally.shares + tally.needed > room:
            return place
        for step in range(slot.step - 1, slot.step + 2):
            near = cell.slot if step == slot.step else slot_at(held, slot.item, step)
            other = held.cells_of_slot.heads[near]
            while other:
                if held.cells[other].is_paired and held.cells[other].seat != cell.seat:
                    was = cell.is_paired and _is_near(held, other, cell.first, cell.last)
                    if was != (is_paired and _is_near(held, other, first, last)):
                        _count(held, cell.seat, held.cells[other].seat, -1 if was else 1, changes)
                other = held.cells_of_slot.links[other, 1]
        cell.is_paired, cell.first, cell.last = is_paired, first, last
    return int(tally.touched)


@inline
def _is_near(held: Held, row: int, first: int, last: int) -> bool:
    cell = held.cells[row]
    return bool(max(first, cell.first) - min(last, cell.last) <= held.tally[0].within)


@inline
def _count(held: Held, seat: int, other: int, step: int, changes: Array) -> None:
    tally, before = held.tally[0], max(lookup(held.pair_table, seat, other), 0)
    if before + step:
        store(held.pair_table, seat, other, before + step)
    else:
        discard(held.pair_table, seat, other)
    if not (before and before + step):
        change = changes[tally.changes]
        change.a, change.b, change.step = held.seats[seat].actor, held.seats[other].actor, step
        tally.changes += 1
        tally.shares += step


@helper
def _is_crowded(held: Held, row: int) -> bool:
    """Whether an interval that starts in this slot has too many actors."""
    slot, most = held.slots[row], held.tally[0].most_actors
    following = slot_at(held, slot.item, slot.step + 1)
    if slot.filled > most or slot.filled + held.slots[following].filled <= most:
        return bool(slot.filled > most)
    if held.slots[following].filled > most:  # That one answers for it.
        return False
    cell = held.cells_of_slot.heads[row]
    while cell:
        newest = held.cells[cell].newest
        if newest and _actors_from(held, row, following, held.times[newest]) > most:
            return True
        cell = held.cells_of_slot.links[cell, 1]
    return False


@inline
def _actors_from(held: Held, slot: int, following: int, start: int) -> int:
    tally, count = held.tally[0], 0
    tally.stamp += 1
    for each in (slot, following):
        row = held.cells_of_slot.heads[each]
        while row:
            cell, seat = held.cells[row], held.seats[held.cells[row].seat]
            is_inside = held.times[cell.newest] >= start >= held.times[cell.oldest] - tally.within
            if cell.oldest and is_inside and seat.stamp != tally.stamp:
                seat.stamp = tally.stamp
                count += 1
            row = held.cells_of_slot.links[row, 1]
    return count


@inline
def _touch_item(held: Held, item: int) -> None:
    seat = held.seats_of_item.heads[item]
    while seat:
        cell = held.cells_of_seat.heads[seat]
        while cell:
            touch(held, cell)
            cell = held.cells_of_seat.links[cell, 1]
        seat = held.seats_of_item.links[seat, 1]
