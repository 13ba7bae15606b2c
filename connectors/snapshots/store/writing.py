"""Write one table into a snapshot's folder, and describe it for the manifest."""

import hashlib
import io
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.snapshots.manifest import StoredFile, StoredTable
from nucleid.connectors.snapshots.schema import SCHEMAS, stored_schema

ROW_GROUP_ROWS = 1 << 17
_VALUES_AT_ONCE = 1 << 14
_COPY_BYTES = 1 << 20
_TEXTS = (pa.string(), pa.list_(pa.string()))


@dataclass(frozen=True)
class ParquetFolder:
    """A table that another engine wrote as `*.parquet` files in one folder (a path or URL)."""

    location: str | os.PathLike[str] = field(repr=False)


class Encoded(NamedTuple):
    """A table as the bytes of its file. They can be made early, and on any thread."""

    content: pa.Buffer
    rows: int


TableSource: TypeAlias = "pa.Table | Iterable[pa.RecordBatch] | ParquetFolder | Encoded"


def encoded(name: str, source: "pa.Table | Iterable[pa.RecordBatch]") -> Encoded:
    sink = pa.BufferOutputStream()
    rows = _encode(name, source, sink)
    return Encoded(sink.getvalue(), rows)


def write_table(folder: Location, name: str, source: TableSource) -> StoredTable:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(f"{name!r} is no table name: use lower-case letters, digits and _")
    if isinstance(source, ParquetFolder):
        files = tuple(_copy_parts(folder, name, Location.parse(source.location)))
    else:
        files = (_write_file(folder, name, source),)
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


def _write_file(folder: Location, name: str, source: Any) -> StoredFile:
    path = f"{name}.parquet"
    with (folder / path).create() as out:
        sink = _Checksummed(out)
        if not isinstance(source, Encoded):
            return sink.describe(path, _encode(name, source, sink))
        sink.write(source.content)
        return sink.describe(path, source.rows)


def _encode(name: str, source: Any, sink: Any) -> int:
    """Return the number of rows."""
    batches = iter(source.to_batches(ROW_GROUP_ROWS) if isinstance(source, pa.Table) else source)
    if (first := next(batches, None)) is not None:
        batches, given = chain([first], batches), first.schema
    elif (given := getattr(source, "schema", SCHEMAS.get(name))) is None:
        raise ValueError(f"table {name} has no batch to tell its columns: pass an empty pa.Table")
    schema, rows = stored_schema(name, given), 0
    # The least and greatest of a text column take a third of the time, and help a reader to skip
    # rows only in the first column, by which they are sorted.
    texts = [column.name for column in list(schema)[1:] if column.type in _TEXTS]
    summarised = [column for column in schema.names if column not in texts]
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd",
        write_page_checksum=True,
        write_statistics=summarised,
        write_batch_size=_VALUES_AT_ONCE,
    ) as writer:
        for group in _row_groups(batches, schema):
            writer.write_table(group)
            rows += group.num_rows
    return rows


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
