"""Works out a text file's layout (its format, delimiter, header and columns) from its first lines,
its name and the settings, so that users seldom have to describe a file.

`find_layout` is a first look, which `text_tables` then weighs against what the columns hold. A
position that stores no reading was taken on this look alone, so what it decides must not change.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Final

from nucleid.connectors.decoding.cells import WORDS, is_comment
from nucleid.connectors.decoding.columns import SIGNS, Columns
from nucleid.connectors.decoding.event_rules import shown
from nucleid.connectors.decoding.habits import Habits
from nucleid.connectors.decoding.names import named_ends
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files.column_names import (
    columns_from_header,
    names_posts,
    operation_words,
    prose_column,
)
from nucleid.connectors.files.delimiters import NAMES, cells_or_none, find_delimiter
from nucleid.connectors.files.faults import Unreadable
from nucleid.connectors.files.formats.metis import MetisHeader, find_metis_header
from nucleid.connectors.files.headers import Row, find_header

PADDING: Final = " \t\ufeff\x1a\x0c"
"""Ignored around a line: joined files leave byte-order marks, and DOS an end-of-file mark."""
HASHTAG: Final = re.compile(r"#[^\W\d_]")

_MATRIX_MARKET: Final = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
_KONECT: Final = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)", re.IGNORECASE)
_EXCEL_DELIMITER: Final = re.compile(r'"?sep=([\t -~])"?[,;]*$', re.IGNORECASE)
_OTHER_GRAPH_FORMAT: Final = re.compile(
    r"<(\?xml|!doctype|html|graphml|gexf)|\*vertices\b|(strict )?(di)?graph\b.*[\[{]$|creator \"",
    re.IGNORECASE,
)
_JSON: Final = re.compile(r'\{\s*("|\}|$)|\[\s*([{\[\]]|$)')
_DATE: Final = re.compile(r"\d{4}-\d\d-\d\d")
_ROLES: Final = ("op", "u", "v", "entities", "ts", "clock", "text", "id")
_ARROWS: Final = {"->", "--", "-", "=>", "<->", "→"}


@dataclass(frozen=True, slots=True)
class Layout:
    format: str
    delimiter: str = WORDS
    columns: Columns | None = None
    """None stands for `[+|-] u v [time]`."""
    labels: bool = False
    """Rows have extra columns as a rule, so these may hold anything."""
    preamble: int = 0
    """Lines before the first record: title, header, sizes."""
    header: Row | None = None
    widest: int | None = None
    """A row with more cells than this has a delimiter inside a name."""
    metis: MetisHeader | None = None
    prose: str | None = None
    """A column of sentences, in a table whose header does not say where the ends are."""
    habits: Habits = field(default_factory=Habits)
    fields: dict[str, str] = field(default_factory=dict)
    """As `--field` would give them, for JSON."""
    encoded_twice: bool = False
    hashtags: bool = False
    bare_na: bool = False
    """An NA that is not quoted is a missing value."""
    numbers_follow: bool = False
    """After the ids come numbers or attributes, so a word there is part of a name."""

    @property
    def holds_posts(self) -> bool:
        return self.columns is not None and (
            bool(self.columns.text) or self.columns.entities is not None
        )

    def is_comment(self, line: str) -> bool:
        return is_comment(line) and not (self.hashtags and HASHTAG.match(line))

    def describe(self, needs_time: bool, spelled: Callable[[str], str] = str) -> str:
        """`spelled` gives the user's name for one of our fields."""
        habits = self.habits
        notes = [f"{spelled(ours)} in {theirs!r}" for ours, theirs in self.fields.items()]
        notes += [f"{theirs!r} {ours}s" for theirs, ours in habits.ops.items()]
        notes += [f"times {habits.time_format}"] if habits.time_format else []
        notes += [f"entities parted at {habits.separator!r}"] if habits.separator else []
        return ", ".join([self._outline(needs_time, spelled), *notes])

    def _outline(self, needs_time: bool, spelled: Callable[[str], str]) -> str:
        if self.format == "events":
            return "JSON events, one on each line"
        if self.format in ("objects", "parquet", "arrow") and self.columns and self.header:
            roles = sorted(self.columns.roles.items(), key=lambda each: _ROLES.index(each[1]))
            named = (f"{spelled(ours)} in {self.header[place]!r}" for place, ours in roles)
            return ", ".join(["JSON objects" if self.format == "objects" else self.format, *named])
        if self.format not in ("edges", "csv", "tsv", "konect", "mtx"):
            return self.format
        columns = ",".join(map(spelled, str(self.columns or Columns()).split(",")))
        if needs_time and not self.columns:
            columns += ", and ts if there are three"
        if self.columns and self.columns.clock is not None:
            columns = f"{columns} with the time of day in column {self.columns.clock + 1}"
        header = f"header {shown(self.header)}" if self.header else "no header"
        delimiter = NAMES.get(self.delimiter, repr(self.delimiter))
        hint = f" (for posts, give --field text={self.prose})" if self.prose else ""
        return f"{self.format} separated by {delimiter}, {header}, columns {columns}{hint}"


