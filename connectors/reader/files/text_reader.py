"""Reads batches of events from a text file or stream, in whatever layout its first lines show.

A position is `{"lines": n, "crc32": c, "reading": layout}`: how many lines have been read, their
checksum as UTF-8 with LF line ends, and how. Resuming reads them again, without parsing, and
compares.
"""

import re
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, Final

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.files.ignored_flags import ignored_flags
from nucleid.connectors.reader.files.later_parts import like_first_part
from nucleid.connectors.reader.files.line_graphs import PARSERS
from nucleid.connectors.reader.files.parsers import Parser
from nucleid.connectors.reader.files.row_parsers import PostRowParser, RowParser
from nucleid.connectors.reader.infer.lines.settling import (
    by_names_alone,
    judge_json,
    settle,
    top_of,
)
from nucleid.connectors.reader.infer.profile import SAMPLE_ROWS
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.legacy import as_first_released, restored
from nucleid.connectors.reader.mapping import stored
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.chunks import TextInput
from nucleid.connectors.reader.rows.documents import Recast
from nucleid.connectors.reader.rows.layout import JSON_FORMATS, TEXT_TABLES, Layout, is_record
from nucleid.connectors.reader.rows.lines import Lines
from nucleid.connectors.source import Batch, Position, Reject

_SAMPLE_BYTES: Final = 1 << 20
_MOST_PREAMBLE_LINES: Final = 100_000
_QUIET_SECONDS: Final = 0.2
_LONGEST_DRAIN: Final = 1.0
_SAMPLING_SECONDS: Final = 0.1
_REST_OF_ROW_SECONDS: Final = 0.02
_ACCENTED_WORD: Final = re.compile(rb"[A-Za-z][\x80-\xfd]|[\x80-\xfd][A-Za-z]|[\x80-\xfd]{4}")


