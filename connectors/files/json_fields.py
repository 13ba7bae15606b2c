"""Judges JSON objects as the rows of a table whose columns are their fields."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Final

import msgspec

from nucleid.connectors.decoding.columns import Columns
from nucleid.connectors.decoding.debezium import change_in, is_wrapped
from nucleid.connectors.decoding.habits import Habits
from nucleid.connectors.decoding.names import named_ends, paired_names
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.paths import dig
from nucleid.connectors.files.inference.profile import SAMPLE_ROWS, Sample, as_text, kinship
from nucleid.connectors.files.inference.roles import first_guess, judge
from nucleid.connectors.files.inference.verdict import Verdict, question
from nucleid.connectors.files.layout import PADDING, Layout
from nucleid.connectors.files.reading import Interpretation

Object = dict[str, Any]

_MOST_FIELDS: Final = 200
_DEEPEST: Final = 3
_OURS: Final = frozenset(("u", "v", "entities", "text"))


def judge_json(
    sample: list[str],
    layout: Layout,
    options: DecodeOptions,
    again: Callable[[], Iterable[str]],
    is_table: bool = False,
) -> Interpretation:
    """`is_table` says that they were a table or a graph's edges, and so hold no events of ours."""
    objects = list(_objects(sample))[: 2 * SAMPLE_ROWS]
    if not objects or (not is_table and any(map(_is_change, objects))):
        return Interpretation(layout)
    names = list(dict.fromkeys(name for each in objects for name in _paths(each)))[:_MOST_FIELDS]
    mapped = [path for ours in options.fields for path in _named(ours, options)]
    names += [p for p in dict.fromkeys([*mapped, *options.where]) if p not in names]
    if not is_table and not _has_other_ends(names, options):
        names += [ours for ours in ("u", "v", "ts", "op") if ours not in names]

    def cells(rows: Iterable[Object]) -> Iterator[list[str]]:
        return ([as_text(dig(each, name)) for name in names] for each in rows)

    rows = list(cells(objects))
    table = Sample(names, rows, further=lambda: cells(_objects(again())), by_name=True)
    absent = [
        f"none of the first {len(objects):,} records has the field {path!r}, which --field names"
        for path in mapped
        if not any(table[names.index(path)].cells)
    ]
    if is_table or _has_other_ends(names, options):
        reading = _of_theirs(table, layout, options, is_table)
    else:
        reading = _of_ours(table, layout, options)
    reading.doubts += absent
    return reading


def _named(ours: str, options: DecodeOptions) -> list[str]:
    if options.fields[ours] == ours:
        return []
    return options.paths(ours) if ours in ("id", "text") else [options.fields[ours]]


def _has_other_ends(names: list[str], options: DecodeOptions) -> bool:
    are_ours = any(kind <= {*names} for kind in ({"actor", "item"}, {"id", "entity"}))
    if are_ours and not (named_ends(names, options) or paired_names(names)):
        return False
    return not _OURS & {*names, *options.fields}


def _of_theirs(
    table: Sample, layout: Layout, options: DecodeOptions, is_table: bool
) -> Interpretation:
    is_named = bool(named_ends(table.names, options) or paired_names(table.names))
    is_named |= table.names[:2] == ["0", "1"]  # As pandas names columns that have no names.
    fields = {ours: path for ours, path in options.fields.items() if path in table.names}
    options = replace(options, columns=None, fields=fields)
    if not (is_named or is_table) and not _has_kin(table):
        return Interpretation(
            layout
        )  # Each record is then rejected, with the flags that would help.
    verdict = judge(table, first_guess(table, options), options)
    ends = table[verdict.columns.u], table[verdict.columns.v]
    if not (is_named or is_table or kinship(*ends)):
        flags = verdict.flags(u=ends[0].place, v=ends[1].place)
        raise question("does not name the ends of its edges", {flags: "or name two other fields"})
    if any(re.search(r"\.0$", "".join(end.values[:1])) for end in ends) and not options.ids:
        verdict.note(ids="numbers" if all(end.is_whole for end in ends) else verdict.habits.ids)
    columns, habits = verdict.columns, verdict.habits
    layout = replace(layout, format="objects", columns=columns, header=table.names, habits=habits)
    return Interpretation.of(layout, verdict)


def _has_kin(table: Sample) -> bool:
    texts = [column for column in table.columns[:8] if len(column.counts) > 1]
    return any(kinship(a, b) >= 0.25 for a in texts for b in texts if a.place < b.place)


def _of_ours(table: Sample, layout: Layout, options: DecodeOptions) -> Interpretation:
    """The decoder finds the ends. Left to find is a time or an operation by another name."""
    places = {
        ours: table.names.index(path)
        if (path := options.fields.get(ours, ours)) in table.names
        else None
        for ours in ("u", "v", "ts", "op", "entities")
    }
    held = {ours: at for ours, at in places.items() if at is not None and table[at].values}
    if not ("u" in held or "entities" in held or "text" in table.names or "text" in options.fields):
        return Interpretation(layout)
    guess = Columns(held.get("u", 0), held.get("v", 0), held.get("ts"), held.get("op"))
    where = tuple((table.names.index(path), wanted) for path, wanted in options.where.items())
    guess = replace(guess, where=where)
    if "u" not in held:
        texts = [table.names.index(path) for path in options.paths("text") if path in table.names]
        guess = replace(guess, entities=held.get("entities"), text=tuple(texts))
    given = {ours: table.names[at] for ours, at in held.items()} | dict(options.fields)
    told = replace(options, fields=given, columns=None, ids="text", missing=())
    verdict = judge(table, guess, told)
    verdict.options = options
    verdict.reasons |= dict.fromkeys(held.keys() - options.fields.keys(), "it is named so")
    return Interpretation.of(replace(layout, **_found(verdict, guess)), verdict)


def _found(verdict: Verdict, guess: Columns) -> dict[str, Any]:
    columns, habits = verdict.columns, verdict.habits
    if habits.only_adds or columns.clock is not None:  # Only the rules for rows can do these.
        return {
            "format": "objects",
            "header": verdict.sample.names,
            "columns": columns,
            "habits": habits,
        }
    places = {
        "ts": columns.ts if guess.ts is None else None,
        "op": columns.op if guess.op is None else None,
    }
    fields = {ours: verdict.sample.names[at] for ours, at in places.items() if at is not None}
    return {"fields": fields, "habits": Habits(time_format=habits.time_format, ops=habits.ops)}


def _objects(lines: Iterable[str]) -> Iterator[Object]:
    for line in lines:
        with suppress(ValueError, RecursionError, msgspec.DecodeError):
            value = msgspec.json.decode(line.strip(PADDING))
            value = msgspec.json.decode(value) if isinstance(value, str) else value
            yield from (x for x in (value if type(value) is list else [value]) if type(x) is dict)


def _is_change(record: Object) -> bool:
    try:
        return is_wrapped(record) or change_in(record) is not None
    except ValueError:
        return True


def _paths(record: Object, depth: int = 1) -> Iterator[str]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from (f"{key}.{path}" for path in _paths(value, depth + 1))
        else:
            yield key
