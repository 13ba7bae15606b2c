"""Reads events from the rows of a table, given which column holds which field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from nucleid.connectors.decoding.event_rules import EventRules, RecordError, shown
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.post_rules import PostRules, matches
from nucleid.core.base.events import Events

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
        roles = {self.ts: "ts", self.op: "op"} | (main or {self.u: "u", self.v: "v"})
        return {place: role for place, role in roles.items() if place is not None}

    def lets_through(self, cells: Sequence[object]) -> bool:
        return all(
            matches(cells[place] if place < len(cells) else "", wanted)
            for place, wanted in self.where
        )

    def __str__(self) -> str:
        return ",".join(self.roles.get(place, "_") for place in range(max(self.roles) + 1))


_PAIR: Final = Columns()
_TIMED_PAIR: Final = Columns(ts=2)


class RowEvents:
    """Reads rows whose columns are `columns`, or else `[+|-] u v [time]`.

    With `labels`, unnamed columns may hold anything. Without, they must be numbers or times, so
    that neither a sentence nor a name with spaces is taken for an edge. With `signs`, a row may
    start with an extra cell, `+` or `-`.
    """

    def __init__(
        self, options: DecodeOptions, columns: Columns | None, *, labels: bool, signs: bool
    ) -> None:
        self._rules = EventRules(options, NO_TIME_COLUMN)
        self._posts = PostRules(options, self._rules)
        self._needs_time = options.needs_time
        self._columns = columns
        self._labels = labels or columns is not None
        self._may_be_signed = signs and (columns is None or (columns.op is None and columns.u == 0))

    def append(self, cells: list[str], into: Events, fallback: int) -> None:
        """Append the event of one row, or nothing."""
        if self._columns and not self._columns.lets_through(cells):
            into.passed_over += 1
            return
        if self._columns and self._columns.text:
            self._append_post(self._columns, cells, into, fallback)
            return
        op = None
        if self._may_be_signed and cells[0] in SIGNS and (len(cells) > 2 or not self._columns):
            op, *cells = cells
        columns = self._columns_for(len(cells))
        if columns.op is not None and columns.op < len(cells):
            op = cells[columns.op]
        ts = cells[columns.ts] if columns.ts is not None and columns.ts < len(cells) else None
        u = cells[columns.u] if columns.u < len(cells) else None
        v = cells[columns.v] if columns.v < len(cells) else None
        if u is None or (v is None and columns.op is None):
            raise RecordError(f"too few columns for {columns}: an edge needs two ids")
        if not self._labels and not all(map(_NUMERIC.match, cells[2:])):
            raise RecordError(
                f"{shown(cells[2:])} follows the two ids; quote a name that holds the delimiter, "
                "or give --columns u,v to ignore the rest"
            )
        self._rules.append(into, op, u, v or "", ts, fallback)

    def by_columns(self, table: list[list[str]]) -> Events | None:
        """What `append` would make of a table, given column by column, or None if in doubt."""
        if self._columns and (self._columns.text or self._columns.where):
            return None
        ops = None
        if self._may_be_signed and ("+" in table[0] or "-" in table[0]):
            ops, *table = table
            if not set(ops) <= set(SIGNS):
                return None
        columns = self._columns_for(len(table))
        if max(columns.u, columns.v, columns.ts or 0, columns.op or 0) >= len(table):
            return None
        if not self._labels and not all(all(map(_NUMERIC.match, extra)) for extra in table[2:]):
            return None
        return self._rules.events(
            ops if columns.op is None else table[columns.op],
            table[columns.u],
            table[columns.v],
            None if columns.ts is None else table[columns.ts],
        )

    def _append_post(self, columns: Columns, cells: list[str], into: Events, fallback: int) -> None:
        def cell(place: int | None) -> str:
            return cells[place] if place is not None and place < len(cells) else ""

        id, text = [*map(cell, columns.id)], [*map(cell, columns.text)]
        self._posts.append(into, cell(columns.op), id, text, cell(columns.ts), fallback)

    def _columns_for(self, width: int) -> Columns:
        return self._columns or (_TIMED_PAIR if self._needs_time and width == 3 else _PAIR)
