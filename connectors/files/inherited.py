"""Readings that are not an input's own: that of an earlier release, or that of an earlier part."""

from collections.abc import Callable
from dataclasses import replace
from typing import Final

from nucleid.connectors.decoding.event_rules import shown
from nucleid.connectors.decoding.habits import Habits
from nucleid.connectors.decoding.names import named_ends
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files.delimiters import cells_or_none
from nucleid.connectors.files.faults import Unreadable
from nucleid.connectors.files.layout import PADDING, Layout, find_layout, is_json, is_record
from nucleid.connectors.files.reading import Interpretation
from nucleid.connectors.files.text_tables import top_of

_TABLES: Final = ("edges", "csv", "tsv")
_JSON: Final = ("json", "jsonl", "events", "objects")


def as_first_released(
    sample: list[str],
    suffix: str,
    options: DecodeOptions,
    is_json: bool,
    judge: Callable[[], Interpretation],
) -> Interpretation:
    """For a position that stores no reading. `judge` gives the one that a new start would have."""
    layout = Layout("json") if is_json else find_layout(top_of(sample), suffix, options)
    return kept(replace(layout, habits=Habits(stops=False)), judge)


def kept(layout: Layout, judge: Callable[[], Interpretation]) -> Interpretation:
    """Goes on as `layout` says, but warns where a new start would do otherwise."""
    start = "it goes on being read as it was when this --data-dir was begun"
    try:
        now = judge().layout
    except Unreadable as fault:
        return Interpretation(layout, doubts=[f"{start}, but a new one would find that it {fault}"])
    watched = tuple(replace(column, stops=False) for column in now.habits.watched)
    if _gist(now) == _gist(layout):
        return Interpretation(replace(layout, habits=replace(layout.habits, watched=watched)))
    return Interpretation(
        layout, doubts=[f"{start}, but a new one would read {now.describe(False)}"]
    )


def _gist(layout: Layout) -> object:
    return layout.format, layout.columns, layout.preamble, layout.fields, layout.habits.time_format


def like_first_part(
    sample: list[str], like: Layout, options: DecodeOptions, judge: Callable[[], Interpretation]
) -> Interpretation:
    """A later part may repeat the first one's header or leave it out, but have no other."""
    records = {n: line.strip("\ufeff") for n, line in enumerate(sample) if is_record(line)}
    if not records:
        return Interpretation(replace(like, preamble=0))
    top = next(iter(records.values()))
    if like.format in _JSON and is_json(top.lstrip(PADDING + '"').replace("\\", "")):
        return Interpretation(like)
    if like.format not in _TABLES:
        if (own := judge()).layout.format != like.format:
            raise unlike(own.layout.format, like.format)
        return own
    rows = {n: cells_or_none(line, like.delimiter) or [] for n, line in list(records.items())[:11]}
    if like.header in rows.values():
        place = next(number for number, row in rows.items() if row == like.header)
        return Interpretation(replace(like, preamble=place + 1))
    first = next(iter(rows.values()))
    has_names = bool(named_ends(first, options) or set(first) & set(like.header or ()) - {""})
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
