"""Reads batches of events from a Parquet table, and can resume at any row.

A position is `{"rows": n, "crc32": c}`. Parquet is never appended to, so `c` covers the whole file.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Final
from zlib import crc32

import pyarrow as pa
import pyarrow.parquet as pq

from nucleid.connectors.decoding.columns import NO_TIME_COLUMN
from nucleid.connectors.decoding.event_rules import SKIPPED, EventRules, RecordError, reason_for
from nucleid.connectors.decoding.options import COLUMNS, DecodeOptions
from nucleid.connectors.decoding.post_rules import PostRules
from nucleid.connectors.files.chunks import CHUNK_BYTES, Unreadable
from nucleid.connectors.files.column_names import columns_from_header
from nucleid.connectors.source import Batch, Position, Reject
from nucleid.core.base.events import NO_TIME, Events

_ROWS_AT_ONCE: Final = 2048


class ParquetColumns:
    """Which columns of a file hold events, and what any run of its rows means."""

    def __init__(self, file: pq.ParquetFile, options: DecodeOptions) -> None:
        self._rules = EventRules(options, NO_TIME_COLUMN)
        self._posts = PostRules(options, self._rules)
        self._skip = [place for place in options.skip if len(place) == 1]
        names = file.schema_arrow.names
        head = next(file.iter_batches(_ROWS_AT_ONCE), None)
        texts = [] if head is None else [_texts(column) for column in head.columns]
        columns = columns_from_header(names, list(zip(*texts, strict=True)), options)
        if max(columns.roles) >= len(names):
            raise Unreadable(f"has only {len(names)} columns; name no more than that in --columns")
        self._columns, self._all_names = columns, names
        self._places = sorted({*columns.roles, *(place for place, _ in columns.where)})

    @property
    def names(self) -> list[str]:
        return [self._all_names[place] for place in self._places]

    def describe(self) -> str:
        roles = sorted(self._columns.roles.items(), key=lambda each: COLUMNS.index(each[1]))
        return "parquet, " + ", ".join(f"{ours} in {self._all_names[at]!r}" for at, ours in roles)

    def append(self, part: Any, rows_before: int, batch: Batch) -> None:
        columns, nothing = self._columns, [None] * len(part)
        table = [nothing] * (len(self._all_names) + 2)  # The last stands for an absent column.
        for place in self._places:
            table[place] = _values(part[self._all_names[place]])
        op, ts = (-1 if place is None else place for place in (columns.op, columns.ts))
        batch.records += len(part)
        skips = {place[0] for place in self._skip if 0 < place[0] - rows_before <= len(part)}
        if not (columns.text or columns.where or skips):
            with suppress(Exception):  # The row to blame is then found, and rejected alone.
                us, vs = table[columns.u], table[columns.v]
                if events := self._rules.events(table[op], us, vs, table[ts]):
                    batch.events.extend(events)
                    return
        for number, row in enumerate(zip(*table, strict=True), start=rows_before + 1):
            try:
                if number in skips:
                    raise RecordError(SKIPPED)
                self._append_row(row, row[op], row[ts], f"row {number}", batch.events)
            except Exception as fault:
                record = repr({ours: row[at] for at, ours in columns.roles.items()}).encode()
                batch.rejects.append(Reject(f"row {number}", reason_for(fault), record))

    def _append_row(self, row: Sequence[Any], op: Any, ts: Any, where: str, into: Events) -> None:
        columns = self._columns
        if not columns.lets_through(row):
            into.passed_over += 1
        elif columns.text:
            id, text = [row[at] for at in columns.id], [row[at] or "" for at in columns.text]
            self._posts.append(into, op, id, text, ts, NO_TIME)
            into.note_record(len(into) - 1, where)
        else:
            self._rules.append(into, op, row[columns.u], row[columns.v], ts, NO_TIME)


class ParquetReader:
    def __init__(self, descriptor: int, options: DecodeOptions) -> None:
        self._checksum = 0
        while chunk := os.read(descriptor, CHUNK_BYTES):
            self._checksum = crc32(chunk, self._checksum)
        with parquet_faults():
            file = pq.ParquetFile(os.fdopen(descriptor, "rb", closefd=False))
            self._columns = ParquetColumns(file, options)
        self._total: int = file.metadata.num_rows
        self._parts = file.iter_batches(_ROWS_AT_ONCE, columns=self._columns.names)
        self._waiting: Any = []
        self._passed = 0

    def resume(self, position: Position) -> bool:
        """Skip to `position`. False if the file is not the one that was read then."""
        if position.get("crc32") != self._checksum or "rows" not in position:
            return False
        with parquet_faults():
            while self._passed < position["rows"]:
                self._take(position["rows"] - self._passed)
        return True

    def read(self, limit: int) -> Batch | None:
        if self._passed == self._total:
            return None
        batch = Batch()
        with parquet_faults():
            while batch.records < limit and self._passed < self._total:
                part = self._take(limit - batch.records)
                self._columns.append(part, self._passed - len(part), batch)
        batch.position = {"rows": self._passed, "crc32": self._checksum}
        return batch

    def extent(self, position: Position) -> tuple[int, int]:
        """The rows before `position` and after it."""
        before = position.get("rows", 0)
        return before, self._total - before

    def describe(self) -> str:
        return self._columns.describe()

    def _take(self, count: int) -> Any:
        if not len(self._waiting):
            self._waiting = next(self._parts)
        part, self._waiting = self._waiting[:count], self._waiting[count:]
        self._passed += len(part)
        return part


def _texts(column: Any) -> list[str]:
    """Enough of a column to tell whether it holds operations."""
    is_text = "string" in str(column.type) and not pa.types.is_nested(column.type)
    return list(map(str, _values(column))) if is_text else [""] * len(column)


class _BadCell:
    """Stands for a value that Python cannot hold. No rule accepts it, so its row is rejected."""

    def __repr__(self) -> str:
        return "unreadable"


def _values(column: Any) -> list[Any]:
    try:
        return _converted(column)
    except (pa.ArrowException, ValueError, OverflowError):
        if len(column) == 1:
            return [_BadCell()]
        return _values(column[: len(column) // 2]) + _values(column[len(column) // 2 :])


def _converted(column: Any) -> list[Any]:
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        column = column.cast(pa.timestamp("us"), safe=False)
    elif pa.types.is_decimal(kind) or pa.types.is_binary(kind):
        column = column.cast(pa.string())
    values: list[Any] = column.to_pylist()
    return values


@contextmanager
def parquet_faults() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, OverflowError) as fault:
        cause = " ".join(str(fault).split())
        raise Unreadable(f"cannot be read as Parquet ({cause}); write or copy it again") from None
