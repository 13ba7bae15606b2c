"""Reads events from the rows of a table, given which column holds which field."""

import re
from collections.abc import MutableSequence, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Final

from nucleid.connectors.decoding.action_rules import ActionRules
from nucleid.connectors.decoding.entity_lists import entities_in
from nucleid.connectors.decoding.event_rules import EventRules, RecordError, shown
from nucleid.connectors.decoding.habits import CellRules, Habits
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.post_rules import PostRules, matches
from nucleid.core.base.events import Events
from nucleid.core.base.numerals import numbers_in

SIGNS: Final = ("+", "-")
NO_TIME_COLUMN: Final = "the row has no time; name its column, as in --columns u,v,_,ts"

_NUMERIC: Final = re.compile(r"[+-]?\.?[0-9]")


@dataclass(frozen=True, slots=True)
class Columns:
    """The place of each field in a row."""

    u: int = 0
    v: int = 1
    ts: int | None = None
    op: int | None = None
    text: tuple[int, ...] = ()
    """With any, the rows are posts, and have no `u` and `v`."""
    id: tuple[int, ...] = ()
    where: tuple[tuple[int, tuple[str, ...]], ...] = ()
    """A row is read only if each of these places has one of its values."""
    clock: int | None = None
    """The time of day, where `ts` has only the date."""
    entities: int | None = None
    """A list, of which every two are joined. Such rows have no `u` and `v` either."""

    @classmethod
    def named(cls, names: Sequence[str]) -> "Columns":
        places = {name: place for place, name in enumerate(names)}
        text, id = ((places[name],) if name in places else () for name in ("text", "id"))
        u, v = places.get("u", 0), places.get("v", 1)
        return cls(u, v, places.get("ts"), places.get("op"), text, id)

    @property
    def roles(self) -> dict[int, str]:
        """What each place that is read holds."""
        main = dict.fromkeys(self.id, "id") | dict.fromkeys(self.text, "text")
        if self.entities is not None:
            main[self.entities] = "entities"
        roles = {self.clock: "clock", self.ts: "ts", self.op: "op"} | (
            main or {self.u: "u", self.v: "v"}
        )
        return {place: role for place, role in roles.items() if place is not None}

    def lets_through(self, cells: Sequence[object]) -> bool:
        return all(
            matches(cells[place] if place < len(cells) else "", wanted)
            for place, wanted in self.where
        )

    def __str__(self) -> str:
        roles = {place: role for place, role in self.roles.items() if role != "clock"}
        return ",".join(roles.get(place, "_") for place in range(max(roles) + 1))


_PAIR: Final = Columns()
_TIMED_PAIR: Final = Columns(ts=2)


