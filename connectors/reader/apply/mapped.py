"""Reads records by a `Mapping`: rows of cells and objects alike, one at a time or by columns."""

import re
from collections.abc import Callable, MutableSequence, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Final

from nucleid.connectors.reader.apply.habits import CellRules
from nucleid.connectors.reader.apply.kinds import OF_ACTIONS, Kinds, Values
from nucleid.connectors.reader.apply.values import EventRules
from nucleid.connectors.reader.faults import RecordError, shown
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import Key, matches, pick
from nucleid.connectors.reader.rows.cells import SIGNS
from nucleid.connectors.reader.rows.entity_lists import entities_in
from nucleid.connectors.reader.rows.layout import Layout
from nucleid.core.base.events import ACT, NO_TIME, Events
from nucleid.core.base.numerals import numbers_in

Column = Callable[[Key], MutableSequence[Any]]

_NUMERIC: Final = re.compile(r"[+-]?\.?[0-9]")


class Mapped:
    def __init__(self, mapping: Mapping, options: DecodeOptions) -> None:
        if options.acts and mapping.kind == "edge" and mapping.u != "u":
            mapping = replace(mapping, kind="action")
        time_format, ops = (
            options.time_format or mapping.time_format,
            {**mapping.ops, **options.ops},
        )
        options = replace(options, time_format=time_format, ops=ops)
        self.mapping = mapping
        self.rules = EventRules(options, mapping.is_of_objects)
        self.kinds = Kinds(options, self.rules, mapping.boilerplate)
        self._habits = CellRules(mapping, options)
        self._link = self.kinds.action if mapping.kind == "action" else self.kinds.edge
        is_as_written = mapping.ids == "exact" and not (mapping.missing or mapping.only_adds)
        self.link = self._link if is_as_written else self._link_by_habit
        """Append the edge or the action that has these values."""

    def append(self, record: Any, into: Events, fallback: int, sign: str | None = None) -> None:
        """Append the events of one record, or nothing."""
        mapping = self.mapping
        if mapping.where and not all(matches(pick(record, k), each) for k, each in mapping.where):
            into.passed_over += 1
        elif mapping.has_ends:
            if mapping.watched:
                self._habits.watch(record)
            u, v = pick(record, mapping.u), pick(record, mapping.v)
            self.link(into, sign or pick(record, mapping.op), u, v, self._stamp(record), fallback)
        else:
            self.append_post(self.values(record), into, fallback)

    def values(self, record: Any) -> Values:
        mapping = self.mapping
        blank = None if mapping.is_of_objects else ""
        text = [blank if (part := pick(record, key)) is None else part for key in mapping.text]
        entities = blank if (cell := pick(record, mapping.entities)) is None else cell
        details = {role: x for role, key in mapping.details.items() if (x := pick(record, key))}
        id = [pick(record, key) for key in mapping.id]
        return Values(pick(record, mapping.op), self._stamp(record), id, text, entities, details)

    def append_post(self, values: Values, into: Events, fallback: int) -> None:
        mapping = self.mapping
        if mapping.kind == "post":
            self.kinds.post(into, values, fallback)
        elif mapping.kind == "entity":
            values.entities = self._habits.id(values.entities)
            self.kinds.entity(into, values, fallback)
        else:
            if mapping.entities != "entities" and values.entities is not None:  # Ours is an array.
                values.entities = entities_in(values.entities, mapping.separator)
            self.kinds.entities(into, values, fallback)

    def by_columns(
        self, column: Column, fallback: int, longest: int | None = None, signs: Any = None
    ) -> Events | None:
        """What `append` would make of many records, one event of each, or None if in doubt."""
        mapping = self.mapping
        if not mapping.has_ends or mapping.where:
            return None
        if any(any(map(each.sees_removal, set(column(each.place)))) for each in mapping.watched):
            return None
        us, vs = self._habits.ids(column(mapping.u)), self._habits.ids(column(mapping.v))
        if us is None or vs is None:
            return None
        stamps = None if mapping.ts is None else column(mapping.ts)
        if stamps and mapping.clock is not None:
            stamps = list(map(_date_with_clock, stamps, column(mapping.clock)))
        words = signs if mapping.op is None else column(mapping.op)
        events = self.rules.events(words, us, vs, stamps, fallback, longest)
        if not events or mapping.kind == "edge":
            return events
        if not self.rules.options.posts or (
            numbers_in(events.vs) is None and _has_lists(events.vs)
        ):
            return None
        events.ops = [OF_ACTIONS[op] for op in events.ops] if any(events.ops) else [ACT] * len(us)
        return events

    def _link_by_habit(
        self, into: Events, word: Any, u: Any, v: Any, ts: Any, fallback: int
    ) -> None:
        if not self._habits.are_plain(u, v):
            u, v = self._habits.id(u), self._habits.id(v)
        self._link(into, self._habits.op(word), u, v, ts, fallback)

    def _stamp(self, record: Any) -> object:
        date, clock = pick(record, self.mapping.ts), self.mapping.clock
        return date if clock is None else _date_with_clock(date, pick(record, clock))


