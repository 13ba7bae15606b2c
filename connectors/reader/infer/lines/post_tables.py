"""Finds a table of posts in a text. Their words hold every delimiter, and may start like a comment,
so the ways of `delimiters` and `headers` do not serve.
"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Final

from nucleid.connectors.reader.infer.lines.delimiters import (
    Records,
    declared_delimiter,
    whole_records,
)
from nucleid.connectors.reader.infer.names import find_column
from nucleid.connectors.reader.infer.posts import names_a_text
from nucleid.connectors.reader.infer.profile import ColumnProfile, Sample, kinship
from nucleid.connectors.reader.infer.roles import guess_posts
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import (
    DELIMITERS,
    SIGNS,
    WHOLE_LINE,
    WORDS,
    Row,
    cells_of_post,
    cells_or_none,
    is_comment,
)
from nucleid.connectors.reader.rows.layout import Layout
from nucleid.core.base.column_names import words_of

_MAY_BE_TEXT: Final = re.compile(r"[^\W\d_]\W? \S+ \S|[^\0-\x7f]|text", re.IGNORECASE)
_GLANCE: Final = 200
_MOST_TITLE_ROWS: Final = 10
_FIT: Final = 0.8
"""The share of rows that must fit under the first. Some are always broken."""


def table_of_posts(
    sample: Sequence[str], options: DecodeOptions, heeds_prose: bool
) -> Layout | None:
    has_ends = options.kind in ("edge", "action") or "u" in (options.columns or ())
    if has_ends or not (options.kind or options.columns or options.format in (None, "csv", "tsv")):
        return None
    records, declared, _ = declared_delimiter(whole_records(sample))
    glance = dict(islice(records.items(), _GLANCE))
    # Comments above edges are sentences too.
    glance = {n: line for n, line in glance.items() if not is_comment(line)} or glance
    if not glance or not (
        options.kind or options.columns or _MAY_BE_TEXT.search("\n".join(glance.values()))
    ):
        return None
    delimiter, top = _cut(glance, declared, options)
    top = min(records) if options.columns == ("text",) else top
    rows = [
        cells_of_post(line, delimiter) or [] for number, line in records.items() if number >= top
    ]
    first, below = rows[0], [row for row in rows[1:] if row]
    has_header = _is_header(first, below, options) if options.header is None else options.header
    names, body = (first, below) if has_header else (None, [first, *below])
    is_asked = bool(options.kind or options.columns)
    if not is_asked and (_is_no_text(body, delimiter) or not (names or heeds_prose)):
        return None
    if (mapping := guess_posts(Sample(names, body), options, heeds_prose)) is None:
        return None
    widest = None if options.columns else len(first) if names else max(map(len, body))
    format = "tsv" if delimiter == "\t" else "csv"
    return Layout(format, delimiter, mapping, False, top + has_header, names, widest)


def _cut(records: Records, declared: str | None, options: DecodeOptions) -> tuple[str, int]:
    """The delimiter, and the number of the first row that is no title."""
    given = options.delimiter or {"tsv": "\t"}.get(options.format or "", declared)
    cuts = []
    for mark in [given] if given else [mark for mark in DELIMITERS if mark != WORDS]:
        rows = {number: cells_of_post(line, mark) or [] for number, line in records.items()}
        usual = max(sorted(map(len, rows.values()))[len(rows) // 2], 2)
        tops = [(n, row) for n, row in islice(rows.items(), _MOST_TITLE_ROWS) if len(row) > 1]
        named = [n for n, row in tops if _names_posts(row, options)]
        wide = [n for n, row in tops if len(row) >= usual]
        if not (top := (named or wide)[:1]):
            continue
        width, below = len(rows[top[0]]), [row for n, row in rows.items() if n >= top[0]]
        fit = sum(1 < len(row) <= max(width, usual) for row in below) / len(below)
        # In a sentence, a comma has a space after it.
        is_punctuation = not any(re.search(re.escape(mark) + r"\S", x) for x in records.values())
        is_asked = given or width >= len(options.columns or ()) > 1
        if named or (fit >= _FIT and not is_punctuation) or (is_asked and fit > 0.5):
            # With no header to show where the table starts, an odd first row is no title.
            is_titled = named or _is_header(rows[top[0]], below[1:], options)
            cuts.append(
                (bool(named), fit, mark == "\t", width, mark, top[0] if is_titled else min(rows))
            )
    return max(cuts)[-2:] if cuts else (given or WHOLE_LINE, min(records))


def _names_posts(row: Row, options: DecodeOptions) -> bool:
    role = "entities" if "entities" in options.fields else "text"
    return all(find_column(row, path) is not None for path in options.paths(role))


def _is_header(first: Row, below: list[Row], options: DecodeOptions) -> bool:
    if options.columns or _names_posts(first, options) or options.kind:
        return not options.columns or any(
            cell.lower() in ("text", *options.columns) for cell in first
        )
    cells = [ColumnProfile(0, "", [cell]) for cell in first]
    if any(names_a_text(each.cells[0]) and len(words_of(each.cells[0])) < 3 for each in cells):
        return not any(each.is_date for each in cells)
    if any(each.is_prose or each.is_date for each in cells):
        return False
    recurs = any(
        row[at : at + 1] == [cell] for at, cell in enumerate(first) if cell for row in below
    )
    return len(first) > 1 and not recurs and not any(each.is_number for each in cells)


def _is_no_text(rows: list[Row], delimiter: str) -> bool:
    """Whether these are edges after all: at a vertex called "text", or with words after the ids."""
    if rows and all(cell.isascii() and " " not in cell for row in rows for cell in row):
        return True
    if delimiter != WHOLE_LINE:
        return False
    words = Sample(None, [cells_or_none(row[0], WORDS) or row[0].split() for row in rows if row])
    is_grid = len(rows) > 2 and len(set(map(len, words.rows))) == 1 and len(words.columns) > 1
    return is_grid or kinship(words[0], words[1]) > 0.5 or words[0].mostly(SIGNS.__contains__)
