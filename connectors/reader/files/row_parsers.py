"""Parsers for rows of cells, of which a clean block is taken column by column."""

import re
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from typing import Final

import msgspec

from nucleid.connectors.reader.apply.mapped import TextRows, words_after_ids
from nucleid.connectors.reader.apply.objects import Objects
from nucleid.connectors.reader.faults import RecordError, UnreadRemoval, reason_for
from nucleid.connectors.reader.files.parsers import Parser, stop_at
from nucleid.connectors.reader.infer.names import is_column_word, known_ends
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import pick
from nucleid.connectors.reader.rows.cells import (
    SIGNS,
    WORDS,
    Row,
    UnbalancedQuote,
    cells_of_post,
    split_cells,
    without_bare,
)
from nucleid.connectors.reader.rows.layout import PADDING, Layout, is_json
from nucleid.connectors.reader.rows.lines import Lines
from nucleid.connectors.reader.rows.whole_numbers import number_columns
from nucleid.connectors.source import Batch
from nucleid.core.base.events import NO_TIME, Events
from nucleid.core.base.numerals import Numerals

_STRETCH: Final = 512
_AFTER_IDS: Final = re.compile(r"[-+.\d{]|(?i:nan?|inf|null|none)$")
_ODD_LINE_START: Final = re.compile(r"\n[ \t]*[#%/{\[]")


class RowParser(Parser):
    """Rows of cells, with any JSON lines among them."""

    _most_lines_in_a_row = 100

    def __init__(self, layout: Layout, options: DecodeOptions) -> None:
        super().__init__(options, "event" if layout.format == "json" else "line")
        self._layout = layout
        self._only_json = layout.format in ("json", "jsonl", "objects")
        self._json = Objects(options, layout.mapping if layout.mapping.is_of_objects else None)
        if layout.mapping.is_of_objects:
            layout = replace(layout, mapping=Mapping.of_columns(options.columns))
        self._rows = TextRows(layout, options)
        special = '"' + (",;#" if layout.delimiter == WORDS else "") + layout.delimiter
        self._ordinary = bytes(set(range(ord(" "), 256)) - set(special.encode()))

    def _line(self, line: bytes, into: Events) -> bool:
        text = self._text(line)
        bare = text.strip(PADDING)
        if not bare or bare.isspace():
            return False
        if self._layout.is_comment(bare):
            self._refuse_if_edge(bare)
            return False
        is_words = self._layout.delimiter == WORDS
        if self._only_json or (bare.startswith(("{", "[")) and (is_words or is_json(bare))):
            if self._layout.encoded_twice and bare.startswith('"'):
                with suppress(msgspec.DecodeError):
                    bare = msgspec.json.decode(bare, type=str)
            self._json.decode(bare.encode(), into, NO_TIME)
            return True
        if self._layout.bare_na and "NA" in text:
            text = without_bare("NA", text, self._layout.delimiter)
        return self._row(self._cells(text.lstrip("\ufeff").rstrip("\x1a"), bare), into)

    def _cells(self, text: str, bare: str) -> list[str]:
        delimiter = self._layout.delimiter
        is_signed = bare.startswith(("+ ", "- "))
        if delimiter == "\t" and not self._layout.header and (is_signed or "\t" not in bare):
            delimiter = WORDS  # People mix tabs and spaces in plain edge lists.
        return split_cells(text, delimiter)

    def _row(self, cells: list[str], into: Events) -> bool:
        if not cells or cells == self._layout.header:
            return False
        if self._layout.widest and len(cells) > self._layout.widest:
            raise RecordError(
                f"{len(cells)} columns are more than the header's; quote a name that holds the "
                "delimiter, or give --columns to ignore the rest"
            )
        if self._layout.numbers_follow and len(cells) > 3 and _has_spaced_name(cells):
            raise words_after_ids(cells)
        self._rows.append(cells, into, NO_TIME)
        return True

    def _refuse_if_edge(self, comment: str) -> None:
        """In a table, `#ai,bob` may well be an edge, and must not vanish unremarked."""
        delimiter = self._layout.delimiter
        first, *others = comment.split(delimiter)
        if delimiter == WORDS or not others or not re.match(r"#[^\W\d]", first):
            return
        if not (is_column_word(first) or known_ends([first, *others], self._options)):
            raise RecordError("may be a comment or an edge; quote an id that starts with #")

    def _long_row(self, lines: Lines, batch: Batch) -> bool:
        delimiter = self._layout.delimiter
        if delimiter == WORDS:
            return False
        for span in range(2, self._most_lines_in_a_row + 1):
            while lines.waiting < span and lines.fetch():
                pass
            if lines.waiting < span:
                break
            if lines.ahead(span - 1).count(b'"') % 2 == 0:
                continue
            with suppress(RecordError):
                cells = self._split(self._text(b"\n".join(lines.peek(span))))
                if self._has_swallowed_rows(cells):
                    break
                try:
                    batch.records += self._row(cells, batch.events)
                    lines.advance(span)
                except UnreadRemoval as fault:
                    raise stop_at(f"line {lines.passed + 1}", fault) from None
                except Exception as fault:
                    self._reject(lines, batch, reason_for(fault), span)
                return True
            break
        return False

    def _split(self, text: str) -> Row:
        return split_cells(text, self._layout.delimiter)

    def _has_swallowed_rows(self, cells: list[str]) -> bool:
        """Whether these cells seem to come from two stray quotes, with good rows between them."""
        delimiter = self._layout.delimiter
        ids = [pick(cells, end) for end in self._rows.mapping.leads]
        return len(cells) < 2 or any("\n" in id_ and delimiter in id_ for id_ in ids)

    def _clean_block(self, block: list[bytes]) -> Events | None:
        data = b"\n".join(block)
        longest = self._options.max_record_bytes
        if len(data) > longest and max(map(len, block)) > longest:
            return None
        if numbers := self._numbers(data, len(block)):
            return self._rows.by_columns(numbers)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            return None
        if self._only_json or text.startswith('{"'):
            return self._json.decode_block(data, block, NO_TIME)
        if self._layout.bare_na and "NA" in text:
            return None
        table = self._table(data, text, len(block))
        if table and self._layout.numbers_follow and len(table) > 3:
            thirds = set(map(itemgetter(0), table[2]))
            if not all(map(_AFTER_IDS.match, thirds)):
                return None
        if not table:
            return None
        is_full = not self._layout.header or all(map(all, table))  # `_table` saw to the first.
        return self._rows.by_columns(table, _longest_cell(data) if is_full else None)

    def _numbers(self, data: bytes, height: int) -> list[Numerals] | None:
        layout, delimiter = self._layout, self._layout.delimiter
        if self._only_json or not data[:1].isdigit() or delimiter.isdigit():
            return None
        if layout.header and layout.header[-1].isdigit():  # It may come again.
            return None
        data = data.replace(b"\t", b" ") if delimiter == WORDS else data
        table = number_columns(data, delimiter.encode(), height)
        return table if table and len(table) <= (layout.widest or len(table)) else None

    def _table(self, data: bytes, text: str, height: int) -> list[list[str]] | None:
        """The block's columns, if it is a plain grid: no quotes, comments or ragged rows."""
        layout, delimiter = self._layout, self._layout.delimiter
        if delimiter == WORDS:
            data, text = data.replace(b"\t", b" "), text.replace("\t", " ")
        skeleton = data.translate(None, self._ordinary) + b"\n"
        width = len(skeleton) // height
        if skeleton != (delimiter.encode() * (width - 1) + b"\n") * height:
            return None
        if width < 2 or width > (layout.widest or width) or "\ufeff" in text:
            return None
        if any(mark in text for mark in "#%/{[") and _ODD_LINE_START.search("\n" + text):
            return None
        cells = text.replace("\n", delimiter).split(delimiter)
        if not text.isascii() or (delimiter != WORDS and " " in text):
            trimmed = list(map(str.strip, cells))
            if (delimiter == WORDS and trimmed != cells) or "+ " in text or "- " in text:
                return None
            cells = trimmed
        table = [cells[place::width] for place in range(width)]
        if (delimiter == WORDS or not layout.header) and not all(cells):
            return None
        is_header_again = layout.header and layout.header[-1] in text and layout.header[-1] in cells
        return None if is_header_again else table


