"""Works out from a header's names which columns hold the ends, the time and the operation, so that
most tables need no `--columns`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from nucleid.connectors.decoding.columns import Columns
from nucleid.connectors.decoding.event_rules import shown
from nucleid.connectors.decoding.options import OPERATIONS, DecodeOptions
from nucleid.connectors.files.faults import Unreadable


def _vocabulary(words: str) -> tuple[str, ...]:
    return tuple(words.split())


_U_WORDS: Final = _vocabulary("u source src from sender")
_V_WORDS: Final = _vocabulary("v target dst tgt dest destination to receiver recipient")
_TIME_WORDS: Final = _vocabulary(
    "ts timestamp time datetime unixtime unixts epoch date created seconds when t"
)
_OP_WORDS: Final = _vocabulary("op operation")
_MAYBE_OP_WORDS: Final = _vocabulary("action event change type")
_VERTEX_WORDS: Final = _vocabulary(
    "id ids node nodeid vertex name user userid username person account member entity item label "
    "author coauthor actor character friend follower followee followed following protein gene "
    "page address email ip start end head tail origin parent child left right subject object "
    "first second caller callee buyer seller customer product citing cited col column"
)
_ATTRIBUTE_WORDS: Final = _vocabulary(
    "weight type value count score rating sign amount index row unnamed edge key"
)
TWIN_ENDINGS: Final = (("1", "2"), ("0", "1"), ("a", "b"), ("x", "y"), ("i", "j"))
_KNOWN_WORDS: Final = frozenset(_U_WORDS + _V_WORDS + _TIME_WORDS + _VERTEX_WORDS) - {"t"}


def words_of(name: str) -> list[str]:
    """`FromNodeId`, `from_node_id` and `From node ID` all give from, node, id."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def is_column_word(name: str) -> bool:
    """Whether `name` is made of words that people head columns with."""
    words = [word for word in words_of(name) if len(word) > 1 and not word.isdigit()]
    return bool(words) and _KNOWN_WORDS.issuperset(words)


def named_ends(names: Sequence[str], options: DecodeOptions) -> tuple[int, int] | None:
    """The columns of u and v, where the names leave no doubt, as `Source` and `Target` do."""
    u = _mapped(names, options, "u")
    v = _mapped(names, options, "v")
    u = _end(names, _U_WORDS) if u is None else u
    v = _end(names, _V_WORDS) if v is None else v
    return None if u is None or v is None or u == v else (u, v)