def is_json(line: str) -> bool:
    """Unlike a first cell such as `[draft]`."""
    return _JSON.match(line) is not None


def is_record(line: str) -> bool:
    return bool(line.strip(PADDING + ",;")) and not is_comment(line.lstrip(PADDING))


def find_layout(sample: Sequence[str], suffix: str, options: DecodeOptions) -> Layout:
    """`sample` is the first lines. Raises `Unreadable` rather than guess."""
    named = Columns.named(options.columns) if options.columns else None
    wanted = options.format
    if wanted in ("json", "jsonl"):
        return Layout("jsonl")
    lines = [line.strip(PADDING) for line in sample]
    records = {number: line for number, line in enumerate(lines) if is_record(line)}
    first = next(iter(records), len(lines))
    comments = [line for line in lines[:first] if line]
    if wanted == "mtx" or (not wanted and any(map(_MATRIX_MARKET.match, comments))):
        return _matrix_market(comments, records, named)
    if wanted == "konect" or (not wanted and any(map(_KONECT.match, comments))):
        return _konect(comments, records, named)
    if not records:
        return Layout(wanted or "edges", columns=named)
    if not is_json(lines[first]) and (posts := _table_of_posts(sample, first, options)):
        return posts
    if metis := find_metis_header(lines[first:], suffix, options):
        return Layout("metis", preamble=first + 1, metis=metis)
    if not wanted and _OTHER_GRAPH_FORMAT.match(lines[first]):
        raise Unreadable("looks like GML or DOT; give --format gml, or export its edges as CSV")
    plain = {number: sample[number] for number, line in records.items() if not is_json(line)}
    if len(plain) * 2 <= len(records) or (first not in plain and '"' in lines[first]):
        return Layout("events", options.delimiter or WORDS, named)
    return _table(plain, comments, suffix, options)


def first_row_of(sample: Sequence[str], first: int, options: DecodeOptions) -> tuple[Row, str, int]:
    """Its cells, its delimiter and its number, judged by that row alone."""
    delimiter = options.delimiter or {"tsv": "\t"}.get(options.format or "")
    if declared := _EXCEL_DELIMITER.match(sample[first].strip(PADDING)):
        delimiter, first = delimiter or declared[1], first + 1
    top = "".join(sample[first : first + 1]).lstrip("\ufeff")
    named = options.columns and "text" in options.columns
    if not delimiter:
        marks = [mark for mark in NAMES if mark != WORDS and mark in top]
        widths = {mark: len(cells_or_none(top, mark) or top.split(mark)) for mark in marks}
        fitting = [mark for mark in marks if named and widths[mark] >= len(options.columns or ())]
        delimiter = next(iter(fitting), max(marks, key=widths.__getitem__, default=","))
    return cells_or_none(top, delimiter) or [], delimiter, first


def _table_of_posts(sample: Sequence[str], first: int, options: DecodeOptions) -> Layout | None:
    """Text holds every kind of delimiter, so here the first row alone says which is in use."""
    names, delimiter, first = first_row_of(sample, first, options)
    named = options.columns and "text" in options.columns
    format_ = "tsv" if delimiter == "\t" else "csv"
    if named:
        has_header = "text" in map(str.lower, names) if options.header is None else options.header
        if not has_header:
            return Layout(format_, delimiter, Columns.named(options.columns or ()), preamble=first)
    elif options.header is False or not names_posts(names, options):
        return None
    rows = [cells for line in sample[first + 1 :] if (cells := cells_or_none(line, delimiter))]
    columns = columns_from_header(names, rows, options)
    is_asked = named or "text" in options.fields
    if not is_asked and rows and not any(" " in cell for row in rows for cell in row):
        return None  # The first row may be an edge, at a vertex called "text".
    widest = None if named else len(names)
    return Layout(format_, delimiter, columns, preamble=first + 1, header=names, widest=widest)


def _matrix_market(comments: list[str], records: dict[int, str], named: Columns | None) -> Layout:
    if any(_MATRIX_MARKET.match(line) and "array" in line.lower() for line in comments):
        raise Unreadable("is a dense Matrix Market array; save it in coordinate form")
    number, line = next(iter(records.items()), (0, ""))
    sizes = line.split()
    if len(sizes) != 3 or not all(size.isdecimal() for size in sizes):
        raise Unreadable(
            f"has {shown(line)} where Matrix Market gives rows, columns and entries; "
            "for a plain edge list, give --format edges"
        )
    if sizes[0] != sizes[1]:
        raise Unreadable(
            f"is a {sizes[0]} by {sizes[1]} matrix, so row 1 and column 1 are different things; "
            "to take them as one vertex, give --format edges --header --columns u,v"
        )
    return Layout("mtx", columns=named or Columns(), preamble=number + 1)


