"""Lets Spark's executors read Parquet input themselves, a row group each, so that it need not pass
through the driver. The input is a file, a folder of parts, or a snapshot.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.files.table_reader import Table, TableRows, judge_table, table_faults
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.snapshots import open_snapshot
from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.snapshots.manifest import MANIFEST_FILE
from nucleid.connectors.source import Batch
from nucleid.connectors.spark.session import Workspace
from nucleid.connectors.spark.staging import Tally, stage

log = logging.getLogger(__name__)

_ROWS_AT_ONCE: Final = 1 << 16
_ROWS_IN_A_TASK: Final = 1 << 20


@dataclass(frozen=True)
class RowGroup:
    file: Location
    columns: TableRows
    number: int
    rows: int
    rows_before: int
    """In this file and those before it."""

    def staged(self, scratch: Path) -> Tally | UserError:
        """A fault of the input is returned: raised, it would be retried and buried in a trace."""
        try:
            return stage(self._batches(), scratch, self.rows_before)
        except UserError as error:
            return error

    def _batches(self) -> Iterator[Batch]:
        passed = self.rows_before
        with _opened(self.file) as file:
            for part in pq.ParquetFile(file).iter_batches(
                _ROWS_AT_ONCE, [self.number], self.columns.names
            ):
                self.columns.append(part, passed, batch := Batch())
                passed += len(part)
                yield batch


def parquet_files(name: str, options: DecodeOptions) -> list[Location]:
    """None for local input in another format, or in nested folders, which the driver must read."""
    if name.startswith("kafka:"):
        raise UserError(
            "a topic cannot be decomposed: give a file, or follow it with `nucleid run`"
        )
    place = Location.parse(name)
    kind = place.filesystem.get_file_info(place.path).type
    may_be_parquet = options.format in (None, "parquet")
    if "://" not in name and kind != fs.FileType.Directory:
        is_parquet = may_be_parquet and Path(name).is_file() and _has_footer(place)
        return [place.resolved()] if is_parquet else []
    if not may_be_parquet and "://" not in name:
        return []
    if not may_be_parquet:
        raise UserError(f"only Parquet is read from a URL: drop --format for {place}")
    if kind == fs.FileType.File:
        return [place]
    if (place / MANIFEST_FILE).exists() or (place / "snapshots").exists():
        return _edges_of_snapshot(name, place.resolved())
    if parts := [part for part in place.names() if re.fullmatch(r"[^._].*\.parquet", part)]:
        return [place / part for part in parts]
    if "://" not in name and any(Path(name).iterdir()):
        return []
    raise UserError(f"{place} holds no snapshot and no *.parquet: name a file, or such a folder")


def row_groups(files: list[Location], options: DecodeOptions) -> list[RowGroup]:
    """The first file that has rows says how all are read, and they follow in this order."""
    groups, passed, like = [], 0, None
    for place in files:
        with _opened(place) as file:
            table, about = Table(file, "parquet", options), pq.read_metadata(file)
            reading = judge_table(table, options, like)
        sizes = [about.row_group(number).num_rows for number in range(about.num_row_groups)]
        if like is None and any(sizes):
            like = reading.layout
            log.info("reading %s: %s", place, like.describe(options))
            for doubt in reading.doubts:
                log.warning("%s: %s", place, doubt)
        columns = TableRows(reading.layout, table, options)
        for number, rows in enumerate(sizes):
            groups += [RowGroup(place, columns, number, rows, passed)] if rows else []
            passed += rows
    return groups


def stage_on_executors(space: Workspace, groups: list[RowGroup]) -> Tally:
    context, scratch = space.spark.sparkContext, space.folder
    tally = stage([], scratch)  # So that even no rows make a table.
    tasks = max(sum(group.rows for group in groups) // _ROWS_IN_A_TASK, context.defaultParallelism)
    for outcome in context.parallelize(groups, tasks).map(lambda g: g.staged(scratch)).collect():
        if isinstance(outcome, UserError):
            raise outcome
        tally += outcome
    return tally


def _edges_of_snapshot(name: str, place: Location) -> list[Location]:
    snapshot = open_snapshot(name)
    snapshot.batches("edges")  # It explains a missing table.
    if not (place / MANIFEST_FILE).exists():
        place = place / "snapshots" / snapshot.location.rpartition("/")[2]
    return [place / file.path for file in snapshot.manifest.tables["edges"].files]


def _has_footer(place: Location) -> bool:
    try:
        pq.read_metadata(place.path)
    except (pa.ArrowException, OSError):
        return False
    return True


@contextmanager
def _opened(place: Location) -> Iterator[Any]:
    try:
        with table_faults("parquet"), place.open() as file:
            yield file
    except Unreadable as fault:
        raise UserError(f"{place} {fault}") from None
