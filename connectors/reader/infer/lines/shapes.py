"""Tells DIMACS, Pajek, adjacency lists and matrices from a list of edges, by their first lines."""

import re
from collections.abc import Iterable, Sequence
from typing import Final

from nucleid.connectors.reader.faults import RecordError, Unreadable, question
from nucleid.connectors.reader.infer.lines.delimiters import find_delimiter
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import (
    SIGNS,
    WORDS,
    Row,
    adjacency_cells,
    cells_or_none,
    is_entry,
)
from nucleid.connectors.reader.rows.layout import PADDING, Layout, is_json, is_record
from nucleid.connectors.reader.rows.metis import find_metis_header

_DIMACS: Final = re.compile(r"p\s+(edges?|col|sp|max|min|asn|mat|tw|tdp|cep|ds|ocr)(\s+\d+){2,}$")
_PAJEK: Final = re.compile(r"\*(network\b|vertices\s+\d)", re.IGNORECASE)
_NOT_READ: Final = {
    r"(/\*.*\*/\s*)?(strict\s+)?(di)?graph\b[^\n]*\s*\{": "DOT",
    r"LEDA\.GRAPH": "LEDA",
    r"nodedef>": "GDF",
    r"dl[\s,]+n\s*=|dl\s*\n": "UCINET's DL",
    r">>(graph|sparse|digraph)6<<": "graph6",
    r"\(tlp ": "Tulip",
    r"\*node data|\*tie data": "VNA",
    r"(insert into|create table|drop table) ": "SQL",
}
_FEWEST_UNNAMED: Final = 4
_LINES: Final = 500
_WIDEST_ROW: Final = 10
_GLANCE: Final = 200


def find_shape(sample: Sequence[str], suffix: str, options: DecodeOptions) -> Layout | None:
    """None for anything else, such as a table."""
    wanted = options.format
    if wanted in ("dimacs", "pajek", "lgl"):
        return Layout(wanted)
    if wanted not in ("adjlist", "matrix") and (
        wanted not in (None, "csv", "tsv") or _is_told(options)
    ):
        return None
    sample = sample[: _first_record(sample) + _LINES]
    records = {n: line.strip(" \ufeff\x1a") for n, line in enumerate(sample) if is_record(line)}
    lines = [line.strip(PADDING) for line in records.values()]
    if not lines:
        return Layout(wanted) if wanted in ("adjlist", "matrix") else None
    if not wanted and (layout := _by_its_marks(sample, lines, suffix)):
        return layout
    if is_json(lines[0]) or (not wanted and _is_other_format(sample, lines, suffix, options)):
        return None
    is_listed = wanted == "adjlist" or (not wanted and _is_marked_adjlist(sample, lines, suffix))
    delimiter = options.delimiter or _delimiter(lines[:_GLANCE], suffix, is_listed)
    if is_listed:
        return _adjacency(lines, delimiter)
    rows = [cells_or_none(line, delimiter) or [""] for line in list(records.values())[:_GLANCE]]
    widest = max(map(len, rows))
    titles = next(place for place, row in enumerate(rows) if len(row) >= widest - 1 or place > 9)
    titles = titles if len(rows) > titles + 2 and not rows[titles][0] else 0
    if matrix := _matrix(rows[titles:], list(records)[titles], delimiter, wanted == "matrix"):
        return matrix
    if not wanted and _seem_lists(rows):
        raise question(
            "has rows of many lengths, which may list each vertex with its neighbours",
            {"--format adjlist": "if they do", "--columns u,v": "to read the first two columns"},
        )
    return None


def _first_record(sample: Sequence[str]) -> int:
    return next((number for number, line in enumerate(sample) if is_record(line)), 0)


def _is_told(options: DecodeOptions) -> bool:
    return bool(options.columns or options.fields.keys() - {"id"})


def _by_its_marks(sample: Sequence[str], lines: list[str], suffix: str) -> Layout | None:
    problem = next((line for line in lines if line.split()[:1] != ["c"]), "")
    if _DIMACS.match(problem):
        return Layout("dimacs")
    if _PAJEK.match(lines[0]):
        return Layout("pajek")
    for pattern, name in _NOT_READ.items():
        if re.match(pattern, "\n".join(lines[:3]), re.IGNORECASE):
            raise Unreadable(f"is {name}, which is not read; export it as CSV, GraphML or GML")
    headings = [line for line in sample if re.fullmatch(r"# \S+", line)]
    are_names = all(len(line.split()) <= 2 and not re.search(r"[,;|]", line) for line in lines)
    if sample[0] in headings and are_names and (len(headings) > 1 or suffix == ".lgl"):
        neighbours = {line.split()[0] for line in lines}
        are_single = all(len(line.split()) == 1 for line in lines)
        is_nested = len(headings) > 2 and sum(h[2:] in neighbours for h in headings) > 1
        if suffix == ".lgl" or are_single or (is_nested and not sample[1].startswith("#")):
            return Layout("lgl")
    return None


def _is_other_format(
    sample: Sequence[str], lines: list[str], suffix: str, options: DecodeOptions
) -> bool:
    if re.match(r"%+\s*(MatrixMarket|a?sym|bip)\b", sample[0].lstrip(PADDING), re.IGNORECASE):
        return True
    first = _first_record(sample)
    try:
        return bool(find_metis_header([x.strip(PADDING) for x in sample[first:]], suffix, options))
    except Unreadable:
        return False


def _is_marked_adjlist(sample: Sequence[str], lines: list[str], suffix: str) -> bool:
    is_by_networkx = len(sample) > 2 and sample[1].startswith("# GMT ")
    has_colons = all(re.match(r"[\w.-]+:(\s|$)", line) for line in lines)
    return suffix in (".adjlist", ".adj", ".adjacency") or is_by_networkx or has_colons


