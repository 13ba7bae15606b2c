"""Cutting a line of text into cells, and what programs write in them.

The `csv` module will not do: it cannot tell a quoted cell, which is kept exactly, from a bare one,
which is trimmed, and it lets one unbalanced quote swallow the lines that follow.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from typing import Final

from nucleid.connectors.reader.faults import RecordError, shown

WORDS: Final = " "
"""The delimiter that stands for any run of spaces and tabs."""
WHOLE_LINE: Final = "\n"
"""The delimiter of a text that has one post on each line."""
DELIMITERS: Final = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", WORDS: "spaces"}
SIGNS: Final = ("+", "-")
NO_VALUE: Final = frozenset(
    ("\\N", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", "NaN", "nan", "(null)")
)
"""What programs write where a value is missing. Most of these can also be names."""

Row = list[str]

_FLOAT: Final = re.compile(r"-?\d{1,20}(\.0+|,00?|(\.\d{1,30})?[eE]\+?\d\d)", re.ASCII)
_EXACT_IN_A_FLOAT: Final = 2**53
_CONTROL: Final = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_WORD: Final = re.compile(r"(?<!\S)[^\W\d_][^\s\d_]*(?!\S)")
_UNSPACED: Final = re.compile(r"[\u0e00-\u0eff\u3000-\u30ff\u4e00-\u9fff]")
_FEWEST_UNSPACED: Final = 14
_HASHTAG_PAIR: Final = re.compile(r"#\w[^\s,;|]*[\s,;|]+#\w")
_QUOTED: Final = r'=?"((?:[^"]|"")*+)"'  # Spreadsheets write ="007" to keep the zeros.
_NEEDS_QUOTES: Final = re.compile(r'[,"\r\n]|^[\s#%/{[]|\s$')


class UnbalancedQuote(RecordError):
    """A quoted cell does not end where a cell can."""


def is_comment(line: str) -> bool:
    """Whether a line starts with `#`, `%` or `// `, and is not a pair of hashtags."""
    return line.startswith(("#", "%", "// ")) and not _HASHTAG_PAIR.match(line)


def without_bare(word: str, line: str, delimiter: str) -> str:
    """Empties the cells that hold `word` unquoted, which is how R writes a missing value."""
    marks = " \t" if delimiter == WORDS else re.escape(delimiter)
    cell = rf'"[^"]*"|(?<![^{marks}]){re.escape(word)}(?![^{marks}])'
    return re.sub(cell, lambda found: '""' if found[0] == word else found[0], line)


def joined_cells(cells: Iterable[str]) -> str:
    """The line that `split_cells` cuts at commas into these cells, with no line breaks in it."""
    return ",".join(map(_quoted_if_need_be, cells))


def _quoted_if_need_be(cell: str) -> str:
    if not _NEEDS_QUOTES.search(cell):
        return cell
    return '"' + " ".join(cell.replace('"', '""').splitlines()) + '"'


def split_cells(line: str, delimiter: str) -> list[str]:
    """The line's cells, without the empty ones at its end."""
    if _CONTROL.search(line):
        raise RecordError("holds control characters, so it is not text")
    if delimiter == WORDS:
        return _split_words(line)
    if '"' in line:
        cells = _split_quoted(line, delimiter)
    else:
        cells = [cell.strip() for cell in line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def cells_of_post(line: str, delimiter: str) -> Row | None:
    """None if a quote is open. Tabs often come with no quoting, and then a quote is only text."""
    line = _CONTROL.sub(" ", line.lstrip("\ufeff").rstrip("\x1a"))
    if delimiter == WHOLE_LINE and not line.startswith('"'):
        return [line.strip()] if line.strip() else []
    try:
        return split_cells(line, "\0" if delimiter == WHOLE_LINE else delimiter)
    except UnbalancedQuote:
        cells = [cell.strip() for cell in line.split(delimiter)]
        is_unquoted = delimiter in "\t\n" and not any(cell.count('"') % 2 for cell in cells)
        return cells if is_unquoted else None


def is_sentence(text: str) -> bool:
    """Unlike a long name, a date, or a list that was written into a cell."""
    if text.startswith(("{", "['", '["', "[{", "c(")) or text.count(" ") < 4:
        return not text.isascii() and len(_UNSPACED.findall(text[:100])) >= _FEWEST_UNSPACED
    return len(_WORD.findall(text[:300])) >= 4 and not text.endswith("}")


def whole_number(text: str) -> str | None:
    """The digits of a whole number written as a float, as `2.0` is. `1e05` may be a hash."""
    if not _FLOAT.fullmatch(text) or text.lstrip("-").isalnum():
        return None
    number = Decimal(text.replace(",", "."))
    return str(int(number)) if number == int(number) else None


def has_lost_digits(text: str, digits: str) -> bool:
    """A spreadsheet shows six digits of a long number, and a float holds about sixteen."""
    is_shortened = "E+" in text and len(text) <= len("1.23457E+11") and len(digits) > 11
    return is_shortened or abs(int(digits)) > _EXACT_IN_A_FLOAT


def is_entry(cell: str) -> bool:
    """Whether a cell of a matrix stands for an edge."""
    if cell in NO_VALUE or cell.lower() in ("", "0", "-", "false", "inf"):
        return False
    try:
        return cell.lower() in ("x", "true") or float(cell.replace(",", ".")) != 0
    except ValueError:
        raise RecordError(f"{shown(cell)} in a matrix is not a number") from None


def adjacency_cells(text: str, delimiter: str) -> list[str]:
    """`a b c`, `a,b,c`, or `a: b, c`."""
    if (colon := re.match(r"([^\s:,;]+):(?:\s|$)", text)) is None:
        return split_cells(text, delimiter)
    return [colon[1], *re.findall(r"[^\s,;]+", text[colon.end() :])]


def cells_or_none(line: str, delimiter: str) -> list[str] | None:
    try:
        return split_cells(line, delimiter)
    except RecordError:
        return None


def _split_words(line: str) -> list[str]:
    line = line.strip()
    if '"' in line:
        words = _split_quoted(line, " \t")
    else:
        # Other white space, such as U+00A0, may be part of an id.
        words = line.split() if line.isascii() else re.findall(r"[^ \t]+", line)
        if words and words[0].endswith((",", ";")):
            raise RecordError(f"ids are separated by spaces here, not by {words[0][-1]!r}")
    return words[: words.index("#", 2)] if "#" in words[2:] else words


def _split_quoted(line: str, delimiters: str) -> list[str]:
    next_cell = _cell_pattern(delimiters).match
    cells = []
    start = 0
    while cell := next_cell(line, start):
        quoted, bare, delimiter = cell.groups()
        cells.append(bare.strip() if quoted is None else quoted.replace('""', '"'))
        if not delimiter:
            return cells
        start = cell.end()
    raise UnbalancedQuote('a quote is unbalanced; inside a quoted name, write " as ""')


@cache
def _cell_pattern(delimiters: str) -> re.Pattern[str]:
    marks = re.escape(delimiters)
    padding = rf"[^\S{marks}]*+"
    end = rf"[{marks}]+" if WORDS in delimiters else rf"[{marks}]"
    return re.compile(rf'{padding}(?:{_QUOTED}{padding}|(?!")([^{marks}]*+))({end}|\Z)')