def twin_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Neighbouring columns named like `node1` and `node2`, or `protein_a` and `protein_b`."""
    for place in range(len(names) - 1):
        first, second = words_of(names[place]), words_of(names[place + 1])
        has_one_stem = len(first) > 1 and first[:-1] == second[:-1]
        if has_one_stem and (first[-1], second[-1]) in TWIN_ENDINGS:
            return place, place + 1
    return None


def operation_words(options: DecodeOptions) -> set[str]:
    return {word.lower() for word in (*OPERATIONS, *options.ops)}


def columns_from_header(
    names: Sequence[str], rows: Sequence[Sequence[str]], options: DecodeOptions
) -> Columns:
    """`rows` are a sample of what stands under the header."""
    where = _where(names, options)
    if options.columns:
        return replace(Columns.named(options.columns), where=where)
    for ours in options.fields.keys() - {"entities", "text", "id"}:
        _place(names, options.fields[ours], f"--field {ours}")
    if names_posts(names, options):
        return replace(_post_columns(names, rows, options), where=where)
    ends = named_ends(names, options)
    others = ["" if place in (ends or ()) else name for place, name in enumerate(names)]
    ts = _mapped(names, options, "ts")
    op = _mapped(names, options, "op")
    ts = _time_column(others) if ts is None else ts
    op = _op_column(others, rows, options) if op is None else op
    u, v = ends or _likely_ends(names, options, taken=(ts, op))
    return Columns(u, v, ts=None if ts in (u, v) else ts, op=op, where=where)


def entity_columns(names: Sequence[str], options: DecodeOptions) -> Columns:
    """For a table in which `--field entities` names a column of lists."""
    entities = _place(names, options.fields["entities"], "--field entities")
    for ours in options.fields.keys() & {"ts", "op"}:
        _place(names, options.fields[ours], f"--field {ours}")
    if "text" not in options.fields and _find(names, "text") is None:
        options = replace(options, fields={**options.fields, "text": names[entities]})
    columns = _post_columns(names, (), options)
    text = tuple(place for place in columns.text if place != entities)
    return replace(columns, entities=entities, text=text, where=_where(names, options))


def names_posts(names: Sequence[str], options: DecodeOptions) -> bool:
    """Whether a table with this header holds posts. It does if `text` would be an end."""
    if "text" in options.fields:
        return not options.fields.keys() & {"u", "v"}
    text = _find(names, "text")
    if text is None or options.fields.keys() & {"u", "v"} or options.columns:
        return False
    if named_ends(names, options):
        return False
    others = ["" if place == text else name for place, name in enumerate(names)]
    ts, op = _mapped(names, options, "ts"), _op_column(others, (), options)
    try:
        return text in _likely_ends(
            names, options, (_time_column(others) if ts is None else ts, op)
        )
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
    has_id = "id" in options.fields or _find(names, "id") is not None
    id = tuple(_place(names, path, "--field id") for path in options.paths("id") if has_id)
    others = ["" if place in text + id else name for place, name in enumerate(names)]
    ts, op = _mapped(names, options, "ts"), _mapped(names, options, "op")
    ts = _time_column(others) if ts is None else ts
    op = _op_column(others, rows, options) if op is None else op
    return Columns(ts=ts, op=op, text=text, id=id)


def _where(names: Sequence[str], options: DecodeOptions) -> tuple[tuple[int, tuple[str, ...]], ...]:
    return tuple((_place(names, path, "--where"), wanted) for path, wanted in options.where.items())


def _place(names: Sequence[str], theirs: str, flag: str) -> int:
    if (place := _find(names, theirs)) is None:
        raise Unreadable(
            f"has no column {theirs!r} for {flag}; its columns are {shown(list(names))}"
        )
    return place


def _mapped(names: Sequence[str], options: DecodeOptions, ours: str) -> int | None:
    return _find(names, options.fields[ours]) if ours in options.fields else None


def _find(names: Sequence[str], theirs: str) -> int | None:
    if theirs in names:
        return names.index(theirs)
    folded = [name.casefold() for name in names]
    return folded.index(theirs.casefold()) if theirs.casefold() in folded else None


def _end(names: Sequence[str], marks: Sequence[str]) -> int | None:
    """The column whose name is one of `marks`, alone or else with words such as `id`."""
    telling = [
        [word for word in words_of(name) if word not in _VERTEX_WORDS] if name else []
        for name in names
    ]
    for mark in marks:
        if places := [place for place, words in enumerate(telling) if words == [mark]]:
            return min(places, key=lambda place: len(names[place]))
    return None


def _time_column(names: Sequence[str]) -> int | None:
    for mark in _TIME_WORDS:
        if places := [place for place, name in enumerate(names) if mark in words_of(name)]:
            return min(places, key=lambda place: len(names[place]))
    return None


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
            if place not in taken and not _is_attribute(name)
        ]
        if len(free) > 2 and names[free[0]].lower() in ("id", "no", "n"):
            del free[0]
        if len(free) >= 2:
            return free[0], free[1]
    raise Unreadable(
        f"has the columns {shown(list(names))}, which do not say where an edge's ends are; "
        "give --columns, as in --columns _,u,v"
    )


def _is_attribute(name: str) -> bool:
    words = words_of(name)
    return not words or words[0] in _ATTRIBUTE_WORDS