def _delimiter(lines: list[str], suffix: str, is_listed: bool) -> str:
    if is_listed:
        counts = {mark: sum(mark in line for line in lines) for mark in ("\t", ";", ",", "|")}
        spaced = sum(" " in line and not any(mark in line for mark in counts) for line in lines)
        return max(counts, key=counts.__getitem__) if max(counts.values()) > spaced else WORDS
    try:
        return find_delimiter(lines, suffix == ".csv")
    except Unreadable:
        return ";"  # As beside decimal commas. If it is no matrix, the question is put later.


def _adjacency(lines: list[str], delimiter: str) -> Layout:
    if any(line.endswith("}") for line in lines):
        raise Unreadable(
            "is a multi-line adjacency list, which is not read; write it with write_adjlist"
        )
    rows = [cells_or_none(line, delimiter) or [""] for line in lines[:_GLANCE]]
    is_colon = len(adjacency_cells(lines[0], delimiter)[0]) < len(rows[0][0])
    if not is_colon and (matrix := _matrix(rows, 0, delimiter, False)) and not matrix.header:
        return matrix  # igraph and others give `.adj` to a matrix.
    return Layout("adjlist", delimiter)


def _seem_lists(rows: list[Row]) -> bool:
    """Each row starts with another vertex, and its later cells name vertices too."""
    heads, widths = [row[0] for row in rows], set(map(len, rows))
    if not set(SIGNS).isdisjoint(heads):
        return False
    if len(set(heads)) < len(heads) or len(widths) < 3 - (1 in widths) or max(widths) < 3:
        return False
    later = [cell for row in rows for cell in row[2:]]
    known = {cell for row in rows for cell in row[:2]}
    is_ragged = len(widths) >= 3 or sum(len(row) == 1 for row in rows) > 1
    if len(widths) >= 3 and len(rows) >= _GLANCE and all(map(str.isdigit, [*heads, *later])):
        return True  # In a large graph, the top of the file shows few vertices twice.
    return is_ragged and "" not in later and 2 * sum(cell in known for cell in later) > len(later)


def _matrix(rows: list[Row], first: int, delimiter: str, is_wanted: bool) -> Layout | None:
    top, below = rows[0], rows[1:]
    heads = [row[0] for row in below]
    for names in (top[1:], top):  # With a corner cell, and without one as R writes it.
        is_labelled = len(names) > 1 and 1 < len(heads) <= len(names) == len(set(names))
        # R makes `X1` and `Ana.Li` of the column names `1` and `Ana Li`.
        if is_labelled and _are_entries(row[1:] for row in below):
            is_whole = len(heads) in (len(names), _GLANCE - 1) or len(names) > _GLANCE
            if is_whole and _fit(names, heads) and (len(names) > 2 or not top[0]):
                header = heads if len(heads) == len(names) else names
                return Layout("matrix", delimiter, labels=True, preamble=first + 1, header=header)
            if is_whole and set(names) == set(heads) and not top[0]:
                return Layout("matrix", delimiter, labels=True, preamble=first + 1, header=names)
    width = len(top)
    if len(rows) == 2 and width == len(below[0]) > _WIDEST_ROW and "".join(top).isdigit():
        cause = "has two long rows, which may list the first ends and the second; transpose it"
        raise question(cause, {"--columns u,v": "if they are two edges"})
    has_names = len(set(top)) == width and (not _are_entries([top]) or len(below) == width)
    body = below if has_names else rows
    is_square = len(body) == width or (len(body) < width and width >= _GLANCE - 1)
    if is_square and all(len(row) == width for row in body) and _are_entries(body):
        grid = [list(map(is_entry, row[: len(body)])) for row in body]
        is_mirrored = grid == [list(column) for column in zip(*grid, strict=True)]
        has_no_loops = not any(row[place] for place, row in enumerate(grid))
        are_bits = {cell for row in body for cell in row} <= {"0", "1", "0.0", "1.0"}
        is_plain = is_mirrored and (has_no_loops or are_bits)
        if is_wanted or (width >= _FEWEST_UNNAMED and (is_plain or (are_bits and has_no_loops))):
            names_ = top if has_names else None
            return Layout(
                "matrix", delimiter, preamble=first + has_names, header=names_, widest=width
            )
        if width > 2 and (has_no_loops or (width >= _FEWEST_UNNAMED and (are_bits or is_mirrored))):
            raise _matrix_question("is a square of numbers, which may be a matrix")
    has_row_names = (
        (is_wanted or not top[0]) and bool(below) and _are_entries(row[1:] for row in below)
    )
    if is_wanted:
        if not has_row_names:
            raise Unreadable(
                "is not square, and does not name its rows and columns; check --format"
            )
        return Layout("matrix", delimiter, labels=True, preamble=first + 1, header=top[1:])
    if has_row_names and width > 2 and len(below) > 2:
        cells = {cell for row in below for cell in row[1:3]}
        if cells <= {"", "0", "1", "0.0", "1.0"} or not any(head.isdigit() for head in heads):
            raise _matrix_question("has names for its rows and columns, and only numbers inside")
    return None


def _matrix_question(cause: str) -> Unreadable:
    readings = {"--format matrix": "to join rows to columns", "--columns u,v": "for a row an edge"}
    return question(cause, readings)


def _fit(names: Row, heads: Row) -> bool:
    def as_r_names_it(head: str) -> set[str]:
        return {head, f"X{head}", f"V{head}", re.sub(r"\W", ".", head)}

    return all(name in as_r_names_it(head) for name, head in zip(names, heads, strict=False))


def _are_entries(rows: Iterable[Row]) -> bool:
    try:
        for cell in {cell for row in rows for cell in row}:
            is_entry(cell)
    except RecordError:
        return False
    return True
