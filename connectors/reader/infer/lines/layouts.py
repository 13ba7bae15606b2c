"""A first look at a text, which gives its format, delimiter and header, and a guess from names.

A position that stores no reading was taken on this look alone.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from nucleid.connectors.reader.faults import Unreadable, shown
from nucleid.connectors.reader.infer.lines.delimiters import (
    Records,
    declared_delimiter,
    find_delimiter,
)
from nucleid.connectors.reader.infer.lines.headers import find_header, operation_words
from nucleid.connectors.reader.infer.lines.post_tables import table_of_posts
from nucleid.connectors.reader.infer.names import known_ends
from nucleid.connectors.reader.infer.profile import Sample
from nucleid.connectors.reader.infer.roles import guess_edges
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import SIGNS, WORDS, Row, cells_or_none
from nucleid.connectors.reader.rows.layout import PADDING, Layout, is_json, is_record
from nucleid.connectors.reader.rows.metis import find_metis_header

_MATRIX_MARKET: Final = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
_KONECT: Final = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)", re.IGNORECASE)
_OTHER_GRAPH_FORMAT: Final = re.compile(
    r"<(\?xml|!doctype|html|graphml|gexf)|\*vertices\b|(strict )?(di)?graph\b.*[\[{]$|creator \"",
    re.IGNORECASE,
)
_DATE: Final = re.compile(r"\d{4}-\d\d-\d\d")
_ARROWS: Final = {"->", "--", "-", "=>", "<->", "→"}


def find_layout(
    sample: Sequence[str], records: Records, suffix: str, options: DecodeOptions, heeds_prose: bool
) -> Layout:
    """`records` are the lines of `sample` that count. Raises `Unreadable` rather than guess."""
    named, wanted = Mapping.of_columns(options.columns), options.format
    if wanted in ("json", "jsonl"):
        return Layout("jsonl")
    lines = [line.strip(PADDING) for line in sample]
    first = next((number for number, line in enumerate(sample) if is_record(line)), len(lines))
    comments, bare = list(filter(None, lines[:first])), {n: lines[n] for n in records}
    if wanted == "mtx" or (not wanted and any(map(_MATRIX_MARKET.match, comments))):
        return _matrix_market(comments, bare, named)
    if wanted == "konect" or (not wanted and any(map(_KONECT.match, comments))):
        return _konect(comments, bare, named)
    if not records:
        return Layout(wanted or "edges", mapping=named)
    top = bare[min(records)]
    if not is_json(top) and (posts := table_of_posts(sample, options, heeds_prose)):
        return posts
    if first < len(lines) and (metis := find_metis_header(lines[first:], suffix, options)):
        return Layout("metis", preamble=first + 1, metis=metis)
    if not wanted and _OTHER_GRAPH_FORMAT.match(top):
        raise Unreadable("looks like GML or DOT; give --format gml, or export its edges as CSV")
    plain = {number: line for number, line in records.items() if not is_json(bare[number])}
    if len(plain) * 2 <= len(records) or (is_json(top) and '"' in top):
        return Layout("events", options.delimiter or WORDS, named)
    return _table(plain, comments, suffix, options)


def _matrix_market(comments: list[str], records: Records, named: Mapping) -> Layout:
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
    return Layout("mtx", mapping=replace(named, loose=False), preamble=number + 1)


def _konect(comments: list[str], records: Records, named: Mapping) -> Layout:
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
    mapping = Mapping(ts=3, op=2 if is_dynamic else None) if named.loose else named
    return Layout("konect", mapping=mapping, preamble=min(records, default=0))


def _table(lines: Records, comments: list[str], suffix: str, options: DecodeOptions) -> Layout:
    lines, declared, preamble = declared_delimiter(lines)
    delimiter = options.delimiter or {"tsv": "\t", "edges": WORDS}.get(
        options.format or "", declared
    )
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
        return Layout(
            format_, delimiter, columns or Mapping(loose=True), _usual_width(rows) > 2, preamble
        )
    header, below = rows[place], rows[place + 1 :]
    names = ["", *header] if _has_row_numbers(header, below, lines) else header
    mapping, preamble = guess_edges(Sample(names, below), options), list(numbered)[place] + 1
    widest = None if options.columns else max(len(names), _usual_width(below))
    return Layout(format_, delimiter, mapping, False, preamble, header, widest)


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) - (row[0] in SIGNS) for row in rows)
    return max(widths, key=lambda width: (widths[width], -width), default=0)


def _has_row_numbers(header: Row, rows: Sequence[Row], lines: Records) -> bool:
    """R numbers the rows, in a quoted column that the header leaves out."""
    return any(line.startswith('"1"') for line in lines.values()) and all(
        len(row) == len(header) + 1 and row[0] == str(number)
        for number, row in enumerate(rows, start=1)
    )


def _headerless_columns(
    rows: Sequence[Row], comments: list[str], delimiter: str, options: DecodeOptions
) -> Mapping | None:
    if options.columns:
        return Mapping.of_columns(options.columns)
    width = _usual_width(rows)
    # SNAP names its columns in the last comment.
    names = cells_or_none(comments[-1].lstrip("#% "), delimiter) if comments else None
    if names and len(names) == width and known_ends(names, options):
        return guess_edges(Sample(names, rows), options)
    if width < 3:
        return None
    full_rows = [row for row in rows if len(row) == width]
    table = [{cell.lower() for cell in column} for column in zip(*full_rows, strict=True)]
    if not table or table[0] & set(SIGNS):
        return None
    operations = operation_words(options)
    if table[0] <= operations:
        return Mapping(u=1, v=2, op=0, ts=3 if width == 4 and options.needs_time else None)
    if table[1] <= _ARROWS:
        return Mapping(u=0, v=2)
    if all(map(_DATE.match, table[0])):
        raise Unreadable("has dates in its first column; give --columns, as in --columns ts,u,v")
    for place, values in enumerate(table[2:], start=2):
        if values <= operations and values != {"add"}:
            raise Unreadable(
                f"seems to have operations in column {place + 1}; give --columns "
                f"{Mapping(op=place).as_columns()} to apply them, or --columns u,v to ignore them"
            )
    return None
