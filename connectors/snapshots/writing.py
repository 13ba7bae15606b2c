"""Write one table into a snapshot's folder, and describe it for the manifest."""

import hashlib
import io
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.snapshots.manifest import StoredFile, StoredTable
from nucleid.connectors.snapshots.schema import SCHEMAS, stored_schema

ROW_GROUP_ROWS = 1 << 17
_COPY_BYTES = 1 << 20


@dataclass(frozen=True)
class ParquetFolder:
    """A table that another engine wrote as `*.parquet` files in one folder (a path or URL)."""

    location: str | os.PathLike[str] = field(repr=False)


TableSource: TypeAlias = "pa.Table | Iterable[pa.RecordBatch] | ParquetFolder"


def write_table(folder: Location, name: str, source: TableSource) -> StoredTable:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(f"{name!r} is no table name: use lower-case letters, digits and _")
    if isinstance(source, ParquetFolder):
        files = tuple(_copy_parts(folder, name, Location.parse(source.location)))
    else:
        files = (_write_batches(folder, name, source),)
    return StoredTable(rows=sum(file.rows for file in files), files=files)


class _Checksummed(io.RawIOBase):
    """Hashes bytes on their way out, so that nothing has to be read back."""

    def __init__(self, out: pa.NativeFile) -> None:
        self._out = out
        self._digest = hashlib.sha256()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._digest.update(data)
        return int(self._out.write(data))

    def describe(self, path: str, rows: int) -> StoredFile:
        return StoredFile(path, rows, self._out.tell(), self._digest.hexdigest())


def _write_batches(folder: Location, name: str, source: Any) -> StoredFile:
    batches = iter(source.to_batches(ROW_GROUP_ROWS) if isinstance(source, pa.Table) else source)
    if (first := next(batches, None)) is not None:
        batches, given = chain([first], batches), first.schema
    elif (given := getattr(source, "schema", SCHEMAS.get(name))) is None:
        raise ValueError(f"table {name} has no batch to tell its columns: pass an empty pa.Table")
    schema = stored_schema(name, given)
    path, rows = f"{name}.parquet", 0
    with (folder / path).create() as out:
        sink = _Checksummed(out)
        with pq.ParquetWriter(sink, schema, compression="zstd", write_page_checksum=True) as writer:
            for group in _row_groups(batches, schema):
                writer.write_table(group)
                rows += group.num_rows
        return sink.describe(path, rows)


def _row_groups(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> Iterator[pa.Table]:
    """Regroup batches of any size, decoding dictionaries only a row group at a time."""
    pending, room = [], ROW_GROUP_ROWS
    for batch in batches:
        while batch.num_rows:
            piece = batch.slice(0, room)
            batch = batch.slice(piece.num_rows)
            pending.append(piece.select(schema.names).cast(schema))
            room -= piece.num_rows
            if not room:
                yield pa.Table.from_batches(pending)
                pending, room = [], ROW_GROUP_ROWS
    if pending:
        yield pa.Table.from_batches(pending)


def _copy_parts(folder: Location, name: str, origin: Location) -> Iterator[StoredFile]:
    parts = [part for part in origin.names() if re.fullmatch(r"[^._].*\.parquet", part)]
    if not parts:
        raise ValueError(f"{origin} holds no Parquet file for table {name}")
    # A folder with a file's name, so that one path reads the table however it was written.
    (folder / f"{name}.parquet").make_folder()
    for number, part in enumerate(parts):
        path = f"{name}.parquet/part-{number:05}.parquet"
        with (origin / part).open() as original, (folder / path).create() as out:
            parquet = pq.ParquetFile(original)
            stored_schema(name, parquet.schema_arrow)  # refuses a part that lacks a column
            sink = _Checksummed(out)
            original.seek(0)
            shutil.copyfileobj(original, sink, _COPY_BYTES)
            yield sink.describe(path, parquet.metadata.num_rows)
