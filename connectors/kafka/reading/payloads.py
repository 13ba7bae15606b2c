"""Turns the key and value of a Kafka record into events, whichever way they are encoded."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgspec

from nucleid.connectors.decoding.debezium import Row, unwrapped
from nucleid.connectors.decoding.records import DecodeOptions, Decoder, RecordError, too_long
from nucleid.connectors.kafka.client.wire import removal_for
from nucleid.connectors.registry.framing import FRAMED_STARTS, FramedRecords
from nucleid.core.base.events import Events

_WRAPPED_NULL_END = b'"payload":null}'
"""How a tombstone ends that an older Kafka Connect has wrapped."""


class Payloads:
    """Of one topic."""

    def __init__(self, options: DecodeOptions, framed: FramedRecords) -> None:
        self._options, self._framed = options, framed
        self._decoder = Decoder(options, self._key_columns)
        self.changes = self._decoder.changes
        # Such a key is spelled in our own names, whatever the topic's values use.
        self._removal_decoder = Decoder(replace(options, fields={}, ops={}, where={}))
        self._key: bytes | None = None
        self.has_had_values = False

    def decode(self, key: bytes | None, value: bytes | None, into: Events, moment: int) -> None:
        """Append all the record's events or none. A `UserError` is no fault of the record."""
        self._key = key
        if value is None or (value.endswith(_WRAPPED_NULL_END) and _is_wrapped_null(value)):
            self._tombstone(into, moment)
            return
        self.has_had_values = True
        if not value.startswith(FRAMED_STARTS):
            self._decoder.decode(value, into, moment)
        elif len(value) > self._options.max_record_bytes:
            raise too_long(self._options)
        elif type(content := self._framed.read(value)) is dict:
            self._decoder.decode(content, into, moment)
        else:
            self._decoder.decode(_as_bytes(content), into, moment)

    def _tombstone(self, into: Events, moment: int) -> None:
        columns = self._key_columns()
        if columns is not None and not self._is_our_key(columns):
            # With no value read yet, compaction or a late start has left nothing to remove.
            self.changes.append_tombstone(columns, into, moment, self.has_had_values)
        elif self.changes.shown != "deletes":
            self._removal_decoder.decode(removal_for(self._plain_key()), into, moment)

    def _is_our_key(self, columns: Row) -> bool:
        are_ends = "u" in self._options.fields and not self._options.acts
        return "post" in columns or (columns.keys() == {"actor", "item"} and not are_ends)

    def _plain_key(self) -> bytes | None:
        key = self._key
        is_framed = key is not None and key.startswith(FRAMED_STARTS)
        return _as_bytes(self._framed.read(key)) if key and is_framed else key

    def _key_columns(self) -> Row | None:
        # A key that cannot be read, such as a binary number, says nothing against its value.
        with suppress(RecordError, ValueError, RecursionError, msgspec.DecodeError):
            if type(columns := unwrapped(msgspec.json.decode(self._plain_key() or b""))) is dict:
                return columns
        return None


def _as_bytes(content: Any) -> bytes:
    if isinstance(content, bytes):
        return content
    return content.encode() if isinstance(content, str) else msgspec.json.encode(content)


def _is_wrapped_null(value: bytes) -> bool:
    with suppress(ValueError, RecursionError, msgspec.DecodeError):
        return unwrapped(msgspec.json.decode(value)) is None
    return False
