"""Reads each part of a table as its first one was read."""

from collections.abc import Callable
from dataclasses import replace

from nucleid.connectors.reader.faults import Unreadable, shown
from nucleid.connectors.reader.infer.names import known_ends
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import cells_or_none
from nucleid.connectors.reader.rows.layout import (
    JSON_FORMATS,
    PADDING,
    TEXT_TABLES,
    Layout,
    is_json,
    is_record,
)


def like_first_part(
    sample: list[str], like: Layout, options: DecodeOptions, judge: Callable[[], Interpretation]
) -> Interpretation:
    """A later part may repeat the first one's header or leave it out, but have no other."""
    records = {n: line.strip("\ufeff") for n, line in enumerate(sample) if is_record(line)}
    if not records:
        return Interpretation(replace(like, preamble=0))
    top = next(iter(records.values()))
    if like.format in JSON_FORMATS and is_json(top.lstrip(PADDING + '"').replace("\\", "")):
        return Interpretation(like)
    if like.format not in TEXT_TABLES:
        if (own := judge()).layout.format != like.format:
            raise unlike(own.layout.format, like.format)
        return own
    rows = {n: cells_or_none(line, like.delimiter) or [] for n, line in list(records.items())[:11]}
    if like.header in rows.values():
        place = next(number for number, row in rows.items() if row == like.header)
        return Interpretation(replace(like, preamble=place + 1))
    first = next(iter(rows.values()))
    has_names = bool(known_ends(first, options) or set(first) & set(like.header or ()) - {""})
    try:
        own_layout = judge().layout
    except Unreadable:
        own_layout = replace(like, header=None)
    if options.header is None and own_layout.header:
        has_names = True
    if has_names or (own_layout.format, own_layout.delimiter) != (like.format, like.delimiter):
        raise unlike(shown(top), shown(like.header) if like.header else like.format)
    return Interpretation(replace(like, preamble=0))


def unlike(its: str, first: str) -> Unreadable:
    return Unreadable(
        f"has {its} where the first part has {first}; "
        "name the file that you mean, or a pattern such as 'folder/edges*'"
    )