class TextReader:
    """It reads as it did when `saved` was taken, or else as the part that it is `like`."""

    def __init__(
        self,
        input: TextInput,
        suffix: str,
        options: DecodeOptions,
        saved: Position | None = None,
        like: Layout | None = None,
    ) -> None:
        self._input, self._suffix, self._options = input, suffix, options
        self._saved, self._like = saved, like
        self._recast = Recast(options)
        self._lines = Lines(self._recast.chunks(input.chunks()), options.max_record_bytes)
        self._is_quiet = False
        self.reading: Interpretation | None = None
        self._stored: dict[str, Any] = {}
        self._parser: Parser | None = None
        self._fault: Unreadable | None = None
        self._reported = 0
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def resume(self, position: Position) -> bool:
        """Skip to `position`. False if what lies before it is not what was read then."""
        lines, target = self._lines, position.get("lines", -1)
        assert self.reading is not None and self._parser is not None
        while lines.passed < target and self._has_line():
            count = min(lines.waiting, target - lines.passed)
            self._parser.skip(
                lines.peek(count)[max(0, self.reading.layout.preamble - lines.passed) :]
            )
            lines.advance(count)
        self._reported = lines.passed
        self._has_line()
        return (target, position.get("crc32")) == (lines.passed, lines.checksum)

    def read(self, limit: int) -> Batch | None:
        if self._fault:
            raise self._fault
        batch, lines = Batch(), self._lines
        if self._parser is None:
            self._start()
        if self.reading is None or self._parser is None:
            return batch
        give_up = time.monotonic() + _QUIET_SECONDS
        while (room := limit - max(len(batch.events), batch.records)) > 0:
            if lines.passed < self.reading.layout.preamble:
                lines.advance(self.reading.layout.preamble - lines.passed)
            elif lines.waiting:
                self._input.patience = _REST_OF_ROW_SECONDS
                try:
                    self._parser.read(lines, batch, room)
                except Unreadable as fault:
                    self._fault = fault  # What came before it is delivered first.
                    break
            else:
                self._input.patience = 0 if batch.records else _QUIET_SECONDS
                if not lines.fetch() or (not lines.waiting and time.monotonic() > give_up):
                    break
        if self._input.size is not None:
            self._has_line()  # Finds the end with the last batch, so that its lag is 0.
        if lines.ended and not lines.waiting and lines.passed == self._reported and not self._fault:
            return None
        self._reported = lines.passed
        batch.position = self._position()
        return batch

    def drain(self, limit: int) -> Iterator[Batch]:
        """What has been taken from a stream and not yet given out."""
        self._input.is_closing = True
        give_up = time.monotonic() + _LONGEST_DRAIN
        while self._lines.fetch() and time.monotonic() < give_up:
            pass
        while (batch := self.read(limit)) and (
            batch.records or (self._parser and self._lines.waiting)
        ):
            yield batch
        for line in filter(None, [*self._lines.peek(self._lines.waiting), self._lines.unfinished]):
            reason = "the daemon was stopped before it could read this whole"
            yield Batch(rejects=[Reject("the last line", reason, line)], records=1)

    def extent(self, position: Position) -> tuple[int, int]:
        """The lines before `position` and, estimated from the bytes still unread, after it."""
        before, lines, size = position.get("lines", 0), self._lines, self._input.size or 0
        if lines.ended:
            return before, max(0, lines.seen - before)
        return before, max(1, lines.seen * size // max(1, self._input.bytes_read) - before)

    def describe(self) -> str:
        if self.reading is None:
            return "waiting for the first line"
        input, options = self._input, self._options
        layout = self.reading.layout.describe(options)
        if origin := input.origin or self._recast.format:
            layout = f"{origin}, {layout.removeprefix('JSON objects, ')}"
        if input.origin:
            return layout.replace("csv separated by commas, ", "")
        return f"{layout}; {input.encoding}" + (
            f", {input.compression.name}" if input.compression else ""
        )

    def close(self) -> None:
        self._input.close()

    def _position(self) -> Position:
        return {"lines": self._lines.passed, "crc32": self._lines.checksum, **self._stored}

    def _has_line(self) -> bool:
        while not self._lines.waiting and self._lines.fetch():
            pass
        return self._lines.waiting > 0

    def _start(self) -> None:
        """Settle the layout, unless a stream has yet to send enough to tell."""
        sample = self._sample()
        if sample is None:
            return
        texts = [self._as_text(line) for line in sample]
        if self._input.encoding_is_assumed:
            _refuse_code_page(sample[: len(top_of(texts))])
        # A lone row that may be a header gives nothing to deliver, and the next may settle it.
        more_may_come = self._is_quiet and not self._lines.ended
        can_wait = more_may_come and sum(map(is_record, texts)) == 1
        try:
            reading = self._find_reading(texts)
        except Unreadable:
            if can_wait:
                return
            raise
        layout = reading.layout
        if not (layout.header and layout.preamble and can_wait):
            self.reading, self._parser = reading, _parser_for(layout, self._options)
            is_first_release = self._saved and "reading" not in self._saved
            self._stored = {} if is_first_release else {"reading": stored(layout)}

    def _find_reading(self, sample: list[str]) -> Interpretation:
        options, saved = self._options, self._saved
        if saved and "reading" in saved:
            return Interpretation(restored(saved["reading"], options))
        if saved:
            is_json = self._recast.is_events
            layout = Layout("json") if is_json else by_names_alone(sample, self._suffix, options)
            return as_first_released(layout, options, lambda: self._judge(sample))
        if self._like:
            return like_first_part(sample, self._like, options, lambda: self._judge(sample))
        reading = self._judge(sample)
        layout = reading.layout
        has_names = layout.header or layout.format in JSON_FORMATS or not sample
        if options.where and (not has_names or layout.format == "matrix"):
            raise Unreadable("has no header, so --where can name none of its columns")
        if not self._input.origin and sample:
            reading.doubts += ignored_flags(layout, options, is_text=True)
        return reading

    def _judge(self, sample: list[str]) -> Interpretation:
        options, recast = self._options, self._recast
        if recast.is_graph:
            fields = {ours: path for ours, path in options.fields.items() if ours != "id"}
            options = replace(options, fields=fields, ids="text", missing=())
        if recast.format:
            return judge_json(sample, Layout("json"), options, self._again, not recast.has_posts)
        if recast.is_events:
            return judge_json(sample, Layout("json"), options, self._again)
        return settle(sample, self._suffix, options, self._again)

    def _again(self) -> Iterator[str]:
        """Every line from the first, for a question that the sample leaves open."""
        if (input := self._input.afresh()) is None:
            return
        with closing(input):
            lines = Lines(Recast(self._options).chunks(input.chunks()), _SAMPLE_BYTES)
            while lines.fetch():
                yield from map(self._as_text, lines.peek(lines.waiting))
                lines.advance(lines.waiting)

    def _as_text(self, line: bytes) -> str:
        return (
            line.decode(errors="replace") if len(line) <= self._options.max_record_bytes else "\0"
        )

    def _sample(self) -> list[bytes] | None:
        """The first lines. A stream gets only a moment to send more than its first record."""
        lines, is_stream = self._lines, self._input.size is None
        self._input.patience = _SAMPLING_SECONDS
        give_up = time.monotonic() + _QUIET_SECONDS
        while (first := self._first_record()) is None and not lines.ended:
            is_quiet = not lines.fetch() and not lines.ended
            if is_quiet or (is_stream and time.monotonic() > give_up):
                return None
        wanted = (first or 0) + SAMPLE_ROWS
        give_up = time.monotonic() + _SAMPLING_SECONDS
        self._is_quiet = False
        while lines.waiting < wanted and sum(map(len, lines.peek(wanted))) < _SAMPLE_BYTES:
            self._is_quiet = not lines.fetch() or (is_stream and time.monotonic() > give_up)
            if self._is_quiet:
                break
        return lines.peek(wanted)

    def _first_record(self) -> int | None:
        for number, line in enumerate(self._lines.peek(self._lines.waiting)):
            if number >= _MOST_PREAMBLE_LINES or is_record(line.decode(errors="replace")):
                return number
        return None


def _parser_for(layout: Layout, options: DecodeOptions) -> Parser:
    if layout.format in PARSERS:
        return PARSERS[layout.format](layout, options)
    is_table_of_posts = layout.format in TEXT_TABLES and not layout.mapping.has_ends
    return (PostRowParser if is_table_of_posts else RowParser)(layout, options)


def _refuse_code_page(sample: list[bytes]) -> None:
    """One stray line is only a bad record, but several with accents are another encoding."""
    valid, accented = 0, []
    for number, line in enumerate(sample, start=1):
        if line.isascii() or line.startswith((b"#", b"%")):
            continue
        if line.decode(errors="ignore").encode() == line:
            valid += 1
        elif _ACCENTED_WORD.search(line):
            accented.append(number)
    if len(accented) > max(1, valid):
        raise Unreadable(
            f"is not UTF-8 (see line {accented[0]}) and does not say what it is; "
            "name its encoding, as in --encoding cp1252 for Western European Windows"
        )
