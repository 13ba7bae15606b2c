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

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import joined_cells
from nucleid.connectors.reader.rows.compression import MOST_DEFLATED, refuse_bomb
from nucleid.connectors.reader.rows.parts import CHUNK_BYTES, NAMED_FOR_EDGES, Part
from nucleid.connectors.reader.rows.xml_graphs import guarded_parser
from nucleid.core.base.column_names import named_ends

_ROWS_AT_ONCE: Final = 500
_MOST_ROWS: Final = 1 << 20  # Excel's own limit.
_WIDEST_WITH_GAPS: Final = 2048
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
            rows, made = islice(_unmerged(book[self.name]), _MOST_ROWS), 0
            while True:
                lines = []
                with warnings.catch_warnings(action="ignore"):
                    for row in islice(rows, _ROWS_AT_ONCE):
                        # One string may be shared by any number of cells.
                        refuse_bomb(
                            self._part.size, made := made + sum(map(len, row)), MOST_DEFLATED
                        )
                        lines.append(joined_cells(row) + "\n")
                if not lines:
                    return
                yield "".join(lines).encode()

    @contextmanager
    def _book(self) -> Iterator[Any]:
        with self._part.open() as file, _faults():
            with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                yield book


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs declare too few rows.
    fullest = 0
    for row in sheet.iter_rows(values_only=True):
        if len(row) > max(
            _WIDEST_WITH_GAPS, 16 * (fullest := max(fullest, len(row) - row.count(None)))
        ):
            raise Unreadable(
                "has a stray cell far to the right of its table; clear it, or save as CSV"
            )
        yield list(map(_text, row))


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
        [
            name
            for name in filled
            if any(named_ends(row) or _has_fields(row, options) for row in tops[name])
        ],
        [name for name in filled if NAMED_FOR_EDGES.search(name)],
    ):
        if len(names) == 1 and part.sheet is None:
            return names[0]
    raise Unreadable(
        f"is a workbook with the sheets {', '.join(map(repr, filled))}; "
        f"add one to the path, as in '.../{part.name}/{filled[0]}'"
    )


def _has_fields(row: list[str], options: DecodeOptions) -> bool:
    return not {path.lower() for path in options.fields.values()}.isdisjoint(map(str.lower, row))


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
