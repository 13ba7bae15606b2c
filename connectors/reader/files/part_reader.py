"""Reads one part in whatever format it has, or several parts as one table.

The position among several is `{"part": name, "before": c, "at": position in it}`, where `c` is a
checksum of the names and the bytes of the parts before it.
"""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Final, Protocol
from zlib import crc32

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.files.text_reader import TextReader
from nucleid.connectors.reader.infer.names import known_ends, may_name_an_end
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.legacy import restored
from nucleid.connectors.reader.mapping import stored
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.chunks import TextInput
from nucleid.connectors.reader.rows.layout import Layout
from nucleid.connectors.reader.rows.parts import ZIP, Part, is_workbook
from nucleid.connectors.source import Batch, Position
from nucleid.core.base.column_names import paired_names

_PARQUET: Final = b"PAR1"
_ARROW: Final = (b"ARROW1\0\0", b"\xff\xff\xff\xff", b"FEA1\0")


class Reader(Protocol):
    @property
    def reading(self) -> Interpretation | None:
        """None until a stream has sent enough to tell."""

    def resume(self, position: Position) -> bool:
        """Skip to `position`. False if what lies before it is not what was read then."""

    def read(self, limit: int) -> Batch | None: ...

    def extent(self, position: Position) -> tuple[int, int]:
        """The records before `position` and, perhaps roughly, after it."""

    def describe(self) -> str: ...

    def close(self) -> None: ...


def open_part(
    part: Part, options: DecodeOptions, saved: Position | None, like: Layout | None = None
) -> Reader:
    """It is read as it was when `saved` was taken, or else as the part that it is `like`."""
    head, wanted = part.head(), options.format
    if wanted in ("parquet", "arrow") or (
        not wanted and (head.startswith(_ARROW) or _is_parquet(part))
    ):
        from nucleid.connectors.reader.files.table_reader import TableReader

        is_arrow = wanted == "arrow" or (not wanted and head.startswith(_ARROW))
        return TableReader(part, "arrow" if is_arrow else "parquet", options, saved, like)
    if wanted == "xlsx" or (head.startswith(ZIP) and is_workbook(part)):
        from nucleid.connectors.reader.rows.workbook import Sheet

        sheet = Sheet(part, options)
        format = wanted if wanted in ("matrix", "adjlist") else None
        options = replace(options, format=format, delimiter=",", encoding="utf-8")
        text = TextInput(sheet, "utf-8", f"the sheet {sheet.name!r}")
        return TextReader(text, ".csv", options, saved, like)
    return TextReader(TextInput(part, options.encoding), part.suffix, options, saved, like)


def _is_parquet(part: Part) -> bool:
    head = part.head()
    if not head.startswith(_PARQUET) or head[len(_PARQUET) :][:1].isspace():
        return False
    with part.open() as file:
        file.seek(-len(_PARQUET), os.SEEK_END)
        return file.read() == _PARQUET


class PartsReader:
    """The first part that has a record says how all are read."""

    def __init__(self, parts: list[Part], options: DecodeOptions, saved: Position | None) -> None:
        if options.skip:
            raise Unreadable("has several parts, so --skip-record names no one line; mend the part")
        self._parts, self._options = parts, options
        self._places = {part.name: place for place, part in enumerate(parts)}
        self._place = self._before = 0
        self._reader: Reader | None = None
        self.reading, self._description = self._judge(saved)
        self._stored = stored(self.reading.layout)
        if not saved and not options.columns:
            _check_partitions(parts[0], self.reading.layout, options)

    def resume(self, position: Position) -> bool:
        if (place := self._places.get(position.get("part", ""))) is None:
            return False
        while self._place < place:
            self._pass_part()
        if self._before != position["before"]:
            return False
        with _within(self._parts[place]):
            self._reader = self._open(self._parts[place])
            return self._reader.resume(position["at"])

    def read(self, limit: int) -> Batch | None:
        while self._place < len(self._parts):
            with _within(part := self._parts[self._place]):
                self._reader = self._reader or self._open(part)
                if (batch := self._reader.read(limit)) is not None:
                    return self._placed(batch, part)
            if self._place + 1 == len(self._parts):
                break
            self._pass_part()
        return None

    def extent(self, position: Position) -> tuple[int, int]:
        """Other parts are taken to have as many records to a byte as the open one."""
        place, reader = self._places.get(position.get("part", ""), 0), self._reader
        at = position.get("at", {})
        before, after = reader.extent(at) if reader else (0, 1)
        size = max(1, self._parts[min(self._place, len(self._parts) - 1)].size)
        passed, sizes = (
            sum(p.size for p in ps) for ps in (self._parts[:place], self._parts[place + 1 :])
        )
        whole = max(1, before + after)
        return before + passed * whole // size, after + -(-sizes * whole // size)

    def describe(self) -> str:
        return f"{len(self._parts):,} part{'s' * (len(self._parts) > 1)}, {self._description}"

    def close(self) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None

    def _judge(self, saved: Position | None) -> tuple[Interpretation, str]:
        """Every part is opened, so that one which does not belong stops the run at its start."""
        first: tuple[Interpretation, str] | None = None
        like = restored(saved["reading"], self._options) if saved and "part" in saved else None
        for part in self._parts:
            with _within(part), closing(open_part(part, self._options, None, like)) as reader:
                assert reader.reading is not None
                if first is None and (reader.extent({})[1] > reader.reading.layout.preamble):
                    first = reader.reading, reader.describe()
                    like = like or reader.reading.layout
        reading, description = first or (Interpretation(Layout("edges")), "all empty")
        return replace(reading, layout=like or reading.layout), description

    def _open(self, part: Part) -> Reader:
        return open_part(part, self._options, None, self.reading.layout)

    def _pass_part(self) -> None:
        self.close()
        part = self._parts[self._place]
        self._before = part.checksum(crc32(os.fsencode(part.name), self._before))
        self._place += 1

    def _placed(self, batch: Batch, part: Part) -> Batch:
        at = {key: value for key, value in batch.position.items() if key != "reading"}
        batch.position = {
            "part": part.name,
            "before": self._before,
            "at": at,
            "reading": self._stored,
        }
        batch.rejects = [replace(each, where=f"{part.name} {each.where}") for each in batch.rejects]
        for post in batch.events.posts:
            post.id = post.id if post.named else f"{part.name} {post.id}"
        return batch


def _check_partitions(part: Part, layout: Layout, options: DecodeOptions) -> None:
    """A column by which a table is partitioned stands only in the names of its folders."""
    keys = [step.partition("=")[0] for step in part.name.split("/")[:-1] if "=" in step]
    names = layout.header or []
    if not layout.mapping.has_ends or known_ends(names, options) or paired_names(names):
        return
    if key := next((key for key in keys if may_name_an_end(key) and key not in names), None):
        raise Unreadable(
            f"is partitioned by {key!r}, which may be an end of its edges but is in no file; "
            "write it without that partitioning, or name the ends with --field u= and --field v="
        )


@contextmanager
def _within(part: Part) -> Iterator[None]:
    try:
        yield
    except Unreadable as fault:
        raise Unreadable(f"has the part {part.name}, which {fault}") from None
