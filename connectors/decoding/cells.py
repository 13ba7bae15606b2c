"""Cutting a line of text into cells.

The `csv` module will not do: it cannot tell a quoted cell, which is kept exactly, from a bare one,
which is trimmed, and it lets one unbalanced quote swallow the lines that follow.
"""

import re
from collections.abc import Iterable
from functools import cache
from typing import Final

from nucleid.connectors.decoding.event_rules import RecordError

WORDS: Final = " "
"""The delimiter that stands for any run of spaces and tabs."""

_CONTROL: Final = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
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
