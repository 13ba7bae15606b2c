"""Recasts one sheet of an Excel workbook as CSV, a row at a time."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time
from itertools import islice
from typing import IO, Any, Final
from xml.parsers import expat

import openpyxl  # type: ignore[import-untyped, import-not-found, unused-ignore]

from nucleid.connectors.decoding.cells import joined_cells
from nucleid.connectors.decoding.names import named_ends
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files.compression import MOST_DEFLATED, refuse_bomb
from nucleid.connectors.files.faults import Unreadable
from nucleid.connectors.files.formats.xml_graphs import guarded_parser
from nucleid.connectors.files.parts import CHUNK_BYTES, NAMED_FOR_EDGES, Part

_ROWS_AT_ONCE: Final = 500
_MOST_ROWS: Final = 1 << 20  # Excel's own limit.
_TITLE_ROWS: Final = 10
_MERGED_DOWN: Final = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_DIGITS_KEPT: Final = 10**15


class Sheet:
    def __init__(self, part: Part, options: DecodeOptions) -> None:
        self._part = part
        with part.open() as file, _faults():
            self.size = _checked_size(file, part.size)
        """A rough guess at the length of the text, by which to show progress."""
        with self._book() as book:
            self.name = _chosen(book, part, options)

    def chunks(self) -> Generator[bytes, None, None]:
        with self._book() as book:
            rows = islice(_unmerged(book[self.name]), _MOST_ROWS)
            while True:
                with warnings.catch_warnings(action="ignore"):
                    block = list(islice(rows, _ROWS_AT_ONCE))
                if not block:
                    return
                yield "".join(joined_cells(row) + "\n" for row in block).encode()

    @contextmanager
    def _book(self) -> Iterator[Any]:
        with self._part.open() as file, _faults():
            with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                yield book


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs declare too few rows.
    return (list(map(_text, row)) for row in sheet.iter_rows(values_only=True))


def _unmerged(sheet: Any) -> Iterator[list[str]]:
    """A cell that is merged down a column, as pandas writes a group, stands in each of its rows."""
    last_rows: dict[int, dict[int, int]] = {}
    with sheet._get_source() as source:  # openpyxl lists merged cells only if it loads all.
        rest = b""
        while chunk := source.read(CHUNK_BYTES):
            for letters, top, bottom in _MERGED_DOWN.findall(rest + chunk):
                place = openpyxl.utils.column_index_from_string(letters.decode()) - 1
                last_rows.setdefault(int(top), {})[place] = int(bottom)
            rest = chunk[-64:]
    carried: dict[int, tuple[str, int]] = {}
    for number, row in enumerate(_rows(sheet), start=1):
        for place, (value, bottom) in carried.items():
            if number <= bottom and place < len(row):
                row[place] = value
        for place, bottom in last_rows.get(number, {}).items():
            carried[place] = "".join(row[place : place + 1]), bottom
        yield row


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell)) if abs(cell) < _DIGITS_KEPT else f"{cell:e}"
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return "" if cell is None else str(cell)


def _chosen(book: Any, part: Part, options: DecodeOptions) -> str:
    with warnings.catch_warnings(action="ignore"):
        tops = {sheet.title: list(islice(_rows(sheet), _TITLE_ROWS)) for sheet in book.worksheets}
    if part.sheet in tops:
        return str(part.sheet)
    filled: list[str] = [name for name, top in tops.items() if any(map(any, top))] or list(tops)
    for names in (
        filled,
        [name for name in filled if any(named_ends(row, options) for row in tops[name])],
        [name for name in filled if NAMED_FOR_EDGES.search(name)],
    ):
        if len(names) == 1 and part.sheet is None:
            return names[0]
    raise Unreadable(
        f"is a workbook with the sheets {', '.join(map(repr, filled))}; "
        f"add one to the path, as in '.../{part.name}/{filled[0]}'"
    )


class _Begun(Exception):
    """The first element has come, so no entity can be declared any more."""


def _checked_size(file: IO[bytes], packed: int) -> int:
    """openpyxl holds a workbook's strings whole, and expands entities, so look before it does."""

    def begun(*_: object) -> None:
        raise _Begun

    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        refuse_bomb(packed, sum(each.file_size for each in members), MOST_DEFLATED)
        for each in members:
            if each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("Excel does not compress in this way")
            parser = guarded_parser()
            parser.StartElementHandler = begun
            with archive.open(each) as member:
                try:
                    while chunk := member.read(CHUNK_BYTES):
                        parser.Parse(chunk)
                except (_Begun, expat.ExpatError):  # The second is a picture, say.
                    continue
    return max(each.file_size for each in members) // 6


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except (Unreadable, MemoryError):
        raise
    except Exception as fault:  # openpyxl lets through whatever a damaged file causes.
        cause = " ".join(str(fault).split())[:200]
        raise Unreadable(f"cannot be read as a workbook ({cause}); save it again") from None
