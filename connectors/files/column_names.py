"""Works out from a header's names which columns hold the ends, the time and the operation, so that
most tables need no `--columns`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from nucleid.connectors.decoding.columns import Columns
from nucleid.connectors.decoding.event_rules import shown
from nucleid.connectors.decoding.names import (
    find_column,
    is_attribute,
    mapped_column,
    named_ends,
    time_column,
    twin_ends,
)
from nucleid.connectors.decoding.options import OPERATIONS, DecodeOptions
from nucleid.connectors.files.faults import Unreadable

_OP_WORDS: Final = ("op", "operation")
_MAYBE_OP_WORDS: Final = ("action", "event", "change", "type")


def operation_words(options: DecodeOptions) -> set[str]:
    return {word.lower() for word in (*OPERATIONS, *options.ops)}


def columns_from_header(
    names: Sequence[str], rows: Sequence[Sequence[str]], options: DecodeOptions
) -> Columns:
    """`rows` are a sample of what stands under the header."""
    where = _where(names, options)
    if options.columns:
        return replace(Columns.named(options.columns), where=where)
    for ours in sorted(options.fields.keys() - {"entities", "text", "id"}):
        _place(names, options.fields[ours], f"--field {options.as_given(ours)}")
    if names_posts(names, options):
        return replace(_post_columns(names, rows, options), where=where)
    ends = named_ends(names, options)
    others = ["" if place in (ends or ()) else name for place, name in enumerate(names)]
    ts = mapped_column(names, options, "ts")
    op = mapped_column(names, options, "op")
    ts = time_column(others) if ts is None else ts
    op = _op_column(others, rows, options) if op is None else op
    u, v = ends or _likely_ends(names, options, taken=(ts, op))
    return Columns(u, v, ts=None if ts in (u, v) else ts, op=op, where=where)


def entity_columns(names: Sequence[str], options: DecodeOptions) -> Columns:
    """For a table in which `--field entities` names a column of lists."""
    entities = _place(names, options.fields["entities"], f"--field {options.as_given('entities')}")
    for ours in options.fields.keys() & {"ts", "op"}:
        _place(names, options.fields[ours], f"--field {ours}")
    if "text" not in options.fields and find_column(names, "text") is None:
        options = replace(options, fields={**options.fields, "text": names[entities]})
    columns = _post_columns(names, (), options)
    text = tuple(place for place in columns.text if place != entities)
    return replace(columns, entities=entities, text=text, where=_where(names, options))


def names_posts(names: Sequence[str], options: DecodeOptions) -> bool:
    """Whether a table with this header holds posts. It does if `text` would be an end."""
    if "text" in options.fields:
        return not options.fields.keys() & {"u", "v"}
    text = find_column(names, "text")
    if text is None or options.fields.keys() & {"u", "v"} or options.columns:
        return False
    if named_ends(names, options):
        return False
    others = ["" if place == text else name for place, name in enumerate(names)]
    ts, op = mapped_column(names, options, "ts"), _op_column(others, (), options)
    try:
        return text in _likely_ends(names, options, (time_column(others) if ts is None else ts, op))
    except Unreadable:
        return True


def prose_column(names: Sequence[str], rows: Sequence[Sequence[str]]) -> str | None:
    """The column that holds sentences, if there is one: the table may be meant as posts."""
    for place, name in enumerate(names):
        sentences = sum(row[place].count(" ") >= 4 for row in rows if place < len(row))
        if 2 * sentences > len(rows):
            return name
    return None


def _post_columns(
    names: Sequence[str], rows: Sequence[Sequence[str]], options: DecodeOptions
) -> Columns:
    text = tuple(_place(names, path, "--field text") for path in options.paths("text"))
    has_id = "id" in options.fields or find_column(names, "id") is not None
    id = tuple(_place(names, path, "--field id") for path in options.paths("id") if has_id)
    others = ["" if place in text + id else name for place, name in enumerate(names)]
    ts, op = mapped_column(names, options, "ts"), mapped_column(names, options, "op")
    ts = time_column(others) if ts is None else ts
    op = _op_column(others, rows, options) if op is None else op
    return Columns(ts=ts, op=op, text=text, id=id)


def _where(names: Sequence[str], options: DecodeOptions) -> tuple[tuple[int, tuple[str, ...]], ...]:
    return tuple((_place(names, path, "--where"), wanted) for path, wanted in options.where.items())


def _place(names: Sequence[str], theirs: str, flag: str) -> int:
    if (place := find_column(names, theirs)) is None:
        raise Unreadable(
            f"has no column {theirs!r} for {flag}; its columns are {shown(list(names))}"
        )
    return place


def _op_column(
    names: Sequence[str], rows: Sequence[Sequence[str]], options: DecodeOptions
) -> int | None:
    for place, name in enumerate(names):
        values = {row[place].lower() for row in rows if place < len(row)}
        if name.lower() in _OP_WORDS or (
            name.lower() in _MAYBE_OP_WORDS and values & {"remove", "remove_post", *options.ops}
        ):
            return place
    return None


def _likely_ends(
    names: Sequence[str], options: DecodeOptions, taken: tuple[int | None, ...]
) -> tuple[int, int]:
    if not options.fields.keys() & {"u", "v"}:
        if len(names) == 2 and taken == (None, None):
            return 0, 1
        if twins := twin_ends(names):
            return twins
        free = [
            place
            for place, name in enumerate(names)
            if place not in taken and not is_attribute(name)
        ]
        if len(free) > 2 and names[free[0]].lower() in ("id", "no", "n"):
            del free[0]
        if len(free) >= 2:
            return free[0], free[1]
    raise Unreadable(
        f"has the columns {shown(list(names))}, which do not say where an edge's ends are; "
        "give --columns, as in --columns _,u,v"
    )
