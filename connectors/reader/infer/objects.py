"""Judges JSON objects, as the rows of a table whose columns are their fields."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, Final

from nucleid.connectors.reader.faults import RecordError, question
from nucleid.connectors.reader.infer.flaws import AKIN
from nucleid.connectors.reader.infer.posts import with_parts_of_posts
from nucleid.connectors.reader.infer.profile import SAMPLE_ROWS, Sample, as_text, kinship
from nucleid.connectors.reader.infer.roles import guess_edges, guess_posts, judge
from nucleid.connectors.reader.infer.verdict import Verdict
from nucleid.connectors.reader.mapping import Kind, Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import dig
from nucleid.connectors.reader.platforms import Object, leaves, platform_of
from nucleid.connectors.reader.rows.debezium import (
    DAY_NUMBER,
    Change,
    change_in,
    for_columns,
    maps_marker,
    unwrapped,
)
from nucleid.connectors.reader.rows.objects import list_of_posts
from nucleid.core.base.column_names import ends_by_name, named_ends, paired_names
from nucleid.core.base.posts import DETAILS

Again = Callable[[], Iterable[Object]]

_MOST_FIELDS: Final = 200
_DEEPEST: Final = 4
_RECORDS_THAT_SHOW_AN_OP: Final = 100  # Only removals need name one.


def judge_objects(
    records: Iterable[Object], options: DecodeOptions, again: Again = tuple, is_table: bool = False
) -> Verdict | None:
    """None if they show nothing. `is_table` says that they were a table or a graph's edges."""
    objects = list(islice(records, 2 * SAMPLE_ROWS))
    if not objects:
        return None
    paths = [*options.fields.values(), *options.where]
    if not maps_marker(options) and (changes := _changes_in(objects)):
        return _of_changes(changes, options)
    if not any(path.startswith(("payload.", "schema.")) for path in paths):
        objects = [inner for each in objects if type(inner := unwrapped(each)) is dict]
    is_plain = is_table or any(dig(each, path) is not None for each in objects for path in paths)
    if inside := not is_plain and _usual(map(list_of_posts, objects[:20])):
        objects = [x for each in objects for x in leaves(dig(each, inside)) if type(x) is dict]
    platforms = (found and found[0].name for found in map(platform_of, objects[:200]))
    verdict: Verdict | None
    if not options.kind and (platform := _usual(platforms)):
        mapping = replace(Mapping.of_ours("post", options), platform=platform)
        verdict = Verdict(Sample((), ()), options, mapping)
    elif not (verdict := _of_fields(objects, options, again, is_table)):
        return None
    verdict.note(inside=inside or None)
    return verdict


def mapping_of(verdict: Verdict) -> Mapping:
    """By paths, with our own names for what the sample lacks, since later records may have it."""
    if verdict.mapping.platform:
        return verdict.mapping
    found, names = verdict.mapping.by_name(verdict.sample.names), verdict.sample.names
    ours = Mapping.of_ours(found.kind, verdict.options)
    if found.leads == ours.leads:  # `RemovalWatch` looks after these.
        found = replace(found, watched=())
    id = found.id or (() if "id" in names and not found.has_ends else ours.id)
    found = replace(found, ts=found.ts or ours.ts, op=found.op or ours.op, id=id)
    text, entities = found.text or ours.text, found.entities or ours.entities
    return replace(found, text=text, entities=entities, details=ours.details | found.details)


def _usual(values: Iterable[str | None]) -> str | None:
    """The commonest, if at least half have any."""
    counts = Counter(values)
    without = counts.pop(None, 0)
    return counts.most_common(1)[0][0] if counts and counts.total() >= without else None


def _changes_in(objects: list[Object]) -> list[Change]:
    changes = []
    for each in objects:
        with suppress(RecordError):
            if type(inner := unwrapped(each)) is dict and (change := change_in(inner, True)):
                changes.append(change)
    return changes


def _of_changes(changes: list[Change], options: DecodeOptions) -> Verdict | None:
    """The time is that of the change, unless a column is called `ts` or a flag names one."""
    afters = ({k: v for k, v in (each.after or {}).items() if k[:2] != "__"} for each in changes)
    rows = list(filter(None, afters))
    options = replace(for_columns(options), needs_time=False, where={})
    options = replace(options, fields={"op": "op", **options.fields})  # No column is guessed.
    if not options.kind and (ends := ends_by_name(names := list(rows[0]) if rows else [])):
        options = replace(
            options, fields={**options.fields, "u": names[ends[0]], "v": names[ends[1]]}
        )
    path = options.fields.get("ts", "ts")
    in_envelope = [path] if any(dig(each.whole, path) is not None for each in changes) else []
    if not rows or not (verdict := _of_fields(rows, options, tuple, False, in_envelope)):
        return None
    if (ts := verdict.mapping.ts) is not None:
        column = verdict.sample[ts]
        if column.name != path:
            verdict.note(ts=None, clock=None, time_format=None)
        elif column.mostly(DAY_NUMBER.fullmatch) and column.name != "ts":
            verdict.note(time_format="days")  # As Debezium writes a DATE.
    return verdict