def _longest_cell(data: bytes) -> int | None:
    """A bound that spares a look at each id. None if one may be long."""
    starts = range(0, len(data) - _STRETCH, _STRETCH)
    has_short_lines = all(data.find(b"\n", at, at + _STRETCH) >= 0 for at in starts)
    return 2 * _STRETCH if has_short_lines else None


def _has_spaced_name(cells: list[str]) -> bool:
    return cells[0] not in SIGNS and not _AFTER_IDS.match(cells[2])


class PostRowParser(RowParser):
    """A table of posts. A text may start with anything, so there are no comments and no JSON."""

    _has_comments, _most_lines_in_a_row = False, 10_000

    def _line(self, line: bytes, into: Events) -> bool:
        text, layout = self._text(line), self._layout
        if (cells := self._split(text)) and len(cells) <= min(layout.mapping.leads) > text.count(
            layout.delimiter
        ):
            raise RecordError("ends before its text; put quotes round a text that has line breaks")
        return self._row(cells, into)

    def _split(self, text: str) -> Row:
        if (cells := cells_of_post(text, self._layout.delimiter)) is None:
            raise UnbalancedQuote('a quote is unbalanced; inside a quoted text, write " as ""')
        return cells

    def _has_swallowed_rows(self, cells: list[str]) -> bool:
        return (
            not min(self._layout.mapping.leads) < len(cells) <= (self._layout.widest or len(cells))
        )

    def _clean_block(self, block: list[bytes]) -> Events | None:
        return None
