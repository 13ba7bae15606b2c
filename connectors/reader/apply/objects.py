"""Reads JSON records: plain objects, lists of them, and Debezium's changes."""

from contextlib import suppress
from functools import cache
from operator import attrgetter
from typing import Any, Final

import msgspec

from nucleid.connectors.reader.apply.changes import Changes
from nucleid.connectors.reader.apply.mapped import Column
from nucleid.connectors.reader.apply.removal_watch import RemovalWatch
from nucleid.connectors.reader.apply.shapes import Shapes
from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import dig, matches
from nucleid.connectors.reader.platforms import Object
from nucleid.connectors.reader.rows.debezium import (
    RecordKey,
    change_in,
    maps_marker,
    no_key,
    unwrapped,
)
from nucleid.connectors.reader.rows.objects import (
    NOT_JSON,
    is_page,
    is_too_deep,
    parse_objects,
    tweets_of,
)
from nucleid.core.base.events import ACT, ADD, REMOVE, Events

_FEWEST_BYTES_WORTH_COLUMNS: Final = 256
_RECORDS_BETWEEN_TRIES: Final = 50
_OF_ANOTHER_SHAPE: Final = (
    "entities",
    "__op",
    "__deleted",
    "before",
    "after",
    "payload",
    "u",
    "op",
)


class Objects:
    def __init__(self, options: DecodeOptions, mapping: Mapping | None = None) -> None:
        self._options = options
        self.changes = Changes(options)
        paths = (*options.fields.values(), *options.where)
        self._sees_wrapper = any(path.startswith(("payload.", "schema.")) for path in paths)
        self._maps_marker = maps_marker(options)
        self._records_to_next_try = 0
        self.follow(mapping)

    def follow(self, mapping: Mapping | None) -> None:
        self.mapping, self._inside = mapping, mapping and mapping.inside
        self._shapes = Shapes(mapping, self._options)
        self.changes.follow(mapping)
        self._usual = usual = self._shapes.usual
        self._removals = RemovalWatch(usual.mapping, self._options)
        is_plain = usual.mapping.has_ends and not (self._options.where or self._inside)
        self._bulk = (
            _Bulk(usual.mapping) if is_plain and not (mapping and mapping.platform) else None
        )

    def decode(self, record: bytes, into: Events, fallback: int, key: RecordKey = no_key) -> None:
        """Append the events of one JSON object or array. After a fault, drop those that came."""
        if self._append_bare(record, into, fallback):
            return
        options = self._options
        is_long_list = record.startswith(b"[") and len(record) > _FEWEST_BYTES_WORTH_COLUMNS
        if is_long_list and (events := self.decode_block(record, None, fallback)):
            into.extend(events)
        elif len(record) > 2 * options.max_depth and is_too_deep(record, options.max_depth):
            raise RecordError(f"the JSON nests deeper than {options.max_depth} (--max-depth)")
        elif not (self.changes.shown and record == b"null"):  # A tombstone, as a console has it.
            rows = len(into.ops)
            self._append_all(parse_objects(record), into, fallback, key, False)
            self._watch(record, into, rows)

    def decode_object(self, record: Object, into: Events, fallback: int, key: RecordKey) -> None:
        """The same for an object that came in another encoding, with a schema."""
        if self._append_bare(record, into, fallback):
            return
        rows = len(into.ops)
        self._append_all(record, into, fallback, key, True)
        if not self.changes.shown and self._removals.may_concern(tuple(record)):
            self._watch(msgspec.json.encode(record, enc_hook=repr), into, rows)

    def decode_block(self, text: bytes, lines: list[bytes] | None, fallback: int) -> Events | None:
        """An event for each line, or for each element of an array. None unless each is an edge."""
        bulk, usual = self._bulk, self._usual
        if not bulk or self.changes.shown or usual.mapping.is_sketchy:
            return None
        with suppress(*NOT_JSON):
            if bulk.bare:
                return usual.by_columns(bulk.bare_columns(text, lines), fallback)
        if not (is_too_deep(text, self._options.max_depth) or self._removals.may_object(text)):
            with suppress(*NOT_JSON, TypeError):
                return usual.by_columns(bulk.columns(text, lines), fallback)
        return None

    def limit_expansion(self, rows: int) -> None:
        """Many `entities` events in one short record could otherwise fill the memory."""
        most = max(self._options.max_record_bytes, self._options.max_entities**2)
        if rows > most:
            raise RecordError(f"expands to more than {most} edges; send fewer events in a record")

    def _append_bare(self, record: bytes | Object, into: Events, fallback: int) -> bool:
        """The quick way for an edge with no other field. Return whether the record was one."""
        if self.changes.shown or not (bare := self._bulk and self._bulk.bare):
            return False
        if self._records_to_next_try:  # A failed try costs more than it could save.
            self._records_to_next_try -= 1
            return False
        try:
            is_parsed = isinstance(record, dict)
            edge = msgspec.convert(record, bare.type) if is_parsed else bare.decode(record)
        except NOT_JSON:
            self._records_to_next_try = _RECORDS_BETWEEN_TRIES
            return False
        if self._usual.rules.known_op(edge.op) not in (ADD, REMOVE):  # It may be of another shape.
            return False
        self._usual.link(into, edge.op, edge.u, edge.v, edge.ts, fallback)
        return True

    def _append_all(
        self,
        parsed: Object | list[Object],
        into: Events,
        fallback: int,
        key: RecordKey,
        typed: bool,
    ) -> None:
        if isinstance(parsed, dict):
            if self._inside and type(inner := dig(parsed, self._inside)) is list:
                parsed = [each for each in inner if type(each) is dict]
            elif is_page(parsed) and not self._options.kind:
                parsed = tweets_of(parsed)
            else:
                self._append(parsed, into, fallback, key, typed)
                return
        rows = len(into.ops)
        for number, each in enumerate(parsed, start=1):
            try:
                self._append_all(each, into, fallback, no_key, typed)
                self.limit_expansion(len(into.ops) - rows)
            except RecordError as fault:
                raise type(fault)(f"event {number} of the array: {fault}") from None

    def _append(
        self, record: Object, into: Events, fallback: int, key: RecordKey, typed: bool
    ) -> None:
        if (inner := unwrapped(record)) is None:  # A tombstone inside Kafka Connect's wrapper.
            return
        if type(inner) is dict:
            if not self._maps_marker and (change := change_in(inner, typed or inner is not record)):
                self.changes.append(change, into, fallback, key)
                return
            if not self._sees_wrapper:
                record = inner
            elif self._maps_marker and (marker := self._options.fields["op"]) in inner:
                record = record | {marker: inner[marker]}  # Its flag may lack the `payload.`.
        for path, wanted in self._options.where.items():
            if not matches(dig(record, path), wanted):
                into.passed_over += 1
                return
        self._shapes.append(record, into, fallback)

    def _watch(self, record: bytes, into: Events, first: int) -> None:
        """A change event has an operation of its own."""
        if not self.changes.shown and len(into.ops) > first and {*into.ops[first:]} <= {ADD, ACT}:
            self._removals.check(record)


