"""Turns lines into events, once `layout` has found their format.

A line that cannot be read becomes a reject, which says where it was and why, and reading goes on.
"""

import re
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Final

from nucleid.connectors.decoding.cells import WORDS, UnbalancedQuote, is_comment, split_cells
from nucleid.connectors.decoding.columns import Columns, RowEvents
from nucleid.connectors.decoding.event_rules import SKIPPED, EventRules, RecordError, reason_for
from nucleid.connectors.decoding.json_events import JsonEvents
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.records import too_long
from nucleid.connectors.files.column_names import is_column_word, named_ends
from nucleid.connectors.files.layout import PADDING, Layout, is_json
from nucleid.connectors.files.lines import Lines
from nucleid.connectors.files.metis import MetisHeader, is_metis_comment
from nucleid.connectors.source import Batch, Reject
from nucleid.core.base.events import ADD, NO_TIME, Events

_LINES_AT_ONCE: Final = 2048
"""About a millisecond's work, which bounds how long one call keeps the GIL."""
_FEWEST_WORTH_A_BLOCK: Final = 8
_MOST_LINES_IN_A_ROW: Final = 100
_ODD_LINE_START: Final = re.compile(r"\n[ \t]*[#%/{\[]")


def parser_for(layout: Layout, options: DecodeOptions) -> "Parser":
    if layout.metis:
        return MetisParser(layout.metis, options)
    return PostRowParser(layout, options) if layout.holds_posts else RowParser(layout, options)


class Parser(ABC):
    _has_comments = True

    def __init__(self, options: DecodeOptions, unit: str = "line") -> None:
        self._options = options
        self._unit = unit
        self._skips = [place[0] for place in options.skip if len(place) == 1]

    def read(self, lines: Lines, batch: Batch, room: int) -> None:
        """Move some waiting lines into `batch`, stopping once they have given `room` events."""
        block = lines.peek(min(room, _LINES_AT_ONCE))
        if self._skips and (
            ahead := [n - lines.passed - 1 for n in self._skips if n > lines.passed]
        ):
            block = block[: min(ahead)]
            if not block:
                self._pass_over(lines, batch)
                return
        if len(block) >= _FEWEST_WORTH_A_BLOCK and (events := self._try_block(block)):
            batch.events.extend(events)
            batch.records += len(block)
            lines.advance(len(block))
        else:
            self._read_each(lines, block, batch, room)

    def _try_block(self, block: list[bytes]) -> Events | None:
        with suppress(Exception):  # The line to blame is then found, and rejected alone.
            return self._clean_block(block)
        return None

    def _read_each(self, lines: Lines, block: list[bytes], batch: Batch, room: int) -> None:
        events, first, read = batch.events, lines.passed, 0
        full = len(events) + room
        while read < len(block) and (rows := len(events.ops)) < full:
            number = first + read + 1
            try:
                batch.records += self._line(block[read], events)
                read += 1
            except Exception as fault:
                events.drop_from(rows)
                lines.advance(first + read - lines.passed)
                if not (isinstance(fault, UnbalancedQuote) and self._long_row(lines, batch)):
                    self._reject(lines, batch, reason_for(fault))
                read = lines.passed - first
            if events.posts or len(events.ops) > rows + 1:
                events.note_record(rows, f"{self._unit} {number}")
        lines.advance(first + read - lines.passed)

    def _pass_over(self, lines: Lines, batch: Batch) -> None:
        """It is read all the same, to find where it ends, but its events are dropped."""
        line, where = lines.peek(1), f"{self._unit} {lines.passed + 1}"
        self._read_each(lines, line, unwanted := Batch(), 1)
        batch.rejects += [Reject(where, SKIPPED, line[0])] * unwanted.records
        batch.records += unwanted.records

    def skip(self, block: list[bytes]) -> None:  # noqa: B027
        """Note lines that an earlier run has read."""

    @abstractmethod
    def _line(self, line: bytes, into: Events) -> bool:
        """Append the line's events, or raise and append none. False if it is not a record."""

    def _clean_block(self, block: list[bytes]) -> Events | None:
        """What `_line` would give, one event for each line, or None if in any doubt."""
        return None

    def _long_row(self, lines: Lines, batch: Batch) -> bool:
        """Read a row with line breaks inside quotes, if the next line starts one."""
        return False

    def _reject(self, lines: Lines, batch: Batch, reason: str, span: int = 1) -> None:
        record = b"\n".join(lines.peek(span))[: self._options.max_record_bytes]
        batch.rejects.append(Reject(f"{self._unit} {lines.passed + 1}", reason, record))
        batch.records += 1
        lines.advance(span)

    def _text(self, line: bytes) -> str:
        if len(line) > self._options.max_record_bytes:
            raise too_long(self._options)
        try:
            return line.decode()
        except UnicodeDecodeError:
            if line.startswith((b"#", b"%")) and self._has_comments:
                return "#"
            raise RecordError(
                f"not valid {self._options.encoding or 'UTF-8'}; "
                "if the file has another encoding, name it, as in --encoding cp1252"
            ) from None


