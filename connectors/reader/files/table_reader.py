"""Reads batches of events from a Parquet or Arrow table, and can resume at any row.

A position is `{"rows": n, "crc32": c, "reading": layout}`. Such a file is never appended to, so `c`
covers all of it.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import islice
from typing import Any, Final
from uuid import UUID

import pyarrow as pa
import pyarrow.parquet as pq

from nucleid.connectors.reader.apply.mapped import Mapped
from nucleid.connectors.reader.faults import (
    SKIPPED,
    RecordError,
    Unreadable,
    UnreadRemoval,
    reason_for,
    shown,
)
from nucleid.connectors.reader.files.ignored_flags import ignored_flags
from nucleid.connectors.reader.files.later_parts import unlike
from nucleid.connectors.reader.files.parsers import stop_at
from nucleid.connectors.reader.infer.profile import SAMPLE_ROWS, Sample, as_text
from nucleid.connectors.reader.infer.roles import first_guess, judge
from nucleid.connectors.reader.infer.verdict import Interpretation, Verdict
from nucleid.connectors.reader.legacy import as_first_released, restored
from nucleid.connectors.reader.mapping import stored
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import dig
from nucleid.connectors.reader.rows.layout import Layout
from nucleid.connectors.reader.rows.parts import Part
from nucleid.connectors.source import Batch, Position, Reject
from nucleid.core.base.events import NO_TIME

_ROWS_AT_ONCE: Final = 2048


class Table:
    """An open file of either kind."""

    def __init__(self, file: Any, format: str, options: DecodeOptions) -> None:
        self.format, self._file = format, file
        self._parquet = pq.ParquetFile(file) if format == "parquet" else None
        self.schema = self._parquet.schema_arrow if self._parquet else self._arrow()[0]
        own, paths = self.schema.names, [*options.field_paths, *options.where]
        inner = [x for x in paths if x not in own and x.partition(".")[0] in own]
        self.names: list[str] = [*own, *dict.fromkeys(inner)]
        """Its columns, and the paths into them that flags name."""

    def batches(self, names: list[str] | None = None) -> Iterator[Any]:
        if self._parquet:
            yield from self._parquet.iter_batches(_ROWS_AT_ONCE, columns=names)
            return
        for batch in self._arrow()[1]:
            for start in range(0, len(batch), _ROWS_AT_ONCE):
                yield batch.slice(start, _ROWS_AT_ONCE)

    def count(self) -> int:
        return int(
            self._parquet.metadata.num_rows if self._parquet else sum(map(len, self.batches()))
        )

    def rows(self) -> Iterator[Sequence[str]]:
        for batch in self.batches():
            columns = [*map(_values, batch.columns)]
            columns += [_column(batch, path) for path in self.names[len(columns) :]]
            yield from zip(*(map(as_text, each) for each in columns), strict=True)

    def _arrow(self) -> tuple[Any, Iterator[Any]]:
        self._file.seek(0)
        is_stream = self._file.read(4) == b"\xff" * 4
        self._file.seek(0)
        if is_stream:
            return (stream := pa.ipc.open_stream(self._file)).schema, iter(stream)
        file = pa.ipc.open_file(self._file)
        return file.schema, map(file.get_batch, range(file.num_record_batches))


def judge_table(table: Table, options: DecodeOptions, like: Layout | None = None) -> Interpretation:
    if like:
        if like.header != table.names:
            raise unlike(shown(table.names), shown(like.header or like.format))
        return Interpretation(like)
    # pandas stores its index as a last column, under a name of its own making.
    names = ["" if name.startswith("__index_level_") else name for name in table.names]
    sample = Sample(names, list(islice(table.rows(), SAMPLE_ROWS)), further=table.rows)
    guess = first_guess(sample, options)
    if max(guess.roles) >= len(names):
        raise Unreadable(f"has only {len(names)} columns; name no more than that in --columns")
    verdict = judge(Verdict(sample, options, guess))
    types, mapping = dict(enumerate(table.schema.types)), verdict.mapping
    if mapping.has_ends and any(
        end in types and pa.types.is_floating(types[end]) for end in mapping.leads
    ):
        verdict.note(ids="numbers")
    layout = Layout(table.format, mapping=verdict.mapping, header=table.names)
    verdict.doubts += ignored_flags(layout, options, is_text=False)
    return verdict.explaining(layout)


def _as_first_released(table: Table, options: DecodeOptions) -> Interpretation:
    rows = list(islice(table.rows(), _ROWS_AT_ONCE))
    mapping = first_guess(Sample(table.names, rows), options, heeds_prose=False)
    layout = Layout(table.format, mapping=mapping, header=table.names)
    return as_first_released(layout, options, lambda: judge_table(table, options))


class TableRows:
    """What any run of a table's rows means."""

    def __init__(self, layout: Layout, table: Table, options: DecodeOptions) -> None:
        self._mapped, self._roles = Mapped(layout.mapping, options), layout.mapping.roles
        self._skip = [place for place in options.skip if len(place) == 1]
        self._paths = {place: table.names[place] for place in sorted(layout.mapping.keys)}
        own = (x if x in table.schema.names else x.partition(".")[0] for x in self._paths.values())
        self.names = list(dict.fromkeys(own))
        """The columns that it needs."""

    def append(self, part: Any, rows_before: int, batch: Batch) -> None:
        table: list[list[Any]] = [[None] * len(part)] * (max(self._paths) + 1)
        for place, path in self._paths.items():
            table[place] = _column(part, path)
        skips = {place[0] for place in self._skip if 0 < place[0] - rows_before <= len(part)}
        batch.records += len(part)
        with suppress(Exception):  # The row to blame is then found, and rejected alone.
            if not skips and (events := self._mapped.by_columns(table.__getitem__, NO_TIME)):
                batch.events.extend(events)
                return
        for number, row in enumerate(zip(*table, strict=True), start=rows_before + 1):
            first = len(batch.events)
            try:
                if number in skips:
                    raise RecordError(SKIPPED)
                self._mapped.append(row, batch.events, NO_TIME)
                if batch.events.posts:
                    batch.events.note_record(first, f"row {number}")
            except UnreadRemoval as fault:
                raise stop_at(f"row {number}", fault) from None
            except Exception as fault:
                record = repr({ours: row[at] for at, ours in self._roles.items()}).encode()
                batch.rejects.append(Reject(f"row {number}", reason_for(fault), record))


