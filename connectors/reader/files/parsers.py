"""Turns lines into events, once `layout` has found their format.

A line that cannot be read becomes a reject, which says where it was and why, and reading goes on.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Final

from nucleid.connectors.reader.faults import (
    SKIPPED,
    RecordError,
    Unreadable,
    UnreadRemoval,
    reason_for,
    too_long,
)
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import UnbalancedQuote
from nucleid.connectors.reader.rows.lines import Lines
from nucleid.connectors.source import Batch, Reject
from nucleid.core.base.events import Events

_LINES_AT_ONCE: Final = 2048
"""About a millisecond's work, which bounds how long one call keeps the GIL."""
_FEWEST_WORTH_A_BLOCK: Final = 8


def stop_at(where: str, fault: UnreadRemoval) -> Unreadable:
    return Unreadable(f"stops at {where} (other flags will need a new --data-dir): {fault}")


class Parser(ABC):
    _has_comments = True

    def __init__(self, options: DecodeOptions, unit: str = "line") -> None:
        self._options = options
        self._unit = unit
        self._skips = [place[0] for place in options.skip if len(place) == 1]

    def read(self, lines: Lines, batch: Batch, room: int) -> None:
        """Move some waiting lines into `batch`, stopping once they have given `room` events."""
        block = lines.peek(min(room, _LINES_AT_ONCE))
        if self._skips and (
            ahead := [n - lines.passed - 1 for n in self._skips if n > lines.passed]
        ):
            block = block[: min(ahead)]
            if not block:
                self._pass_over(lines, batch)
                return
        if len(block) >= _FEWEST_WORTH_A_BLOCK and (events := self._try_block(block)):
            batch.events.extend(events)
            batch.records += len(block)
            lines.advance(len(block))
        else:
            self._read_each(lines, block, batch, room)

    def _try_block(self, block: list[bytes]) -> Events | None:
        with suppress(Exception):  # The line to blame is then found, and rejected alone.
            return self._clean_block(block)
        return None

    def _read_each(self, lines: Lines, block: list[bytes], batch: Batch, room: int) -> None:
        events, first, read = batch.events, lines.passed, 0
        full = len(events) + room
        while read < len(block) and (rows := len(events.ops)) < full:
            number = first + read + 1
            try:
                batch.records += self._line(block[read], events)
                read += 1
            except Exception as fault:
                events.drop_from(rows)
                lines.advance(first + read - lines.passed)
                if isinstance(fault, Unreadable):
                    raise
                if isinstance(fault, UnreadRemoval):
                    raise stop_at(f"{self._unit} {number}", fault) from None
                if not (isinstance(fault, UnbalancedQuote) and self._long_row(lines, batch)):
                    self._reject(lines, batch, reason_for(fault))
                read = lines.passed - first
            if events.posts or len(events.ops) > rows + 1:
                events.note_record(rows, f"{self._unit} {number}")
        lines.advance(first + read - lines.passed)

    def _pass_over(self, lines: Lines, batch: Batch) -> None:
        """It is read all the same, to find where it ends, but its events are dropped."""
        line, where = lines.peek(1), f"{self._unit} {lines.passed + 1}"
        self._read_each(lines, line, unwanted := Batch(), 1)
        batch.rejects += [Reject(where, SKIPPED, line[0])] * unwanted.records
        batch.records += unwanted.records

    def skip(self, block: list[bytes]) -> None:  # noqa: B027
        """Note lines that an earlier run has read."""

    @abstractmethod
    def _line(self, line: bytes, into: Events) -> bool:
        """Append the line's events, or raise and append none. False if it is not a record."""

    def _clean_block(self, block: list[bytes]) -> Events | None:
        """What `_line` would give, one event for each line, or None if in any doubt."""
        return None

    def _long_row(self, lines: Lines, batch: Batch) -> bool:
        """Read a row with line breaks inside quotes, if the next line starts one."""
        return False

    def _reject(self, lines: Lines, batch: Batch, reason: str, span: int = 1) -> None:
        record = b"\n".join(lines.peek(span))[: self._options.max_record_bytes]
        batch.rejects.append(Reject(f"{self._unit} {lines.passed + 1}", reason, record))
        batch.records += 1
        lines.advance(span)

    def _text(self, line: bytes) -> str:
        if len(line) > self._options.max_record_bytes:
            raise too_long(self._options.max_record_bytes)
        try:
            return line.decode()
        except UnicodeDecodeError:
            if line.startswith((b"#", b"%")) and self._has_comments:
                return "#"
            raise RecordError(
                f"not valid {self._options.encoding or 'UTF-8'}; "
                "if the file has another encoding, name it, as in --encoding cp1252"
            ) from None
