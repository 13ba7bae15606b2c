"""Takes the rows of a batch that are about actions away from those that are about edges."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.events import ACT, REMOVE_ACTION, REMOVE_ALL, REMOVE_VERTEX, Events
from nucleid.core.stream.window.action_store import Arrivals
from nucleid.core.stream.window.sightings import OUTCOMES

_ACTED, _ACTION_REMOVED, _LATE = map(OUTCOMES.index, ("acted", "action_removed", "late"))
_NO_ROWS: Final = np.zeros(0, np.int64)


def action_rows(ops: Array) -> Array:
    return np.flatnonzero((ops == ACT) | (ops == REMOVE_ACTION))


def arrivals_in(events: Events, ops: Array, times: Array) -> Arrivals:
    """A removal of a vertex, or of everything, also takes the actions that came before it."""
    rows = np.flatnonzero(ops == ACT)
    if len(rows) == len(ops):
        return Arrivals(events.us, events.vs, times, rows)
    removing = np.flatnonzero((ops == REMOVE_ACTION) | (ops == REMOVE_VERTEX) | (ops == REMOVE_ALL))
    removals = [
        (
            None if events.ops[row] == REMOVE_ALL else events.us[row],
            events.vs[row] if events.ops[row] == REMOVE_ACTION else None,
            row,
        )
        for row in removing.tolist()
    ]
    return Arrivals(_at(events.us, rows), _at(events.vs, rows), times[rows], rows, removals)


def outcomes_of(ops: Array, times: Array, rows: Array, watermark: int, width: int) -> Array:
    """Each is judged by the watermark at its own row, so the batches do not matter."""
    if not len(rows):
        return _NO_ROWS
    outcomes = np.where(ops[rows] == ACT, _ACTED, _ACTION_REMOVED)
    if width:
        horizons = np.maximum(np.maximum.accumulate(times)[rows], watermark) - width
        outcomes[(outcomes == _ACTED) & (times[rows] <= horizons)] = _LATE
    return outcomes


def without_names(events: Events, rows: Array) -> Events:
    """These rows get empty ends, as those of posts have: an item must not become a vertex."""
    us, vs = [*events.us], [*events.vs]
    for row in rows.tolist():
        us[row] = vs[row] = ""
    return replace(events, us=us, vs=vs)


def _at(names: Sequence[str], rows: Array) -> list[str]:
    return [names[row] for row in rows.tolist()]