def _has_lists(items: Sequence[str]) -> bool:
    text = "\n" + "\n".join(items)
    return "\n[" in text or "\nc(" in text


def _date_with_clock(date: object, clock: object) -> object:
    """A typed table's date is a `datetime` at midnight."""
    if not date or not clock:
        return date
    return f"{date.date() if isinstance(date, datetime) else date} {clock}"


class TextRows:
    """Rows of text. Unless their extra columns are known, those must be numbers or times, so that
    neither a sentence nor a name with spaces is taken for an edge.
    """

    def __init__(self, layout: Layout, options: DecodeOptions) -> None:
        mapping = self.mapping = layout.mapping
        self._mapped = self._of_three = Mapped(mapping, options)
        if mapping.loose and options.needs_time:
            self._of_three = Mapped(replace(mapping, ts=2), options)
        self._has_signs, self._has_labels = layout.has_signs, layout.labels or not mapping.loose
        # Without an operation there is a second end, though an action's may be an empty cell.
        is_pair = mapping.op is None and not (options.acts and layout.header)
        self._fewest = max(mapping.u, mapping.v if is_pair else 0) + 1 if mapping.has_ends else 0

    def append(self, cells: Sequence[str], into: Events, fallback: int) -> None:
        sign, mapping = None, self._mapped.mapping
        if self._has_signs and cells[0] in SIGNS and (len(cells) > 2 or mapping.loose):
            sign, *cells = cells
        if len(cells) < self._fewest and not mapping.where:
            acts = mapping.kind == "action"
            needed = "an action needs an actor and an item" if acts else "an edge needs two ids"
            raise RecordError(f"too few columns for {mapping.as_columns()}: {needed}")
        if not self._has_labels and not all(map(_NUMERIC.match, cells[2:])):
            raise words_after_ids(cells)
        (self._of_three if len(cells) == 3 else self._mapped).append(cells, into, fallback, sign)

    def by_columns(self, table: Sequence[Any], longest: int | None = None) -> Events | None:
        signs = None
        if self._has_signs and ("+" in table[0] or "-" in table[0]):
            signs, *table = table
            if not set(signs) <= set(SIGNS):
                return None
        mapped = self._of_three if len(table) == 3 else self._mapped
        if max(mapped.mapping.roles) >= len(table):
            return None
        if not self._has_labels and not all(map(_are_numeric, table[2:])):
            return None
        return mapped.by_columns(
            lambda at: table[at] if at < len(table) else [], NO_TIME, longest, signs
        )


def _are_numeric(cells: Sequence[str]) -> bool:
    return numbers_in(cells) is not None or all(map(_NUMERIC.match, cells))


def words_after_ids(cells: Sequence[str]) -> RecordError:
    return RecordError(
        f"{shown(cells[2:])} follows the two ids; quote a name that holds the delimiter, "
        "or give --columns u,v to ignore the rest"
    )
