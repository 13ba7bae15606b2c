"""Turns one record, which is a Kafka message or a line of text, into the events that it holds."""

from codecs import BOM_UTF8
from typing import Any, Final

from nucleid.connectors.decoding.cells import WORDS, is_comment, split_cells
from nucleid.connectors.decoding.changes import Key, no_key
from nucleid.connectors.decoding.columns import Columns, RowEvents
from nucleid.connectors.decoding.event_rules import RecordError, reason_for
from nucleid.connectors.decoding.json_events import MalformedJSON
from nucleid.connectors.decoding.lone_records import LoneRecords, decoded_once
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.errors import UserError
from nucleid.core.base.events import NO_TIME, Events

__all__ = ["DecodeOptions", "Decoder", "RecordError"]

JSON_STARTS: Final = (b"{", b"[")


def too_long(options: DecodeOptions) -> RecordError:
    return RecordError(f"longer than {options.max_record_bytes} bytes (--max-record-bytes)")


class Decoder:
    """Reads a JSON object, a JSON array, `a b`, `+ a b`, `- a b`, or several lines of these."""

    def __init__(self, options: DecodeOptions, key: Key = no_key) -> None:
        """`key` gives the key of the record that is being decoded."""
        self._options, self._key = options, key
        self._json = LoneRecords(options)
        self.changes = self._json.changes
        columns = Columns.named(options.columns) if options.columns else None
        self._rows = RowEvents(options, columns, labels=False, signs=True)

    def decode(
        self, record: bytes | dict[str, Any], into: Events, fallback_time: int = NO_TIME
    ) -> None:
        """Append all the record's events, or raise `RecordError` and append none.

        The record may be an object that has been parsed already. An event with no time of its own
        takes `fallback_time`.
        """
        rows = len(into.ops)
        try:
            if isinstance(record, dict):
                self._json.decode_object(record, into, fallback_time, self._key)
            else:
                self._decode(record, into, fallback_time)
        except Exception as fault:
            into.drop_from(rows)
            if isinstance(fault, UserError):  # As when the key's schema cannot be fetched.
                raise
            raise RecordError(reason_for(fault)) from None

    def _decode(self, record: bytes, into: Events, fallback_time: int) -> None:
        if len(record) > self._options.max_record_bytes:
            raise too_long(self._options)
        if not record.isascii():
            record = _checked_utf8(record)
        if not record.startswith(JSON_STARTS):
            record = decoded_once(record.strip())
            if not record.startswith(JSON_STARTS):
                into.extend(self._lines(record, fallback_time))
                return
        try:
            self._json.decode(record, into, fallback_time, self._key)
        except MalformedJSON:
            if not record.splitlines()[0].rstrip().endswith((b"}", b"]")):
                raise
            into.extend(self._lines(record, fallback_time))

    def _lines(self, record: bytes, fallback_time: int) -> Events:
        events = Events()
        lines = record.splitlines()
        holds_a_record = False
        for number, line in enumerate(lines, start=1):
            try:
                holds_a_record |= self._line(line.strip(), events, fallback_time)
                self._json.limit_expansion(events)
            except RecordError as fault:
                if len(lines) == 1:
                    raise
                raise RecordError(f"line {number} of the record: {fault}") from None
        if not holds_a_record:
            is_blank = not record.decode().strip()
            raise RecordError(
                "the record is empty" if is_blank else "the record holds only comments"
            )
        return events

    def _line(self, line: bytes, into: Events, fallback_time: int) -> bool:
        if line.startswith(JSON_STARTS):
            self._json.decode(line, into, fallback_time)
            return True
        text = line.decode()
        if not text or text.isspace() or is_comment(text):
            return False
        if self._options.where:  # Only JSON has the fields that it asks about.
            into.passed_over += 1
        else:
            self._rows.append(split_cells(text, WORDS), into, fallback_time)
        return True


def _checked_utf8(record: bytes) -> bytes:
    try:
        record.decode()
    except UnicodeDecodeError as fault:
        raise RecordError(f"not UTF-8, at byte {fault.start + 1}") from None
    return record.removeprefix(BOM_UTF8)
