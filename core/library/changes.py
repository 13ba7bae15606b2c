"""Finds out which numbers updates have changed, in time that follows the update and not the graph.

It keeps a copy of each item's corners and number. After a repair, the journal says which few items
to compare with their copy. After a peel, it compares them all.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.decompositions import NAMES
from nucleid.core.graph.table import lookup_all
from nucleid.core.library.number_arrays import describe
from nucleid.core.library.vertex_ids import VertexIds
from nucleid.core.order.journal import new_journal
from nucleid.core.order.maintainer import Effort, Maintainer

Change = tuple[int | None, int | None]

_NOTES = 1 << 18


@dataclass(frozen=True)
class Changes:
    """The numbers that differ between two moments, as `Engine.changes` returns them.

    Each dict is keyed like `core_numbers`, `truss_numbers` or `nucleus_numbers`, and holds pairs
    (before, after). None stands for a vertex, edge or triangle that did not exist at that moment.
    The dict of a number that is not maintained is empty. The whole is false if all three are.

    >>> from nucleid.core import Engine
    >>> engine = Engine([("a", "b")], maintain=["truss"], track_changes=True)
    >>> engine.remove_edge("a", "b")
    True
    >>> engine.changes()
    Changes(core={}, truss={('a', 'b'): (2, None)}, nucleus={})
    """

    core: dict[str, Change] = field(default_factory=dict)
    truss: dict[tuple[str, ...], Change] = field(default_factory=dict)
    nucleus: dict[tuple[str, ...], Change] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.core or self.truss or self.nucleus)


class ChangeTracker:
    def __init__(self, maintainer: Maintainer, ids: VertexIds, untold: Changes) -> None:
        self.untold = untold
        self._maintainer, self._ids = maintainer, ids
        self._slots = np.arange(0)
        self._copies = {r: self._rows(r, self._all_items(r)) for r in maintainer.ranks}
        """For each id, a row of the item's corners and then its number."""
        maintainer.use_journal(new_journal(_NOTES))

    def doomed(self, removed: Array) -> dict[int, Array]:
        """The items that may go with these edges. Ask first, as the journal will not name them."""
        graph = self._maintainer.graph
        edges = lookup_all(graph.by_ends, removed)
        items = {1: removed.ravel(), 2: edges}
        if 3 in self._copies:
            spans = graph.triangles.spans[edges]
            sizes = spans["size"]
            offsets = np.repeat(spans["start"] - (np.cumsum(sizes) - sizes), sizes)
            items[3] = graph.triangles.entries["clique"][offsets + np.arange(len(offsets))]
        return items

    def follow(self, doomed: dict[int, Array], efforts: dict[int, Effort]) -> None:
        """Call it after an update, while the vertices that have gone still have their ids."""
        journal = self._maintainer.machine.journal
        notes = journal.notes[: journal.tally[0]]
        for r, copy in self._copies.items():
            if efforts[r].peeled or not journal.complete:
                before, after = copy, self._rows(r, self._all_items(r))
                self._copies[r] = after
            else:
                if (missing := len(self._maintainer.order(r).keys) - len(copy)) > 0:
                    copy = np.pad(copy, ((0, missing), (0, 0)), constant_values=NONE)
                noted = notes["subject"][notes["kind"] == r]
                items = np.unique(np.concatenate([doomed[r], noted], dtype=np.int64))
                before, after = copy[items], self._rows(r, items)
                copy[items], self._copies[r] = after, copy
            self._record(r, *_differences(before, after))

    def _all_items(self, r: int) -> Array:
        return np.arange(len(self._maintainer.order(r).keys))

    def _rows(self, r: int, items: Array) -> Array:
        if len(self._slots) < (vertices := self._maintainer.graph.id_limit(1)):
            self._slots = np.arange(vertices)
        corners, numbers = describe(self._maintainer, r, items, self._slots)
        return np.concatenate([corners.T, numbers[:, None]], axis=1, dtype=np.int32)

    def _record(self, r: int, gone: Array, come: Array) -> None:
        untold, text = getattr(self.untold, NAMES[r]), self._ids.text
        for rows, exists in ((gone, False), (come, True)):
            for *corners, number in rows.tolist():
                item: Any = text(corners[0]) if r == 1 else tuple(sorted(map(text, corners)))
                before, after = (None, number) if exists else (number, None)
                before = untold.pop(item, (before,))[0]
                if before != after:
                    untold[item] = before, after


def _differences(before: Array, after: Array) -> tuple[Array, Array]:
    """The rows in use that only `before` has, and those that only `after` has."""
    if len(before) == len(after):
        differs = (before != after).any(axis=1)
        before, after = before[differs], after[differs]
    before, after = before[before[:, -1] != NONE], after[after[:, -1] != NONE]
    if min(len(before), len(after)) < 1000:  # `_record` cancels equal rows too, only more slowly.
        return before, after
    rows = np.concatenate([before, after])
    order = np.lexsort(rows.T)
    twins = np.flatnonzero((rows[order[1:]] == rows[order[:-1]]).all(axis=1))
    alone = np.ones(len(rows), np.bool_)
    alone[order[twins]] = alone[order[twins + 1]] = False
    return before[alone[: len(before)]], after[alone[len(before) :]]
