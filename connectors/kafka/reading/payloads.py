"""Turns the key and value of a Kafka record into events, whichever way they are encoded."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgspec

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.wire import removal_for
from nucleid.connectors.reader.faults import RecordError, too_long
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.platforms import Object
from nucleid.connectors.reader.records import Decoder
from nucleid.connectors.reader.rows.debezium import plain, unwrapped
from nucleid.connectors.reader.rows.objects import NOT_JSON
from nucleid.connectors.registry.framing import FRAMED_STARTS, FramedRecords
from nucleid.core.base.events import Events

_WRAPPED_NULL_END = b'"payload":null}'
"""How a tombstone ends that an older Kafka Connect has wrapped."""


class Payloads:
    """Of one topic."""

    def __init__(self, options: DecodeOptions, framed: FramedRecords, topic: str = "") -> None:
        self._options, self._framed, self._topic = options, framed, topic
        self.decoder = Decoder(options, self._key_columns, self._upcoming)
        self.changes = self.decoder.changes
        self.on_hand: Callable[[], Iterable[bytes | None]] = tuple
        """Gives the values that have been fetched and not yet read."""
        # Such a key is spelled in our own names, whatever the topic's values use.
        self._removal_decoder = Decoder(replace(options, fields={}, ops={}, where={}))
        self._removal_decoder.resume(None)
        self._key: bytes | None = None
        self.has_had_values = False

    def decode(self, key: bytes | None, value: bytes | None, into: Events, moment: int) -> None:
        """Append all the record's events or none. A `UserError` is no fault of the record."""
        self._key = key
        if value is None or (value.endswith(_WRAPPED_NULL_END) and _is_wrapped_null(value)):
            self._tombstone(into, moment)
            return
        self.has_had_values = True
        self.decoder.decode(self._content(value), into, moment)

    def _content(self, value: bytes) -> bytes | Object:
        if not value.startswith(FRAMED_STARTS):
            return value
        if len(value) > self._options.max_record_bytes:
            raise too_long(self._options.max_record_bytes)
        content = self._framed.read(value, self._topic and f"{self._topic}-value")
        return content if type(content) is dict else _as_bytes(content)

    def _upcoming(self) -> Iterator[bytes | Object]:
        """A fault shows when its record's turn comes."""
        with suppress(UserError):
            for value in filter(None, self.on_hand()):
                with suppress(RecordError):
                    yield self._content(value)

    def _tombstone(self, into: Events, moment: int) -> None:
        columns = self._key_columns()
        if columns is not None and not self._is_our_key(columns):
            # With no value read yet, compaction or a late start has left nothing to remove.
            self.changes.append_tombstone(columns, into, moment, self.has_had_values)
        elif self.changes.shown != "deletes":
            self._removal_decoder.decode(removal_for(self._plain_key()), into, moment)

    def _is_our_key(self, columns: Object) -> bool:
        are_ends = "u" in self._options.fields and not self._options.acts
        return "post" in columns or (columns.keys() == {"actor", "item"} and not are_ends)

    def _plain_key(self) -> bytes | None:
        key = self._key
        is_framed = key is not None and key.startswith(FRAMED_STARTS)
        return (
            _as_bytes(self._framed.read(key, self._topic and f"{self._topic}-key"))
            if key and is_framed
            else key
        )

    def _key_columns(self) -> Object | None:
        # A key that cannot be read, such as a binary number, says nothing against its value.
        with suppress(TypeError, *NOT_JSON):
            if type(columns := unwrapped(msgspec.json.decode(self._plain_key() or b""))) is dict:
                return dict(plain(columns))
        return None


def _as_bytes(content: Any) -> bytes:
    if isinstance(content, bytes):
        return content
    return content.encode() if isinstance(content, str) else msgspec.json.encode(content)


def _is_wrapped_null(value: bytes) -> bool:
    with suppress(*NOT_JSON):
        return unwrapped(msgspec.json.decode(value)) is None
    return False