class _Bulk:
    """Decodes only the fields that a mapping of edges reads, which is several times quicker."""

    def __init__(self, mapping: Mapping) -> None:
        self._roles = {getattr(mapping, role): role for role in ("u", "v", "op", "ts")}
        self._names = {path: f"f{n}" for n, path in enumerate(mapping.keys)}
        self._is_nested = any("." in path for path in self._names)
        self._guards = {key for key in _OF_ANOTHER_SHAPE if key not in self._names}
        fields: Any = [(name, Any, None) for name in self._names.values()]
        fields += [(f"no{key}", None, None) for key in self._guards]  # These fail unless null.
        renamed = {name: path for path, name in self._names.items()}
        renamed |= {f"no{key}": key for key in self._guards}
        self._row: Any = Object if self._is_nested else _struct(fields, renamed)
        self._decoder = cache(msgspec.json.Decoder)
        self.bare: Any = None
        """For the usual record, which has no other field, and so nothing to watch."""
        if not self._is_nested and len(self._roles) == 4 and mapping.keys <= self._roles.keys():
            fields = [("u", str | int), ("v", str | int), ("op", str | None, None)]
            fields.append(("ts", str | int | float | None, None))
            renamed = {role: path for path, role in self._roles.items()}
            self.bare = self._decoder(_struct(fields, renamed, forbid_unknown_fields=True))

    def bare_columns(self, text: bytes, lines: list[bytes] | None) -> Column:
        rows = self._rows(self.bare.type, text, lines)
        return lambda path: list(map(attrgetter(self._roles[path]), rows))

    def columns(self, text: bytes, lines: list[bytes] | None) -> Column:
        rows = self._rows(self._row, text, lines)
        if not self._is_nested:
            return lambda path: list(map(attrgetter(self._names[path]), rows))
        if not all(map(self._guards.isdisjoint, rows)):
            raise ValueError("a record is of another shape")
        return lambda path: [dig(row, path) for row in rows]

    def _rows(self, row: Any, text: bytes, lines: list[bytes] | None) -> Any:
        if lines is None:
            return self._decoder(list[row]).decode(text)
        return list(map(self._decoder(row).decode, lines))


def _struct(fields: Any, names: dict[str, str], **options: Any) -> Any:
    return msgspec.defstruct("Row", fields, rename=names, gc=False, **options)