class RowEvents:
    """Reads rows whose columns are `columns`, or else `[+|-] u v [time]`.

    With `labels`, unnamed columns may hold anything. Without, they must be numbers or times, so
    that neither a sentence nor a name with spaces is taken for an edge. With `signs`, a row may
    start with an extra cell, `+` or `-`. Cells are text, or what a typed table holds.
    """

    def __init__(
        self,
        options: DecodeOptions,
        columns: Columns | None,
        *,
        labels: bool,
        signs: bool,
        habits: Habits | None = None,
    ) -> None:
        self._habits = habits or Habits()
        options = self._habits.applied_to(options)
        self._rules = (ActionRules if options.acts else EventRules)(options, NO_TIME_COLUMN)
        self._posts = PostRules(options, self._rules)
        self._cells = CellRules(self._habits, options)
        self._needs_time, self._one_entity = options.needs_time, options.one_entity
        self._columns = columns
        self._labels = labels or columns is not None
        self._may_be_signed = signs and (columns is None or (columns.op is None and columns.u == 0))

    def append(self, cells: Sequence[Any], into: Events, fallback: int) -> None:
        """Append the event of one row, or nothing."""
        if self._columns and not self._columns.lets_through(cells):
            into.passed_over += 1
            return
        if self._columns and (self._columns.text or self._columns.entities is not None):
            self._append_post(self._columns, cells, into, fallback)
            return
        op = None
        if self._may_be_signed and cells[0] in SIGNS and (len(cells) > 2 or not self._columns):
            op, *cells = cells
        width = len(cells)
        columns = self._columns_for(width)
        if columns.op is not None and columns.op < width:
            op = self._cells.op(cells[columns.op])
        if columns.u >= width or (columns.v >= width and columns.op is None):
            acts = isinstance(self._rules, ActionRules)
            needed = "an action needs an actor and an item" if acts else "an edge needs two ids"
            raise RecordError(f"too few columns for {columns}: {needed}")
        if not self._labels and not all(map(_NUMERIC.match, cells[2:])):
            raise words_after_ids(cells)
        if self._habits.watched:
            self._cells.watch(cells)
        u, v = cells[columns.u], cells[columns.v] if columns.v < width else ""
        if not self._cells.are_plain(u, v):
            u, v = self._cells.id(u), self._cells.id(v)
        self._rules.append(into, op, u, v, _stamp(columns, cells), fallback)

    def by_columns(
        self, table: Sequence[MutableSequence[Any]], longest: int | None = None
    ) -> Events | None:
        """What `append` would make of a table, given column by column, or None if in doubt."""
        if (known := self._columns) and (known.text or known.where or known.entities is not None):
            return None
        ops = None
        if self._may_be_signed and ("+" in table[0] or "-" in table[0]):
            ops, *table = table
            if not set(ops) <= set(SIGNS):
                return None
        columns = self._columns_for(len(table))
        if max(columns.roles) >= len(table) or self._cells.may_hold_removals(table):
            return None
        if not self._labels and not all(map(_are_numeric, table[2:])):
            return None
        us, vs = self._cells.ids(table[columns.u]), self._cells.ids(table[columns.v])
        if us is None or vs is None:
            return None
        stamps = None if columns.ts is None else table[columns.ts]
        if stamps and columns.clock is not None:
            stamps = list(map(date_with_clock, stamps, table[columns.clock]))
        words = ops if columns.op is None else table[columns.op]
        return self._rules.events(words, us, vs, stamps, longest=longest)

    def _append_post(
        self, columns: Columns, cells: Sequence[Any], into: Events, fallback: int
    ) -> None:
        def cell(place: int | None) -> Any:
            value = cells[place] if place is not None and place < len(cells) else None
            return "" if value is None else value

        self._cells.watch(cells)
        id, text, ts = [*map(cell, columns.id)], [*map(cell, columns.text)], _stamp(columns, cells)
        if columns.entities is None:
            self._posts.append(into, cell(columns.op), id, text, ts, fallback)
        elif self._one_entity:
            entity = self._cells.id(cell(columns.entities))
            self._posts.append_entity(into, cell(columns.op), entity, id, text, ts, fallback)
        else:
            names = entities_in(cell(columns.entities), self._habits.separator)
            self._posts.append_entities(into, cell(columns.op), names, id, text, ts, fallback)

    def _columns_for(self, width: int) -> Columns:
        return self._columns or (_TIMED_PAIR if self._needs_time and width == 3 else _PAIR)


def _are_numeric(cells: Sequence[str]) -> bool:
    return numbers_in(cells) is not None or all(map(_NUMERIC.match, cells))


def words_after_ids(cells: Sequence[str]) -> RecordError:
    return RecordError(
        f"{shown(cells[2:])} follows the two ids; quote a name that holds the delimiter, "
        "or give --columns u,v to ignore the rest"
    )


def date_with_clock(date: object, clock: object) -> object:
    """A typed table's date is a `datetime` at midnight."""
    if not date or not clock:
        return date
    return f"{date.date() if isinstance(date, datetime) else date} {clock}"


def _stamp(columns: Columns, cells: Sequence[Any]) -> object:
    if columns.ts is None or columns.ts >= len(cells):
        return None
    if columns.clock is None or columns.clock >= len(cells):
        return cells[columns.ts]
    return date_with_clock(cells[columns.ts], cells[columns.clock])
