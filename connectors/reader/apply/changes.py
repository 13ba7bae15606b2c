"""Turns changes to a table into events, so that the graph holds an edge for each of its rows.

A row (a, b) and a row (b, a) make one edge, so a delete takes back only its own direction. That is
safe to repeat, which matters because Debezium may deliver a change twice.
"""

import logging
import re
from functools import lru_cache
from typing import Any, Final, Literal

from nucleid.connectors.reader.apply.kinds import Values
from nucleid.connectors.reader.apply.mapped import Mapped
from nucleid.connectors.reader.apply.shapes import Shapes
from nucleid.connectors.reader.faults import RecordError, choices
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import dig, matches
from nucleid.connectors.reader.platforms import Object, leaves
from nucleid.connectors.reader.rows.debezium import (
    Change,
    RecordKey,
    decimal_of,
    for_columns,
    key_of,
)
from nucleid.connectors.reader.rows.old_rows import BLANKS, CURES, UNCHANGED, cure_for, lacks_an_end
from nucleid.core.base.column_names import ends_by_name
from nucleid.core.base.events import ADD, NO_TIME, Events

log = logging.getLogger(__name__)

Shown = Literal["rows", "deletes"] | None
"""Whether a stream has held change events, and of a form that has one before each tombstone."""

_SHORT_BASE64: Final = re.compile(r"(?:[\w+/]{4}){0,2}(?:[\w+/]{2}==|[\w+/]{3}=)", re.ASCII)


