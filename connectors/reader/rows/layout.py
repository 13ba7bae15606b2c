"""How a file is cut into records, and with it what they mean. A position holds it."""

import re
from dataclasses import dataclass, field
from typing import Final

from nucleid.connectors.reader.faults import shown
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import DELIMITERS, WHOLE_LINE, WORDS, Row, is_comment
from nucleid.connectors.reader.rows.metis import MetisHeader

PADDING: Final = " \t\ufeff\x1a\x0c"
"""Ignored around a line: joined files leave byte-order marks, and DOS an end-of-file mark."""
HASHTAG: Final = re.compile(r"#[^\W\d_]")
TEXT_TABLES: Final = ("edges", "csv", "tsv")
JSON_FORMATS: Final = ("json", "jsonl", "events", "objects")
"""Among `events` there may be lines of text. `objects` are not in our own names."""

_JSON: Final = re.compile(r'\{\s*("|\}|$)|\[\s*([{\[\]]|$)')


@dataclass(frozen=True, slots=True)
class Layout:
    format: str
    delimiter: str = WORDS
    mapping: Mapping = field(default_factory=lambda: Mapping(loose=True))
    labels: bool = False
    """Rows have extra columns as a rule, so these may hold anything."""
    preamble: int = 0
    """Lines before the first record: title, header, sizes."""
    header: Row | None = None
    widest: int | None = None
    """A row with more cells than this has a delimiter inside a name."""
    metis: MetisHeader | None = None
    encoded_twice: bool = False
    hashtags: bool = False
    bare_na: bool = False
    """An NA that is not quoted is a missing value."""
    numbers_follow: bool = False
    """After the ids come numbers or attributes, so a word there is part of a name."""

    @property
    def has_signs(self) -> bool:
        """Whether a row may start with an extra cell, `+` or `-`."""
        is_plain = self.mapping.has_ends and self.mapping.op is None and self.mapping.u == 0
        return (self.delimiter == WORDS or not self.header) and is_plain

    def is_comment(self, line: str) -> bool:
        return is_comment(line) and not (self.hashtags and HASHTAG.match(line))

    def describe(self, options: DecodeOptions) -> str:
        mapping, names = self.mapping, self.header if self.format in ("parquet", "arrow") else None
        outline = {"events": "JSON events, one on each line", "objects": "JSON objects"}
        if self.format in (*TEXT_TABLES, "konect", "mtx"):
            columns = ",".join(map(options.as_given, mapping.as_columns().split(",")))
            if options.needs_time and mapping.loose:
                columns += ", and ts if there are three"
            if mapping.clock is not None:
                columns += f" with the time of day in column {mapping.clock + 1}"
            header = f"header {shown(self.header)}" if self.header else "no header"
            delimiter = DELIMITERS.get(self.delimiter, repr(self.delimiter))
            cut = "a text on each line" if delimiter == repr(WHOLE_LINE) else None
            cut = cut or f"{self.format} separated by {delimiter}"
            outline[self.format] = f"{cut}, {header}, columns {columns}"
        phrases = mapping.describe(options, names or ())
        return ", ".join([outline.get(self.format, self.format), *phrases])


def is_json(line: str) -> bool:
    """Unlike a first cell such as `[draft]`."""
    return _JSON.match(line) is not None


def is_record(line: str) -> bool:
    return bool(line.strip(PADDING + ",;")) and not is_comment(line.lstrip(PADDING))
