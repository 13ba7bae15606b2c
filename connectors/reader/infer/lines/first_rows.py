"""Knows the first rows that programs write and that look like an edge: numbered columns, names that
make a pair, and the counts of vertices and edges.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Final

from nucleid.connectors.reader.faults import choices, question, shown
from nucleid.connectors.reader.infer.names import known_ends
from nucleid.connectors.reader.infer.profile import (
    ROWS_THAT_SHOW_A_HABIT,
    SAMPLE_ROWS,
    ColumnProfile,
)
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import DELIMITERS, NO_VALUE, WORDS, Row, cells_or_none
from nucleid.connectors.reader.rows.layout import Layout
from nucleid.core.base.column_names import paired_names

_NUMBERED: Final = re.compile(r"(V|X|Var|_c|column_?|col_?|f|field_?|)(\d+)", re.IGNORECASE)
_MOST_TITLE_ROWS: Final = 10
_READINGS: Final = {"--header": "to skip it", "--no-header": "if it is an edge"}


def is_surely_header(lines: Sequence[str], options: DecodeOptions) -> bool:
    """`lines` are records. The first alone says which delimiter is meant."""
    marks = [mark for mark in DELIMITERS if mark != WORDS and mark in lines[0]]
    widest = max(marks, key=lambda mark: len(cells_or_none(lines[0], mark) or ()), default=WORDS)
    delimiter = options.delimiter or ("\t" if options.format == "tsv" and "\t" in marks else widest)
    rows = [cells_or_none(line.lstrip("\ufeff"), delimiter) or [] for line in lines]
    if len(rows) < 2 or known_ends(top := rows[0], options):
        return False
    below = [row for row in rows[1:] if row and row != top]
    cells, names = {cell for row in below for cell in row}, top[1:] if top[:1] == [""] else top
    numbered = [_NUMBERED.fullmatch(name) for name in names]
    if len(names) < 2 or not below:
        return False
    has_index = len(below[0]) == len(top) > 2 and not top[0] and all(row[0] for row in below)
    are_names = all(name[:1].isalpha() and name not in cells for name in names)
    if has_index and are_names:  # pandas gives its index no name.
        return True
    if all(numbered) and len(stems := {found[1] for found in numbered if found}) == 1:
        stem, numbers = stems.pop(), [int(found[2][:9]) for found in numbered if found]
        if numbers not in ([*range(len(names))], [*range(1, len(names) + 1)]):
            return False
        if stem:
            return not any(re.fullmatch(rf"{stem}\d+", cell, re.IGNORECASE) for cell in cells)
        if len(below[0]) == len(top) + 1 and lines[0].startswith("  "):  # As pandas prints.
            return ColumnProfile(0, "", [row[0] for row in below]).is_serial
        is_unlike = [
            not any(row[place].isdigit() for row in below if place < len(row))
            for place in range(len(top))
        ]
        return numbers[0] == 0 and (not top[0] or all(is_unlike[:2]) or any(is_unlike[2:]))
    shapes = {re.sub(r"\d+", "0", cell) for cell in cells}
    coded = [re.sub(r"\d+", "0", name) for name in names if re.search(r"\d", name)]
    if shapes.intersection(coded) or ((coded or delimiter == WORDS) and len(names) < 3):
        return False
    if top.count("") == 1 and top[-1] and {*top} - {""} == {row[top.index("")] for row in below}:
        return True  # A matrix whose row names are not in its first column.
    firsts, seconds = (
        ColumnProfile(0, "", [row[at] for row in below if at < len(row)]) for at in (0, 1)
    )
    is_over_numbers = (firsts.is_number or firsts.is_date) and not seconds.is_number
    are_words = all(len(name) > 2 and not re.search(r"\d", name) for name in top)
    has_rows = len(below) >= ROWS_THAT_SHOW_A_HABIT and delimiter != WORDS
    if are_words and has_rows and firsts.is_number and seconds.is_number and not cells & {*top}:
        return True
    if (
        delimiter != WORDS
        and len(top) > 2
        and all(name[:1].isalpha() for name in top)
        and is_over_numbers
        and not cells & {*top}
    ):
        return len(below) > 1
    pairs = paired_names(top)
    is_as_wide = len(top) >= max(map(len, below)) >= len(top) - 1
    return is_as_wide and any(not {top[u], top[v]} & cells for u, v in pairs)


def title_lines(lines: Sequence[str], options: DecodeOptions) -> int:
    """How many lines come before a header that is wider than they are, with a word over numbers."""
    marks = options.delimiter or [mark for mark in ",;\t" if mark in lines[-1]]
    if len(marks) != 1 or options.header is False:
        return 0
    rows = [cells_or_none(line, marks[0]) or [] for line in lines[: _MOST_TITLE_ROWS + 20]]
    width = len(rows[-1])
    place = next(place for place, row in enumerate(rows) if len(row) >= width)
    top, *below = (row for row in rows[place:] if len(row) == width)
    if not (0 < place <= _MOST_TITLE_ROWS and len(below) > 1 and rows[place] is top):
        return 0
    columns = (ColumnProfile(at, "", [row[at] for row in below]) for at in range(width))
    quantities = [top[each.place] for each in columns if each.is_number or each.is_date]
    are_named = all(name[:1].isalpha() and name not in NO_VALUE for name in quantities)
    return place if quantities and are_named and all(top[-2:]) else 0


def check_first_row(
    rows: Sequence[Row], layout: Layout, all_rows: Callable[[], Iterable[Row]]
) -> list[str]:
    """For a table that seems to have no header. Returns doubts, or raises a question."""
    if len(rows) < 3 or len(rows[0]) < 2:
        return []
    top, below = rows[0], rows[1:]
    ids = {cell for row in below for cell in row[:2]}
    if all(cell.isdecimal() and len(cell) < 19 for cell in (*top, *ids)):
        is_numbering = top == [str(place) for place in range(len(top))]
        if is_numbering and layout.delimiter != WORDS and not {"0", "1"} & {*below[0][:2]}:
            return [f"the row {shown(top)} may be pandas' column names; {choices(_READINGS)}"]
        if len(top) == 2 or (len(top) == 3 and (top[0] == top[1] or len(below[0]) == 2)):
            return _check_counts(top, below, set(map(int, ids)), all_rows)
        return []
    if layout.delimiter == WORDS or ids & set(top) or len(below) < ROWS_THAT_SHOW_A_HABIT:
        return []
    for place, cell in enumerate(top):
        values = Counter(row[place] for row in below if place < len(row))
        if values and cell not in values and min(values.values()) > 1 and cell[:1].isalpha():
            cause = f"has the row {shown(top)}, which may be a header, as it is unlike the rest"
            raise question(cause, _READINGS)
    return []


def _check_counts(
    top: Row, below: Sequence[Row], ids: set[int], all_rows: Callable[[], Iterable[Row]]
) -> list[str]:
    vertices, edges = int(top[0]), int(top[-1] if top[0] == top[1] else top[1])
    if max(ids) > vertices or (0 in ids and vertices in ids) or edges < len(below) / 2:
        return []
    cause = f"starts with {shown(' '.join(top))}, which may count its vertices and edges"
    is_whole = len(below) < SAMPLE_ROWS - 1
    count = sum(1 for _ in all_rows()) - 1
    if count < 0 and not (is_whole and len(below) == edges):  # A pipe cannot be counted.
        return [f"the input {cause}; {choices(_READINGS)}"] if edges > vertices else []
    if count >= 0 and count not in (edges, 2 * edges):
        return []
    if {vertices, edges} <= ids and len(top) == len(below[0]) and edges < ROWS_THAT_SHOW_A_HABIT:
        return [f"the input {cause}; {choices(_READINGS)}"] if count == edges > 2 else []
    raise question(cause, _READINGS)
