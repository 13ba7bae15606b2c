"""How an input is read, and why: for the log, for `nucleid inspect`, and for a checkpoint."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import partial
from typing import Any

import msgspec

from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files.faults import Unreadable
from nucleid.connectors.files.inference.roles import explained
from nucleid.connectors.files.inference.verdict import Verdict
from nucleid.connectors.files.layout import Layout


@dataclass
class Interpretation:
    layout: Layout
    roles: Callable[[], Iterable[tuple[str, str, str]]] = tuple
    """Gives each column's name, its role, and why."""
    doubts: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    """They say outright what was worked out."""
    ignored: list[str] = field(default_factory=list)
    """Flags that were given and have no effect."""

    @classmethod
    def of(cls, layout: Layout, verdict: Verdict) -> "Interpretation":
        return cls(layout, partial(explained, verdict), verdict.doubts, verdict.spelled_out())


def stored(layout: Layout) -> dict[str, Any]:
    """As plain JSON. A position holds it, so that a file which has grown is not judged anew."""
    plain: dict[str, Any] = json.loads(json.dumps(layout, default=_without_defaults))
    return plain


def restored(plain: object) -> Layout:
    try:
        return msgspec.convert(plain, Layout)
    except msgspec.ValidationError:
        raise Unreadable("was begun by a later release of nucleid; go on with that") from None


def _without_defaults(value: Any) -> dict[str, Any]:
    assert is_dataclass(value)
    return {
        each.name: getattr(value, each.name)
        for each in fields(value)
        if getattr(value, each.name)
        != (each.default if each.default_factory is MISSING else each.default_factory())
    }


def ignored_flags(layout: Layout, options: DecodeOptions, is_text: bool) -> Iterator[str]:
    """Those that were given, and can have no effect on this input."""
    is_table = layout.format in ("edges", "csv", "tsv", "parquet", "arrow")
    is_json = layout.format in ("json", "jsonl", "events", "objects")
    has_cells = is_text and (is_table or layout.format in ("events", "adjlist", "matrix"))
    columns, has_names = layout.columns, is_json or (is_table and bool(layout.header))
    has_columns = is_table or layout.format in ("objects", "konect")
    may_be_timed = is_json or (has_columns and (columns is None or columns.ts is not None))
    given_in_vain = {
        "--columns": options.columns and not (is_table or layout.format in ("konect", "mtx")),
        "--field": {*options.fields.items()} - {("u", "actor"), ("v", "item")}
        and options.fields.keys() - {"id"}
        and (not has_names or (options.columns and not is_json)),
        "--op": options.ops and not (is_json or (columns and columns.op is not None)),
        "--delimiter": options.delimiter and not has_cells,
        "--header": options.header is not None and not (is_text and is_table),
        "--encoding": options.encoding and not is_text,
        "--time-format": options.time_format and not may_be_timed,
        "--ids": options.ids and not (is_table or layout.format == "objects"),
        "--missing": options.missing and not (is_table or layout.format == "objects"),
    }
    return (flag for flag, is_in_vain in given_in_vain.items() if is_in_vain)