class TableReader:
    def __init__(
        self,
        part: Part,
        format: str,
        options: DecodeOptions,
        saved: Position | None,
        like: Layout | None,
    ) -> None:
        self._options = options
        self._part, self._format = part, format
        with ExitStack() as stack, table_faults(format):
            table = Table(stack.enter_context(part.open()), format, options)
            if not saved:
                self.reading = judge_table(table, options, like)
            elif "reading" in saved and "rows" in saved:
                self.reading = Interpretation(restored(saved["reading"], options))
            else:
                self.reading = _as_first_released(table, options)
            self._total = table.count()
            self._resources = stack.pop_all()
        is_first_release = saved and "reading" not in saved
        self._stored = {} if is_first_release else {"reading": stored(self.reading.layout)}
        self._rows = TableRows(self.reading.layout, table, options)
        self._batches = table.batches(self._rows.names)
        self._waiting: Any = []
        self._passed = 0

    @cached_property
    def _checksum(self) -> int:
        return self._part.checksum()

    def resume(self, position: Position) -> bool:
        if position.get("crc32") != self._checksum or "rows" not in position:
            return False
        with table_faults(self._format):
            while self._passed < position["rows"]:
                self._take(position["rows"] - self._passed)
        return True

    def read(self, limit: int) -> Batch | None:
        if self._passed == self._total:
            return None
        batch = Batch()
        with table_faults(self._format):
            while max(batch.records, len(batch.events)) < limit and self._passed < self._total:
                part = self._take(limit - batch.records)
                self._rows.append(part, self._passed - len(part), batch)
        batch.position = {"rows": self._passed, "crc32": self._checksum, **self._stored}
        return batch

    def extent(self, position: Position) -> tuple[int, int]:
        before = position.get("rows", 0)
        return before, self._total - before

    def describe(self) -> str:
        return self.reading.layout.describe(self._options)

    def close(self) -> None:
        self._resources.close()

    def _take(self, count: int) -> Any:
        if not len(self._waiting):
            self._waiting = next(self._batches)
        # One row of entities may stand for thousands of edges.
        count = count if self.reading.layout.mapping.has_ends else min(count, 16)
        part, self._waiting = self._waiting[:count], self._waiting[count:]
        self._passed += len(part)
        return part


class _BadCell:
    """Stands for a value that Python cannot hold. No rule accepts it, so its row is rejected."""

    def __repr__(self) -> str:
        return "unreadable"


def _column(rows: Any, path: str) -> list[Any]:
    if path in rows.schema.names:
        return _values(rows[path])
    name, _, rest = path.partition(".")
    return [dig(value, rest) for value in _values(rows[name])]


def _values(column: Any) -> list[Any]:
    try:
        return _converted(column)
    except (pa.ArrowException, ValueError, OverflowError):
        if len(column) == 1:
            return [_BadCell()]
        return _values(column[: len(column) // 2]) + _values(column[len(column) // 2 :])


def _converted(column: Any) -> list[Any]:
    column = getattr(column, "storage", column)
    kind = column.type
    if pa.types.is_fixed_size_binary(kind) and kind.byte_width == 16:
        return [value and str(UUID(bytes=value)) for value in column.to_pylist()]
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        column = column.cast(pa.timestamp("us"), safe=False)
    elif pa.types.is_time(kind):
        column = column.cast(pa.time64("us"), safe=False)
    elif pa.types.is_decimal(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        column = column.cast(pa.string())
    values: list[Any] = column.to_pylist()
    return values


@contextmanager
def table_faults(format: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, OverflowError) as fault:
        cause = " ".join(str(fault).split())
        cure = "write or copy it again"
        raise Unreadable(f"cannot be read as {format.title()} ({cause}); {cure}") from None
