"""Turns changes to a table into events, so that the graph holds an edge for each of its rows.

A row (a, b) and a row (b, a) make one edge, so a delete takes back only its own direction. That is
safe to repeat, which matters because Debezium may deliver a change twice.
"""

import logging
from collections.abc import Callable
from typing import Any, Final, Literal

from nucleid.connectors.decoding.debezium import Change, Row, column_path, likely_ends
from nucleid.connectors.decoding.event_rules import EventRules, RecordError
from nucleid.connectors.decoding.names import paired_names
from nucleid.connectors.decoding.old_rows import BLANKS, CURES, UNCHANGED, cure_for, lacks_an_end
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.paths import dig
from nucleid.connectors.decoding.post_rules import PostRules, matches
from nucleid.core.base.events import ADD, NO_TIME, Events

log = logging.getLogger(__name__)

Key = Callable[[], Row | None]
"""Gives the columns of the record's key. It is called only when they matter."""

Shown = Literal["rows", "deletes"] | None
"""Whether a stream has held change events, and of a form that has one before each tombstone."""

AppendPost = Callable[[Events, Any, list[Any], list[Any], Any, int], None]
"""Takes entities, the parts of an id and of a text, a time and its fallback."""

_MARKERS: Final = ("op", "__op", "__deleted")


def no_key() -> None:
    """A line of a file has none."""