class RowParser(Parser):
    """Rows of cells, with any JSON lines among them."""

    def __init__(self, layout: Layout, options: DecodeOptions) -> None:
        super().__init__(options, "event" if layout.format == "json" else "line")
        self._layout = layout
        self._only_json = layout.format in ("json", "jsonl")
        self._json = JsonEvents(options)
        signs = layout.delimiter == WORDS or not layout.header
        self._rows = RowEvents(options, layout.columns, labels=layout.labels, signs=signs)
        special = '"' + (",;#" if layout.delimiter == WORDS else "") + layout.delimiter
        self._ordinary = bytes(set(range(ord(" "), 256)) - set(special.encode()))

    def _line(self, line: bytes, into: Events) -> bool:
        text = self._text(line)
        bare = text.strip(PADDING)
        if not bare or bare.isspace():
            return False
        if is_comment(bare):
            self._refuse_if_edge(bare)
            return False
        is_words = self._layout.delimiter == WORDS
        if self._only_json or (bare.startswith(("{", "[")) and (is_words or is_json(bare))):
            self._json.decode(bare.encode(), into, NO_TIME)
            return True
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
        self._rows.append(cells, into, NO_TIME)
        return True

    def _refuse_if_edge(self, comment: str) -> None:
        """In a table, `#ai,bob` may well be an edge, and must not vanish unremarked."""
        delimiter = self._layout.delimiter
        first, *others = comment.split(delimiter)
        if delimiter == WORDS or not others or not re.match(r"#[^\W\d]", first):
            return
        if not (is_column_word(first) or named_ends([first, *others], self._options)):
            raise RecordError("may be a comment or an edge; quote an id that starts with #")

    def _long_row(self, lines: Lines, batch: Batch) -> bool:
        delimiter = self._layout.delimiter
        if delimiter == WORDS:
            return False
        for span in range(2, _MOST_LINES_IN_A_ROW + 1):
            while lines.waiting < span and lines.fetch():
                pass
            if lines.waiting < span:
                break
            if b'"' not in lines.peek(span)[-1]:
                continue
            with suppress(RecordError):
                cells = split_cells(self._text(b"\n".join(lines.peek(span))), delimiter)
                if self._has_swallowed_rows(cells):
                    break
                try:
                    batch.records += self._row(cells, batch.events)
                    lines.advance(span)
                except Exception as fault:
                    self._reject(lines, batch, reason_for(fault), span)
                return True
        return False

    def _has_swallowed_rows(self, cells: list[str]) -> bool:
        """Whether these cells seem to come from two stray quotes, with good rows between them."""
        delimiter, columns = self._layout.delimiter, self._layout.columns or Columns()
        ids = cells[min(columns.u, columns.v) : max(columns.u, columns.v) + 1]
        return len(cells) < 2 or any("\n" in id_ and delimiter in id_ for id_ in ids)

    def _clean_block(self, block: list[bytes]) -> Events | None:
        data = b"\n".join(block)
        longest = self._options.max_record_bytes
        if len(data) > longest and max(map(len, block)) > longest:
            return None
        try:
            text = data.decode()
        except UnicodeDecodeError:
            return None
        if self._only_json or text.startswith('{"'):
            return self._json.decode_lines(block)
        table = self._table(data, text, len(block))
        return self._rows.by_columns(table) if table else None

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
        if not all(cells) and (delimiter == WORDS or not layout.header):
            return None
        return None if layout.header and layout.header[-1] in cells else table


class PostRowParser(RowParser):
    """A table of posts. A text may start with anything, so there are no comments and no JSON."""

    _has_comments = False

    def _line(self, line: bytes, into: Events) -> bool:
        text = self._text(line).lstrip("\ufeff").rstrip("\x1a")
        try:
            return self._row(split_cells(text, self._layout.delimiter), into)
        except UnbalancedQuote:
            # Tabs are often written with no quoting at all, and then a quote is only text.
            if self._layout.delimiter != "\t" or any(c.count('"') % 2 for c in text.split("\t")):
                raise
            return self._row([cell.strip() for cell in text.split("\t")], into)

    def _has_swallowed_rows(self, cells: list[str]) -> bool:
        texts = self._layout.columns.text if self._layout.columns else ()
        return len(cells) > (self._layout.widest or len(cells)) or len(cells) <= min(texts)

    def _clean_block(self, block: list[bytes]) -> Events | None:
        return None


class MetisParser(Parser):
    """Gives each edge once, from the line of its lower end."""

    def __init__(self, header: MetisHeader, options: DecodeOptions) -> None:
        super().__init__(options)
        self._header = header
        self._rules = EventRules(options, "a METIS file has no times; leave out --window")
        self._vertex = 0

    def skip(self, block: list[bytes]) -> None:
        self._vertex += sum(map(_is_vertex_line, block))

    def _line(self, line: bytes, into: Events) -> bool:
        if not _is_vertex_line(line):
            return False
        self._vertex += 1
        text = self._text(line).strip(PADDING)
        if not text:
            return False
        neighbours = self._header.neighbours(self._vertex, text)
        time = self._rules.time(None, ADD, NO_TIME)
        u = str(self._vertex)
        for neighbour in neighbours:
            if neighbour >= self._vertex:
                into.append(ADD, u, str(neighbour), time)
        return True


def _is_vertex_line(line: bytes) -> bool:
    return not is_metis_comment(line.lstrip()[:1].decode("latin-1"))
