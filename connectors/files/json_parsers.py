"""Parsers for JSON lines: our own events, and other people's objects read as rows."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgspec

from nucleid.connectors.decoding.columns import RowEvents
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.paths import dig
from nucleid.connectors.decoding.removal_watch import RemovalWatch
from nucleid.connectors.files.layout import Layout
from nucleid.connectors.files.row_parsers import RowParser
from nucleid.core.base.events import NO_TIME, Events

_OBJECT = msgspec.json.Decoder(dict[str, Any])
_OBJECTS = msgspec.json.Decoder(dict[str, Any] | list[dict[str, Any]])


class ObjectParser(RowParser):
    """The layout's header lists the fields. An event of ours among the objects is read as usual."""

    def __init__(self, layout: Layout, options: DecodeOptions) -> None:
        super().__init__(replace(layout, columns=None, header=None), options)
        assert layout.columns and layout.header
        columns, habits = layout.columns, layout.habits
        self._objects = RowEvents(options, columns, labels=True, signs=False, habits=habits)
        places = {*columns.roles, *(at for at, _ in columns.where)}
        places |= {column.place for column in habits.watched}
        self._paths = [path if at in places else None for at, path in enumerate(layout.header)]
        self._key = layout.header[columns.u if not layout.holds_posts else max(places)]
        self._is_edges = not layout.holds_posts
        self._watch = RemovalWatch(options, layout.header)

    def _decode(self, record: bytes, into: Events) -> None:
        objects = None
        with suppress(ValueError, RecursionError, msgspec.DecodeError):
            parsed = _OBJECTS.decode(record)
            objects = parsed if isinstance(parsed, list) else [parsed]
        if objects is None or any(map(self._is_ours, objects)):
            super()._decode(record, into)
            return
        self._watch.check(record)
        for each in objects:
            cells = [path and dig(each, path) for path in self._paths]
            self._objects.append(cells, into, NO_TIME)

    def _is_ours(self, record: dict[str, Any]) -> bool:
        has_our_names = not record.keys().isdisjoint(("u", "entities", "text", "op"))
        return self._is_edges and has_our_names and dig(record, self._key) is None

    def _clean_block(self, block: list[bytes]) -> Events | None:
        if max(map(len, block)) > self._options.max_record_bytes:
            return None
        if self._watch.may_object(b"\n".join(block)):
            return None
        objects = [_OBJECT.decode(line) for line in block]
        nothing = [None] * len(block)
        table = [[dig(x, path) for x in objects] if path else nothing for path in self._paths]
        return self._objects.by_columns(table)