class Changes:
    def __init__(self, flagged: DecodeOptions) -> None:
        self._options = options = for_columns(flagged)
        # A mapping of rows has `op` too, by default.
        self._not_columns = {*flagged.field_paths} - {*options.field_paths, "op"}
        self._fields, self._where, self._kind = options.fields, options.where, options.kind
        self._has_ids = "id" in options.fields and options.posts and not options.acts
        self.shares_graph = False
        """Whether other topics add edges too, which a truncate must not remove."""
        self.shown: Shown = None
        self.is_keyed_by_row: bool | None = None
        """Whether keys lack an end, so that one edge can have several. None until one is seen."""
        self.doubt: str | None = None
        """Why the graph may hold an edge whose row has gone."""

    def follow(self, mapping: Mapping | None) -> None:
        """A mapping that was not inferred from rows may hold the flags' paths, not columns."""
        is_of_rows = mapping and not mapping.platform and self._not_columns.isdisjoint(mapping.keys)
        fits = mapping and is_of_rows and self._kind in (None, mapping.kind)
        shapes = Shapes(mapping if fits else None, self._options)
        self._ours, self._has_posts = shapes.ours, not shapes.usual.mapping.has_ends
        self._usual, self._edges = (
            shapes.usual,
            shapes.ours["edge"] if self._has_posts else shapes.usual,
        )
        self._ends_among = lru_cache(64)(self._find_ends)

    def append(self, change: Change, into: Events, fallback: int, raw_key: RecordKey) -> None:
        def key() -> Object:
            return key_of(change, raw_key())

        self.shown = "deletes" if change.announces_deletes else self.shown or "rows"
        if change.op == "m":
            return
        rows = len(into.ops)
        if change.op == "t":
            self._truncate(change, into, fallback)
        elif not (row := change.after or change.before or key()):
            raise self._lost("this change event has no row, so its edge stays", change)
        elif self._usual.mapping.kind == "entity":
            self._change_entity(change, into, fallback, key)
        elif mapped := self._of_posts(ends := self._ends(row), row):
            self._change_post(mapped, change, row, into, fallback, key)
        else:
            self._change_edge(change, row, ends, into, fallback, key)
        into.passed_over += bool(self._where) and len(into.ops) == rows

    def append_tombstone(self, key: Object, into: Events, fallback: int, matters: bool) -> None:
        """Remove what the columns of a key name. If it `matters`, they must name something."""
        u, v = (dig(key, column) for column in self._ends(key) or self._edges.mapping.leads)
        values, is_long = self._usual.values(key), self._usual.mapping.kind == "entity"
        names_a_post = None not in values.id and (self._has_posts or (self._has_ids and self.shown))
        if names_a_post and not (is_long and self.shown and values.entities is None):
            self._remove(self._usual, values, into, fallback)
        elif u is not None and v is not None:
            found = ((dig(key, path), wanted) for path, wanted in self._where.items())
            if all(value is None or matches(value, wanted) for value, wanted in found):
                self._unlink(key, u, v, None, into, fallback)
        elif matters and self.shown != "deletes":
            raise self._lost(
                f"a tombstone needs a key that names an edge, not only {_listed(key)}; "
                "if Debezium flattens these rows, set delete.tombstone.handling.mode=rewrite, "
                f"and {CURES['postgresql']}"
            )

    def _change_edge(
        self,
        change: Change,
        row: Object,
        ends: tuple[str, str] | None,
        into: Events,
        fallback: int,
        key: RecordKey,
    ) -> None:
        if ends is None:
            if change.op == "d":
                self._delete(change, self._ends(key() or {}), into, fallback, key)
                return
            raise RecordError(
                f"this is a change to a row with the columns {_listed(row)}; "
                "name the two ends with --field u=COLUMN --field v=COLUMN"
            )
        if self.is_keyed_by_row is None:
            self._look_at_key(change, ends, key() or {})
        if change.op == "d":
            self._delete(change, ends, into, fallback, key)
            return
        if change.after is None:
            raise RecordError(f"this change event has the op {change.op}, but no row in `after`")
        u, v = self._ids(change, row, ends)
        if u is None or v is None or self._fields.get("op"):
            self._require_columns(row, ends)
        if change.op == "u":
            self._leave_old_edge(change, ends, into, fallback, key)
        if u is not None and v is not None and self._is_wanted(change, row):
            self._edges.link(into, self._word(row), u, v, self._time(change, row), fallback)

    def _look_at_key(self, change: Change, ends: tuple[str, str], key: Object) -> None:
        self.is_keyed_by_row = bool(key) and any(dig(key, column) is None for column in ends)
        if self.is_keyed_by_row and "op" not in change.whole and "__op" not in change.whole:
            log.warning(
                "flattened rows do not say what they held before, so an update that changes "
                "%s or %s would leave its old edge: if there are any, send whole change events",
                *ends,
            )

    def _leave_old_edge(
        self, change: Change, ends: tuple[str, str], into: Events, fallback: int, key: RecordKey
    ) -> None:
        old = change.before or {}
        if all(dig(old, column) in BLANKS for column in ends):
            old = change.after or {}
            if not self.doubt and any(dig(key(), column) is None for column in ends):
                self._note_doubt(
                    "an update does not say what the row held before, so if it changed "
                    f"{ends[0]} or {ends[1]}, the old edge stays: {cure_for(change)}"
                )
            is_wanted = self._may_be_wanted(change, {})
        else:
            is_wanted = self._is_wanted(change, old)
        u, v = self._ids(change, old, ends)
        if is_wanted and u is not None and v is not None:
            self._unlink(old, u, v, change.ts, into, fallback)

    def _delete(
        self,
        change: Change,
        ends: tuple[str, str] | None,
        into: Events,
        fallback: int,
        key: RecordKey,
    ) -> None:
        keyed = key() or {}
        old = (change.before or {}) | keyed
        if not ends or lacks_an_end(change, old, ends, keyed):
            if self._may_be_wanted(change, keyed) and self._adds(old):
                raise self._lost(
                    "this delete does not say which edge its row was, so its edge stays", change
                )
            return
        # A column that Debezium was not told of holds a blank or its default, which is no evidence.
        if keyed and keyed.keys() <= {*ends, *self._where}:
            is_wanted = self._may_be_wanted(change, keyed)
        elif keyed and not keyed.keys() & ends:
            is_wanted = self._is_wanted(change, old)
        else:
            is_wanted = self._may_be_wanted(change, old)
        u, v = self._ids(change, old, ends)
        if is_wanted and u is not None and v is not None:
            self._unlink(old, u, v, change.ts, into, fallback)

    def _unlink(self, old: Object, u: Any, v: Any, ts: Any, into: Events, fallback: int) -> None:
        if self._adds(old):
            ts = None if "ts" in self._fields else ts
            self._edges.link(into, "remove_directed", u, v, ts, self._removal_time(fallback))

    def _truncate(self, change: Change, into: Events, fallback: int) -> None:
        if not self._may_be_wanted(change, {}) or not self._adds({}):
            return
        if self.shares_graph:
            raise self._lost(
                "a table was truncated, and its part of the graph cannot be told apart, "
                "so it stays: rebuild from a new snapshot, and empty tables with DELETE"
            )
        ts, fallback = None if "ts" in self._fields else change.ts, self._removal_time(fallback)
        if self._has_posts or self._has_ids:
            self._usual.kinds.post(into, Values("remove_posts", ts), fallback)
        if self._usual.mapping.kind != "post":
            self._edges.link(into, "remove_all", None, None, ts, fallback)

    def _of_posts(self, ends: tuple[str, str] | None, row: Object) -> Mapped | None:
        """With `--field id`, a row of an edge is followed as a post of its two ends."""
        is_bare = not (self._kind or ends)
        if self._has_posts and (is_bare or self._kind):
            return self._usual
        if is_bare and row.keys() & {"text", "entities"}:
            self._has_posts = True
            self._usual = self._ours["post" if row.get("entities") is None else "entities"]
            return self._usual
        return self._ours["entities"] if self._has_ids else None

    def _change_post(
        self,
        mapped: Mapped,
        change: Change,
        row: Object,
        into: Events,
        fallback: int,
        key: RecordKey,
    ) -> None:
        """A post is known by its id, so a change to it needs no old row."""
        values = mapped.values(row)
        if None in values.id:
            values.id = mapped.values(key() or {}).id
        is_gone = change.after is None or not self._is_wanted(change, row)
        if not self._has_posts and not is_gone and (ends := self._ends(row)):
            self._require_columns(row, ends)
            values.entities, values.text = leaves(self._ids(change, row, ends)), ()
        if is_gone or (mapped.mapping.kind == "post" and all(x is None for x in values.text)):
            if change.op in "ud" and self._may_be_wanted(change, {}):
                values.entities = None
                self._remove(mapped, values, into, fallback, change)
            elif not is_gone and not any(path in row for path in mapped.mapping.text):
                mapped.append_post(values, into, fallback)  # It says which flag would help.
            return
        old = mapped.values(change.before or {}).text
        parts = zip(values.text, old, strict=False)
        values.text = [(was or now) if now == UNCHANGED else now for now, was in parts]
        if UNCHANGED not in (*values.text, values.entities):
            values.op, values.ts = None, self._time(change, row)
            mapped.append_post(values, into, fallback)
        elif (
            change.op != "u"
            or self._where
            or {*map(str, values.text)} != {UNCHANGED}
            or values.entities
        ):
            raise self._lost(
                "this change leaves out a long text, so its post is not renewed", change
            )

    def _change_entity(self, change: Change, into: Events, fallback: int, key: RecordKey) -> None:
        """A row of a long table stands for one entity, and the others of its post stay."""
        mapped, new = (
            self._usual,
            change.after if self._is_wanted(change, change.after or {}) else None,
        )
        old, now = mapped.values((change.before or {}) | (key() or {})), mapped.values(new or {})
        if change.op in "ud" and (old.id, old.entities) != (now.id, now.entities):
            problem = "this change does not say which entity its row had, so that stays"
            if old.entities not in (None, "") and None not in old.id:
                if self._may_be_wanted(change, change.before or {}):
                    self._remove(mapped, old, into, fallback)
            elif change.op == "d":
                raise self._lost(problem, change)
            else:
                self._note_doubt(f"{problem}: {cure_for(change)}")
        elif change.op == "d":
            raise self._lost("this delete does not say which row it was", change)
        if new and now.entities is not None:
            now.op, now.ts = None, self._time(change, new)
            mapped.append_post(now, into, fallback)

    def _remove(
        self,
        mapped: Mapped,
        values: Values,
        into: Events,
        fallback: int,
        change: Change | None = None,
    ) -> None:
        if change and (None in values.id or not values.id):
            raise self._lost("this delete has no id, so its post stays: give --field id=COLUMN")
        is_part = mapped.mapping.kind == "entity" and values.entities is not None
        removal = Values(
            "remove" if is_part else "remove_post", None, values.id, (), values.entities
        )
        mapped.kinds.entity(into, removal, self._removal_time(fallback))

    def _ends(self, row: Object) -> tuple[str, str] | None:
        return self._ends_among(tuple(row))

    def _find_ends(self, names: tuple[str, ...]) -> tuple[str, str] | None:
        u, v = self._edges.mapping.leads
        is_flagged = self._kind in ("edge", "action")
        if is_flagged or {u.partition(".")[0], v.partition(".")[0]} <= {*names}:
            return u, v
        places = ends_by_name(names)
        return places and (names[places[0]], names[places[1]])

    def _ids(self, change: Change, row: Object, ends: tuple[str, str]) -> list[Any]:
        """With no schema, a NUMERIC is text such as `A+k=`."""
        ids = [dig(row, ends[0]), dig(row, ends[1])]
        if change.is_typed or self._options.ids == "text":
            return ids
        if self._options.ids == "numbers":
            return [x if type(x) is not str or x.isdigit() else decimal_of(x, 0) for x in ids]
        for id in ids:
            if type(id) is str and id.endswith("=") and _SHORT_BASE64.fullmatch(id):
                readings = {
                    "--ids numbers": f"if it is {decimal_of(id, 0)}",
                    "--ids text": "if not",
                }
                raise RecordError(f"the id {id!r} may be a NUMERIC in Base64; {choices(readings)}")
        return ids

    def _require_columns(self, row: Object, ends: tuple[str, str]) -> None:
        """A row with a null end is no edge, but a column that is not there is a mistake."""
        op = self._fields.get("op")
        for name, path in [*zip("uv", ends, strict=True), *([("op", op)] if op else [])]:
            if path not in row and path.partition(".")[0] not in row:
                raise RecordError(
                    f"the row has no column {path}, only {_listed(row)}; give --field {name}=COLUMN"
                )

    def _word(self, row: Object) -> Any:
        return dig(row, self._edges.mapping.op)

    def _adds(self, row: Object) -> bool:
        """Deleting a row that stood for a removal, as in a table of unfollows, changes nothing."""
        return self._edges.rules.known_op(self._word(row) or "") in (ADD, None)

    def _time(self, change: Change, row: Object) -> Any:
        if "ts" in self._fields:
            return _look_up(change, row, self._fields["ts"])
        return row.get("ts") or change.ts

    def _removal_time(self, fallback: int) -> int:
        """Where a column is the clock, the time of a change must not move the window."""
        return NO_TIME if "ts" in self._fields else fallback

    def _is_wanted(self, change: Change, row: Object) -> bool:
        return not self._where or all(
            matches(_look_up(change, row, path), wanted) for path, wanted in self._where.items()
        )

    def _may_be_wanted(self, change: Change, partial_row: Object) -> bool:
        values = ((_look_up(change, partial_row, p), wanted) for p, wanted in self._where.items())
        return all(value in BLANKS or matches(value, wanted) for value, wanted in values)

    def _lost(self, problem: str, change: Change | None = None) -> RecordError:
        self._note_doubt(reason := f"{problem}: {cure_for(change)}" if change else problem)
        return RecordError(reason)

    def _note_doubt(self, reason: str) -> None:
        if self.doubt is None:
            log.warning("the graph may differ from the table: %s", reason)
            self.doubt = reason


def _look_up(change: Change, row: Object, path: str) -> Any:
    """A column, or else a part of the envelope, such as `source.table`."""
    if (value := dig(row, path)) is not None or path in row:
        return value
    is_column = path in (change.after or change.before or ()) and not path.startswith("__")
    return None if is_column else dig(change.whole, path)


def _listed(row: Object) -> str:
    names = [name[:40] for name in row if not name.startswith("__")]
    return ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
