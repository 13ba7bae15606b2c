"""Reads records that come one at a time, as from a topic or a live feed."""

import logging
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, Final

import msgspec

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.apply.mapped import TextRows
from nucleid.connectors.reader.apply.objects import Objects
from nucleid.connectors.reader.faults import RecordError, Unreadable, reason_for, too_long
from nucleid.connectors.reader.infer.objects import judge_objects, mapping_of
from nucleid.connectors.reader.infer.profile import ROWS_THAT_SHOW_A_HABIT, SAMPLE_ROWS
from nucleid.connectors.reader.infer.timing import may_be_duration
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.mapping import Mapping, stored
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.platforms import Object
from nucleid.connectors.reader.rows.cells import WORDS, is_comment, split_cells
from nucleid.connectors.reader.rows.debezium import RecordKey, no_key
from nucleid.connectors.reader.rows.documents import SCRIPT_START
from nucleid.connectors.reader.rows.layout import Layout
from nucleid.connectors.reader.rows.objects import MalformedJSON, decoded_once, objects_in
from nucleid.connectors.reader.rows.post_documents import FEED, feed_entries
from nucleid.core.base.events import NO_TIME, Events

log = logging.getLogger(__name__)

Upcoming = Callable[[], Iterable[bytes | Object]]
"""Gives the records on hand, from the one that is being decoded on."""

_JSON_STARTS: Final = (b"{", b"[")


class Decoder:
    """Reads a JSON object or array, `a b`, `+ a b`, `- a b`, several lines of these, or a feed.

    The first objects settle the mapping, as those of a file do.
    """

    def __init__(
        self, options: DecodeOptions, key: RecordKey = no_key, upcoming: Upcoming = tuple
    ) -> None:
        """`key` gives the key of the record that is being decoded."""
        self._options, self._key, self._upcoming = options, key, upcoming
        self._objects = Objects(options)
        self.changes = self._objects.changes
        self._rows = TextRows(Layout("edges", mapping=Mapping.of_columns(options.columns)), options)
        self._unmapped = 0
        self.stored: dict[str, Any] = {}
        """The mapping, for a position. It is empty until there is one."""
        self.reading: Interpretation | None = None

    def resume(self, plain: dict[str, Any] | None) -> None:
        """None stands for a position from before mappings were stored."""
        if plain is None:
            self._follow(Mapping.of_ours(self._options.kind or "edge", self._options))
        elif plain:
            self._follow(msgspec.convert(plain, Mapping))

    def decode(self, record: bytes | Object, into: Events, fallback_time: int = NO_TIME) -> None:
        """Append all the record's events, or raise `RecordError` and append none.

        The record may be an object that has been parsed already. An event with no time of its own
        takes `fallback_time`.
        """
        rows = len(into.ops)
        try:
            if isinstance(record, dict):
                if not self.stored:
                    self._infer(record)
                self._objects.decode_object(record, into, fallback_time, self._key)
            else:
                self._decode(record, into, fallback_time)
        except Exception as fault:
            into.drop_from(rows)
            if isinstance(fault, Unreadable):
                raise RecordError(f"it {fault}") from None
            if isinstance(fault, UserError):  # As when the key's schema cannot be fetched.
                raise
            raise RecordError(reason_for(fault)) from None

    def _decode(self, record: bytes, into: Events, fallback_time: int) -> None:
        if len(record) > self._options.max_record_bytes:
            raise too_long(self._options.max_record_bytes)
        if not (record.startswith(b"{") and record.isascii()):
            record = _unpacked(record)
            if not record.startswith(_JSON_STARTS):
                self._lines(record, into, fallback_time)
                return
        if not self.stored:
            self._infer(record)
        try:
            self._objects.decode(record, into, fallback_time, self._key)
        except MalformedJSON:
            if not record.splitlines()[0].rstrip().endswith((b"}", b"]")):
                raise
            self._lines(record, into, fallback_time)

    def _infer(self, record: bytes | Object) -> None:
        self._unmapped += 1
        if self._unmapped.bit_count() > 1:  # Ever more seldom, while the records show nothing.
            return
        objects = list(islice(objects_in(self._upcoming()), SAMPLE_ROWS)) or objects_in([record])
        try:
            verdict = judge_objects(objects, self._options)
        except Unreadable as fault:
            log.warning("the source %s; until then, each record is read by its names", fault)
            self.resume(None)
            return
        if verdict:
            ts = verdict.mapping.ts  # A record has a time of its own, which beats a doubtful one.
            if type(ts) is int and may_be_duration(verdict.sample[ts], verdict):
                verdict.note(ts=None)
            is_few = len(verdict.sample.rows) < ROWS_THAT_SHOW_A_HABIT
            verdict.note(
                is_sketchy=is_few and verdict.mapping.has_ends and not verdict.is_given("u", "v")
            )
            self._follow(mapping_of(verdict))
            self.reading = verdict.explaining(Layout("objects", mapping=mapping_of(verdict)))
            log.info("records are %s", self.reading.layout.describe(self._options))
            for doubt in verdict.doubts:
                log.warning("%s", doubt)

    def _follow(self, mapping: Mapping) -> None:
        self._objects.follow(mapping)
        self.stored = stored(mapping)

    def _lines(self, record: bytes, into: Events, fallback_time: int) -> None:
        lines, rows, holds_a_record = record.splitlines(), len(into.ops), False
        for number, line in enumerate(lines, start=1):
            try:
                holds_a_record |= self._line(line.strip(), into, fallback_time)
                self._objects.limit_expansion(len(into.ops) - rows)
            except RecordError as fault:
                if len(lines) == 1:
                    raise
                raise RecordError(f"line {number} of the record: {fault}") from None
        if not holds_a_record:
            is_blank = not record.decode().strip()
            raise RecordError(
                "the record is empty" if is_blank else "the record holds only comments"
            )

    def _line(self, line: bytes, into: Events, fallback_time: int) -> bool:
        if line.startswith(_JSON_STARTS):
            if not self.stored:
                self._infer(line)
            self._objects.decode(line, into, fallback_time)
            return True
        text, is_post = line.decode(), self._options.columns == ("text",)
        if not text or text.isspace() or (is_comment(text) and not is_post):
            return False
        if self._options.where:  # Only JSON has the fields that it asks about.
            into.passed_over += 1
        else:
            self._rows.append([text] if is_post else split_cells(text, WORDS), into, fallback_time)
        return True


def _unpacked(record: bytes) -> bytes:
    """Plain JSON, if the record holds that in any form. Otherwise its text."""
    if FEED.match(bare := record.removeprefix(BOM_UTF8)):
        record = msgspec.json.encode(feed_entries(bare), enc_hook=list)
    if not record.isascii():
        record = _checked_utf8(record)
    if record.startswith(_JSON_STARTS):
        return record
    return decoded_once(SCRIPT_START.sub(b"", record.strip()))


def _checked_utf8(record: bytes) -> bytes:
    try:
        record.decode()
    except UnicodeDecodeError as fault:
        raise RecordError(f"not UTF-8, at byte {fault.start + 1}") from None
    return record.removeprefix(BOM_UTF8)