def _konect(comments: list[str], records: dict[int, str], named: Columns | None) -> Layout:
    banner = next(filter(None, map(_KONECT.match, comments)), None)
    structure, weights = (banner[1].lower(), banner[2].lower()) if banner else ("", "")
    if structure == "bip":
        raise Unreadable(
            "is a bipartite KONECT network, so 1 on the left and 1 on the right are different "
            "things; to take them as one vertex, give --format edges"
        )
    thirds = {word for line in records.values() for word in line.split()[2:3]}
    has_weights = weights.endswith(("signed", "weighted")) and weights != "unweighted"
    is_dynamic = weights == "dynamic" or (
        not has_weights and bool(thirds & {"+1", "-1"}) and thirds <= {"+1", "1", "-1"}
    )
    columns = named or Columns(ts=3, op=2 if is_dynamic else None)
    return Layout("konect", columns=columns, preamble=min(records, default=0))


def _table(
    lines: dict[int, str], comments: list[str], suffix: str, options: DecodeOptions
) -> Layout:
    preamble = 0
    delimiter = options.delimiter or {"tsv": "\t", "edges": WORDS}.get(options.format or "")
    if declared := _EXCEL_DELIMITER.match(lines[min(lines)]):
        preamble = min(lines) + 1
        del lines[min(lines)]
        delimiter = delimiter or declared[1]
    is_csv = options.format == "csv" or suffix == ".csv"
    delimiter = delimiter or find_delimiter(list(lines.values()), is_csv)
    numbered = {
        number: cells
        for number, line in lines.items()
        if (cells := cells_or_none(line.lstrip("\ufeff"), delimiter))
    }
    format_ = {WORDS: "edges", "\t": "tsv"}.get(delimiter, "csv")
    rows = list(numbered.values())
    place = find_header(rows, options, words=delimiter == WORDS)
    if place is None:
        columns = _headerless_columns(rows, comments, delimiter, options)
        return Layout(format_, delimiter, columns, _usual_width(rows) > 2, preamble)
    header, below = rows[place], rows[place + 1 :]
    names = ["", *header] if _has_row_numbers(header, below, lines) else header
    is_plain = options.columns or named_ends(names, options) or names_posts(names, options)
    return Layout(
        format_,
        delimiter,
        columns_from_header(names, below, options),
        preamble=list(numbered)[place] + 1,
        header=header,
        widest=None if options.columns else max(len(names), _usual_width(below)),
        prose=None if is_plain else prose_column(names, below),
    )


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) - (row[0] in SIGNS) for row in rows)
    return max(widths, key=lambda width: (widths[width], -width), default=0)


def _has_row_numbers(header: Row, rows: Sequence[Row], lines: dict[int, str]) -> bool:
    """R numbers the rows, in a quoted column that the header leaves out."""
    return any(line.startswith('"1"') for line in lines.values()) and all(
        len(row) == len(header) + 1 and row[0] == str(number)
        for number, row in enumerate(rows, start=1)
    )


def _headerless_columns(
    rows: Sequence[Row], comments: list[str], delimiter: str, options: DecodeOptions
) -> Columns | None:
    if options.columns:
        return Columns.named(options.columns)
    width = _usual_width(rows)
    # SNAP names its columns in the last comment.
    names = cells_or_none(comments[-1].lstrip("#% "), delimiter) if comments else None
    if names and len(names) == width and named_ends(names, options):
        return columns_from_header(names, rows, options)
    if width < 3:
        return None
    full_rows = [row for row in rows if len(row) == width]
    table = [{cell.lower() for cell in column} for column in zip(*full_rows, strict=True)]
    if not table or table[0] & set(SIGNS):
        return None
    operations = operation_words(options)
    if table[0] <= operations:
        return Columns(u=1, v=2, op=0, ts=3 if width == 4 and options.needs_time else None)
    if table[1] <= _ARROWS:
        return Columns(u=0, v=2)
    if all(map(_DATE.match, table[0])):
        raise Unreadable("has dates in its first column; give --columns, as in --columns ts,u,v")
    for place, values in enumerate(table[2:], start=2):
        if values <= operations and values != {"add"}:
            raise Unreadable(
                f"seems to have operations in column {place + 1}; give --columns "
                f"{Columns(op=place)} to apply them, or --columns u,v to ignore them"
            )
    return None
