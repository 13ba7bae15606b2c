"""Reads batches of events from a text file or stream, in whatever layout its first lines show.

A position is `{"lines": n, "crc32": c}`: how many lines have been read, and their checksum as
UTF-8 with LF line ends. Resuming reads them again, without parsing, and compares.
"""

import re
import time
from collections.abc import Iterator
from itertools import chain
from typing import Final

from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files import json_document
from nucleid.connectors.files.chunks import Chunks, TextInput, Unreadable, gather
from nucleid.connectors.files.layout import Layout, find_layout, is_record
from nucleid.connectors.files.lines import Lines
from nucleid.connectors.files.parsers import Parser, parser_for
from nucleid.connectors.source import Batch, Position, Reject

_SAMPLE_LINES: Final = 500
_SAMPLE_BYTES: Final = 1 << 20
_MOST_PREAMBLE_LINES: Final = 100_000
_QUIET_SECONDS: Final = 0.2
_LONGEST_DRAIN: Final = 1.0
_SAMPLING_SECONDS: Final = 0.1
_REST_OF_ROW_SECONDS: Final = 0.02
_ACCENTED_WORD: Final = re.compile(rb"[A-Za-z][\x80-\xfd]|[\x80-\xfd][A-Za-z]|[\x80-\xfd]{4}")


class TextReader:
    def __init__(
        self, descriptor: int, size: int | None, suffix: str, options: DecodeOptions
    ) -> None:
        self._suffix = suffix
        self._options = options
        self._input = TextInput(descriptor, size, options.encoding)
        self._lines = Lines(self._chunks(), options.max_record_bytes)
        self._is_document = self._is_quiet = False
        self._layout: Layout | None = None
        self._parser: Parser | None = None
        self._reported = 0
        self._start()

    def resume(self, position: Position) -> bool:
        """Skip to `position`. False if what lies before it is not what was read then."""
        lines, target = self._lines, position.get("lines", -1)
        assert self._layout is not None and self._parser is not None
        while lines.passed < target and self._has_line():
            count = min(lines.waiting, target - lines.passed)
            self._parser.skip(lines.peek(count)[max(0, self._layout.preamble - lines.passed) :])
            lines.advance(count)
        self._reported = lines.passed
        self._has_line()
        return position == self._position()

    def read(self, limit: int) -> Batch | None:
        batch, lines = Batch(), self._lines
        if self._parser is None:
            self._start()
        if self._layout is None or self._parser is None:
            return batch
        give_up = time.monotonic() + _QUIET_SECONDS
        while (room := limit - max(len(batch.events), batch.records)) > 0:
            if lines.passed < self._layout.preamble:
                lines.advance(self._layout.preamble - lines.passed)
            elif lines.waiting:
                self._input.patience = _REST_OF_ROW_SECONDS
                self._parser.read(lines, batch, room)
            else:
                self._input.patience = 0 if batch.records else _QUIET_SECONDS
                if not lines.fetch() or (not lines.waiting and time.monotonic() > give_up):
                    break
        if self._input.size is not None:
            self._has_line()  # Finds the end with the last batch, so that its lag is 0.
        if lines.ended and not lines.waiting and lines.passed == self._reported:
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
        if self._layout is None:
            return "waiting for the first line"
        encoding = self._input.encoding + (", gzip" if self._input.gzipped else "")
        return f"{self._layout.describe(self._options.needs_time)}; {encoding}"

    def _position(self) -> Position:
        return {"lines": self._lines.passed, "crc32": self._lines.checksum}

    def _has_line(self) -> bool:
        while not self._lines.waiting and self._lines.fetch():
            pass
        return self._lines.waiting > 0

    def _chunks(self) -> Chunks:
        chunks = self._input.chunks()
        if self._options.format in (None, "json"):
            head = yield from gather(chunks, json_document.shows_its_shape)
            self._is_document = self._options.format == "json" or json_document.is_document(head)
            chunks = chain([head], chunks)
        yield from json_document.one_event_to_a_line(chunks) if self._is_document else chunks

    def _start(self) -> None:
        """Settle the layout, unless a stream has yet to send enough to tell."""
        sample = self._sample()
        if sample is None:
            return
        if self._input.encoding_is_assumed:
            _refuse_code_page(sample)
        longest = self._options.max_record_bytes
        texts = [line.decode(errors="replace") if len(line) <= longest else "\0" for line in sample]
        # A lone row that may be a header gives nothing to deliver, and the next may settle it.
        more_may_come = self._is_quiet and not self._lines.ended
        can_wait = more_may_come and sum(map(is_record, texts)) == 1
        try:
            layout = self._find_layout(texts)
        except Unreadable:
            if can_wait:
                return
            raise
        if not (layout.header and can_wait):
            self._layout, self._parser = layout, parser_for(layout, self._options)

    def _find_layout(self, sample: list[str]) -> Layout:
        if self._is_document:
            return Layout("json")
        layout = find_layout(sample, self._suffix, self._options)
        has_names = layout.header or layout.format in ("jsonl", "events") or not sample
        if self._options.where and not has_names:
            raise Unreadable("has no header, so --where can name none of its columns")
        return layout

    def _sample(self) -> list[bytes] | None:
        """The first lines. A stream gets only a moment to send more than its first record."""
        lines, is_stream = self._lines, self._input.size is None
        self._input.patience = _SAMPLING_SECONDS
        give_up = time.monotonic() + _QUIET_SECONDS
        while (first := self._first_record()) is None and not lines.ended:
            is_quiet = not lines.fetch() and not lines.ended
            if is_quiet or (is_stream and time.monotonic() > give_up):
                return None
        wanted = (first or 0) + _SAMPLE_LINES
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