class ChangeDecoder:
    def __init__(
        self, options: DecodeOptions, rules: EventRules, posts: PostRules, append_post: AppendPost
    ) -> None:
        self._rules, self._posts, self._append_post = rules, posts, append_post
        self._fields = fields = {ours: column_path(path) for ours, path in options.fields.items()}
        self._where = {column_path(path): wanted for path, wanted in options.where.items()}
        self._ids, self._texts = ([*map(column_path, options.paths(n))] for n in ("id", "text"))
        self._op_column = None if fields.get("op") in _MARKERS else fields.get("op", "op")
        self._named_ends = fields.get("u", "u"), fields.get("v", "v")
        self._has_named_ends = "u" in fields or "v" in fields
        self._has_posts = not self._has_named_ends and bool(fields.keys() & {"text", "entities"})
        self._has_ids = "id" in fields and options.posts
        self.shares_graph = False
        """Whether other topics add edges too, which a truncate must not remove."""
        self.shown: Shown = None
        self.is_keyed_by_row: bool | None = None
        """Whether keys lack an end, so that one edge can have several. None until one is seen."""
        self.doubt: str | None = None
        """Why the graph may hold an edge whose row has gone."""

    def append(self, change: Change, into: Events, fallback: int, key: Key) -> None:
        self.shown = "deletes" if change.announces_deletes else self.shown or "rows"
        if change.op == "m":
            return
        rows = len(into.ops)
        if change.op == "t":
            self._truncate(change, into, fallback)
        elif not (row := change.after or change.before or key()):
            raise self._lost(change, "this change event has no row")
        elif self._has_posts or self._has_ids or self._is_post(row):
            self._change_post(change, row, into, fallback, key)
        else:
            self._change_edge(change, row, into, fallback, key)
        into.passed_over += bool(self._where) and len(into.ops) == rows

    def append_tombstone(self, key: Row, into: Events, fallback: int, matters: bool) -> None:
        """Remove what the columns of a key name. If it `matters`, they must name something."""
        u, v = (dig(key, column) for column in self._ends(key) or _paired(key) or self._named_ends)
        id = [dig(key, path) for path in self._ids]
        if (self._has_posts or (self._has_ids and self.shown)) and None not in id:
            self._posts.append(into, "remove_post", id, [], None, self._removal_time(fallback))
        elif u is not None and v is not None:
            values = ((dig(key, path), wanted) for path, wanted in self._where.items())
            if all(value is None or matches(value, wanted) for value, wanted in values):
                self._unlink(key, u, v, None, into, fallback)
        elif matters and self.shown != "deletes":
            self._note_doubt(
                reason := f"a tombstone needs a key that names an edge, not only {_listed(key)}; "
                "if Debezium flattens these rows, set delete.tombstone.handling.mode=rewrite, "
                f"and {CURES['postgresql']}"
            )
            raise RecordError(reason)

    def _change_edge(self, change: Change, row: Row, into: Events, fallback: int, key: Key) -> None:
        if (ends := self._ends(row)) is None:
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
        u, v = dig(row, ends[0]), dig(row, ends[1])
        if u is None or v is None or self._fields.get("op"):
            self._require_columns(row, ends)
        if change.op == "u":
            self._leave_old_edge(change, ends, into, fallback, key)
        if u is not None and v is not None and self._is_wanted(change, row):
            self._rules.append(into, self._word(row), u, v, self._time(change, row), fallback)

    def _look_at_key(self, change: Change, ends: tuple[str, str], key: Row) -> None:
        self.is_keyed_by_row = bool(key) and any(dig(key, column) is None for column in ends)
        if self.is_keyed_by_row and "op" not in change.whole and "__op" not in change.whole:
            log.warning(
                "flattened rows do not say what they held before, so an update that changes "
                "%s or %s would leave its old edge: if there are any, send whole change events",
                *ends,
            )

    def _leave_old_edge(
        self, change: Change, ends: tuple[str, str], into: Events, fallback: int, key: Key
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
        u, v = dig(old, ends[0]), dig(old, ends[1])
        if is_wanted and u is not None and v is not None:
            self._unlink(old, u, v, change.ts, into, fallback)

    def _delete(
        self, change: Change, ends: tuple[str, str] | None, into: Events, fallback: int, key: Key
    ) -> None:
        keyed = key() or {}
        old = (change.before or {}) | keyed
        if not ends or lacks_an_end(change, old, ends, keyed):
            if self._may_be_wanted(change, keyed) and self._adds(old):
                raise self._lost(change, "this delete does not say which edge its row was")
            return
        # A column that Debezium was not told of holds a blank or its default, which is no evidence.
        if keyed and keyed.keys() <= {*ends, *self._where}:
            is_wanted = self._may_be_wanted(change, keyed)
        elif keyed and not keyed.keys() & ends:
            is_wanted = self._is_wanted(change, old)
        else:
            is_wanted = self._may_be_wanted(change, old)
        u, v = dig(old, ends[0]), dig(old, ends[1])
        if is_wanted and u is not None and v is not None:
            self._unlink(old, u, v, change.ts, into, fallback)

    def _unlink(self, old: Row, u: Any, v: Any, ts: Any, into: Events, fallback: int) -> None:
        if self._adds(old):
            ts = None if "ts" in self._fields else ts
            self._rules.append(into, "remove_directed", u, v, ts, self._removal_time(fallback))

    def _truncate(self, change: Change, into: Events, fallback: int) -> None:
        if not self._may_be_wanted(change, {}) or not self._adds({}):
            return
        if self.shares_graph or "text" in self._fields:
            self._note_doubt(
                reason := "a table was truncated, and its part of the graph cannot be told apart, "
                "so it stays: rebuild from a new snapshot, and empty tables with DELETE"
            )
            raise RecordError(reason)
        ts = None if "ts" in self._fields else change.ts
        self._rules.append(into, "remove_all", None, None, ts, self._removal_time(fallback))

    def _change_post(self, change: Change, row: Row, into: Events, fallback: int, key: Key) -> None:
        """A post is known by its id, so a change to it needs no old row."""
        id = [dig(row, path) for path in self._ids]
        id = [dig(key(), path) for path in self._ids] if None in id else id
        if change.after is not None and self._is_wanted(change, row):
            entities, text = dig(row, self._fields.get("entities", "entities")), []
            if not self._has_posts and (ends := self._ends(row)):
                self._require_columns(row, ends)
                entities = [end for column in ends if (end := dig(row, column)) is not None]
            else:
                text = [dig(row, path) for path in self._texts]
                if UNCHANGED in text:
                    return
            self._append_post(into, entities, id, text, self._time(change, row), fallback)
        elif change.op in "ud" and self._may_be_wanted(change, {}):
            self._posts.append(into, "remove_post", id, [], None, self._removal_time(fallback))

    def _is_post(self, row: Row) -> bool:
        has_words = "text" in row or "entities" in row
        return has_words and not self._has_named_ends and self._ends(row) is None

    def _ends(self, row: Row) -> tuple[str, str] | None:
        return self._named_ends if self._has_named_ends else likely_ends(tuple(row))

    def _require_columns(self, row: Row, ends: tuple[str, str]) -> None:
        """A row with a null end is no edge, but a column that is not there is a mistake."""
        op = self._op_column and self._fields.get("op")
        for name, path in [*zip("uv", ends, strict=True), *([("op", op)] if op else [])]:
            if path not in row and path.partition(".")[0] not in row:
                raise RecordError(
                    f"the row has no column {path}, only {_listed(row)}; give --field {name}=COLUMN"
                )

    def _word(self, row: Row) -> Any:
        return self._op_column and dig(row, self._op_column)

    def _adds(self, row: Row) -> bool:
        """Deleting a row that stood for a removal, as in a table of unfollows, changes nothing."""
        return self._rules.op(self._word(row) or "") == ADD

    def _time(self, change: Change, row: Row) -> Any:
        if "ts" in self._fields:
            return _look_up(change, row, self._fields["ts"])
        return row.get("ts") or change.ts

    def _removal_time(self, fallback: int) -> int:
        """Where a column is the clock, the time of a change must not move the window."""
        return NO_TIME if "ts" in self._fields else fallback

    def _is_wanted(self, change: Change, row: Row) -> bool:
        return not self._where or all(
            matches(_look_up(change, row, path), wanted) for path, wanted in self._where.items()
        )

    def _may_be_wanted(self, change: Change, partial_row: Row) -> bool:
        values = ((_look_up(change, partial_row, p), wanted) for p, wanted in self._where.items())
        return all(value in BLANKS or matches(value, wanted) for value, wanted in values)

    def _lost(self, change: Change, problem: str) -> RecordError:
        self._note_doubt(reason := f"{problem}, so its edge stays: {cure_for(change)}")
        return RecordError(reason)

    def _note_doubt(self, reason: str) -> None:
        if self.doubt is None:
            log.warning("the graph may differ from the table: %s", reason)
            self.doubt = reason


def _look_up(change: Change, row: Row, path: str) -> Any:
    """A column, or else a part of the envelope, such as `source.table`."""
    if (value := dig(row, path)) is not None or path in row:
        return value
    is_column = path in (change.after or change.before or ()) and not path.startswith("__")
    return None if is_column else dig(change.whole, path)


def _paired(key: Row) -> list[str] | None:
    """Plain records are read by more names than rows are, and so are their keys."""
    pairs = paired_names(names := list(key))
    return [names[place] for place in pairs[0]] if len(pairs) == 1 else None


def _listed(row: Row) -> str:
    names = [name[:40] for name in row if not name.startswith("__")]
    return ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
