"""Goes on with the reading that a position began with, whichever release took it.

Before mappings, a file's position held `columns`, `habits` and `fields`, or at first nothing. A
topic's held nothing: each record was read by its own names, as those of odd shapes still are.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, Final

import msgspec

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.infer.names import time_column
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.mapping import Kind, Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.platforms import Object
from nucleid.connectors.reader.rows.layout import JSON_FORMATS, Layout
from nucleid.connectors.reader.verbs import PLAIN_VERBS, names_operations
from nucleid.core.base.column_names import ends_by_name

_SURELY_A_TIME: Final = re.compile(r"creat|stamp|^(time|date)$", re.IGNORECASE)
_COMPACT_DATE: Final = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_YEAR_1971: Final = 365 * 86_400


def restored(plain: dict[str, Any], options: DecodeOptions) -> Layout:
    try:
        layout = msgspec.convert(plain, Layout)
        if "mapping" in plain:
            return layout
        columns = plain.get("columns")
        mapping = msgspec.convert({**(columns or {}), **plain.get("habits", {})}, Mapping)
    except msgspec.ValidationError:
        raise Unreadable("was begun by a later release of nucleid; go on with that") from None
    kind: Kind = "post" if mapping.text else "edge"
    if mapping.entities is not None:
        kind = "entity" if options.one_entity else "entities"
    mapping = replace(mapping, kind=kind, loose=columns is None)
    if layout.format == "objects":
        mapping = mapping.by_name(layout.header or ())
    elif layout.format in JSON_FORMATS:
        habits = {key: getattr(mapping, key) for key in ("time_format", "ops", "stops")}
        ours = Mapping.of_ours(options.kind or "edge", options)
        mapping = replace(ours, **habits, **plain.get("fields", {}))
    return replace(layout, mapping=mapping)


def as_first_released(
    layout: Layout, options: DecodeOptions, judge: Callable[[], Interpretation]
) -> Interpretation:
    """`layout` comes of names alone. It stays, with a warning where a new start would differ."""
    is_json = layout.format in JSON_FORMATS
    mapping = Mapping.of_ours(options.kind or "edge", options) if is_json else layout.mapping
    layout = replace(layout, mapping=replace(mapping, stops=False))
    start = "it goes on being read as it was when this --data-dir was begun"
    try:
        now = judge().layout
    except Unreadable as fault:
        return Interpretation(layout, doubts=[f"{start}, but a new one would find that it {fault}"])
    if _gist(now) != _gist(layout):
        doubt = f"{start}, but a new one would read {now.describe(options)}"
        return Interpretation(layout, doubts=[doubt])
    watched = tuple(replace(column, stops=False) for column in now.mapping.watched)
    return Interpretation(replace(layout, mapping=replace(layout.mapping, watched=watched)))


def _gist(layout: Layout) -> object:
    mapping = layout.mapping
    return (
        layout.format,
        layout.preamble,
        mapping.leads,
        mapping.ts,
        mapping.op,
        mapping.time_format,
    )


def paths_by_name(record: Object, options: DecodeOptions) -> dict[str, str] | None:
    """Where the edge is in a record that comes with no sample."""
    if not (named := _named(tuple(record))):
        return None
    u, v, ts, ops = named
    # A `response_time` of 120 is no moment.
    moment = record.get(ts)
    if isinstance(moment, int | float) and moment <= _YEAR_1971:
        ts = ts if _COMPACT_DATE.fullmatch(str(moment)) else "ts"
    verbs = [key for key in ops if str(record[key]).lower() in PLAIN_VERBS and "op" not in record]
    paths = {"u": u, "v": v, "ts": ts, "op": verbs[-1] if verbs else "op"}
    return paths | {role: path for role, path in options.fields.items() if role in paths}


@lru_cache(maxsize=64)
def _named(keys: tuple[str, ...]) -> tuple[str, str, str, list[str]] | None:
    if not (ends := ends_by_name(keys)):
        return None
    surer = [key if _SURELY_A_TIME.search(key) else "" for key in keys]
    place = None if "ts" in keys else time_column(surer if any(surer) else keys)
    ts = "ts" if place is None else keys[place]
    return keys[ends[0]], keys[ends[1]], ts, list(filter(names_operations, keys))