def _of_fields(
    objects: list[Object],
    options: DecodeOptions,
    again: Again,
    is_table: bool,
    elsewhere: Collection[str] = (),
) -> Verdict | None:
    """The records have the fields in `elsewhere` too, outside these objects."""
    counts = Counter(name for each in objects for name in _paths(each))
    often = set(sorted(counts, key=lambda name: (name.count("."), -counts[name]))[:_MOST_FIELDS])
    mapped = {path: role for role in options.fields for path in options.paths(role)}
    names = list(
        dict.fromkeys([*(name for name in counts if name in often), *mapped, *options.where])
    )

    def cells(rows: Iterable[Object]) -> Iterator[list[str]]:
        return ([as_text(dig(each, name)) for name in names] for each in rows)

    sample = Sample(names, list(cells(objects)), further=lambda: cells(again()), by_name=True)
    held = {each.name for each in sample.columns if any(each.cells)}
    kind = None if is_table else _our_kind(objects, held, options)
    options = replace(options, columns=None)
    verdict = (
        _of_ours(kind, sample, held, options) if kind else _of_theirs(sample, options, is_table)
    )
    for path, role in mapped.items() if verdict else ():
        is_early = role == "op" and len(objects) < _RECORDS_THAT_SHOW_AN_OP
        if (
            verdict
            and path not in (*held, *elsewhere, role, options.as_given(role))
            and not is_early
        ):
            verdict.doubts.append(
                f"none of the first {len(objects):,} records has the field {path!r}, "
                "which --field names"
            )
    return verdict


def _our_kind(objects: list[Object], held: set[str], options: DecodeOptions) -> Kind | None:
    if options.kind:
        return options.kind
    if held & {"u", "v"}:
        return "edge"
    if any(isinstance(each.get("entities"), list) for each in objects):
        return "entities"
    if any(isinstance(each.get("text"), str) for each in objects):
        return "post"
    if named_ends(list(held)) or paired_names(list(held)):
        return None
    return "action" if {"actor", "item"} <= held else "entity" if {"id", "entity"} <= held else None


def _of_ours(kind: Kind, sample: Sample, held: set[str], options: DecodeOptions) -> Verdict:
    """Left to find are a time, an operation and the details of a post under other names."""
    ours = Mapping.of_ours(kind, options)
    roles = {path: role for path, role in ours.roles.items() if path in held or path in ours.leads}
    sample = sample.with_columns(roles)
    places: dict[str, Any] = {role: sample.names.index(path) for path, role in roles.items()}
    given = set(places)
    for role in places.keys() & {"text", "id"}:
        places[role] = tuple(
            sample.names.index(p) for p in getattr(ours, role) if p in sample.names
        )
    details = {role: places.pop(role) for role in DETAILS if role in places}
    where = tuple((sample.names.index(path), wanted) for path, wanted in options.where.items())
    guess = Mapping(kind, details=details, where=where, **places)
    if not guess.has_ends:
        guess = with_parts_of_posts(guess, sample, options)
    as_written = replace(options, ids="text", missing=())
    verdict = judge(Verdict(sample, as_written, guess, named=given - options.fields.keys()))
    if kind == "entity":
        verdict.note(missing=())
    return verdict


def _of_theirs(sample: Sample, options: DecodeOptions, is_table: bool) -> Verdict | None:
    if posts := guess_posts(sample, options):
        return judge(Verdict(sample, options, posts))
    is_named = bool(named_ends(sample.names) or paired_names(sample.names))
    is_named |= is_table or sample.names[:2] == ["0", "1"]  # As pandas names nameless columns.
    texts = [column for column in sample.columns[:8] if len(column.counts) > 1]
    if not is_named and not any(kinship(a, b) >= AKIN for a in texts for b in texts if a is not b):
        return None  # Each record is then rejected, with the flags that would help.
    verdict = judge(Verdict(sample, options, guess_edges(sample, options)))
    u, v = (sample[end] for end in verdict.mapping.leads)
    if not (is_named or kinship(u, v)):
        flags = verdict.flags(u=u.place, v=v.place)
        raise question("does not name the ends of its edges", {flags: "or name two other fields"})
    has_floats = any("".join(end.values[:1]).endswith(".0") for end in (u, v))
    if has_floats and u.is_whole and v.is_whole and not options.ids:
        verdict.note(ids="numbers")
    return verdict


def _paths(record: Object, depth: int = 1) -> Iterator[str]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from (f"{key}.{path}" for path in _paths(value, depth + 1))
        else:
            yield key
