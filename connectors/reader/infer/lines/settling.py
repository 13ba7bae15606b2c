"""Settles how a text is read: by its shape, then by its header, then by what its columns hold."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Final

from nucleid.connectors.reader.faults import question, shown
from nucleid.connectors.reader.infer.lines.delimiters import declared_delimiter, whole_records
from nucleid.connectors.reader.infer.lines.first_rows import (
    check_first_row,
    is_surely_header,
    title_lines,
)
from nucleid.connectors.reader.infer.lines.layouts import find_layout
from nucleid.connectors.reader.infer.lines.shapes import find_shape
from nucleid.connectors.reader.infer.objects import judge_objects, mapping_of
from nucleid.connectors.reader.infer.profile import SAMPLE_ROWS, ColumnProfile, Sample
from nucleid.connectors.reader.infer.roles import guess_edges, judge
from nucleid.connectors.reader.infer.verdict import Interpretation, Verdict
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.platforms import Object
from nucleid.connectors.reader.rows.cells import (
    SIGNS,
    WORDS,
    Row,
    cells_of_post,
    cells_or_none,
    is_comment,
    is_sentence,
    without_bare,
)
from nucleid.connectors.reader.rows.layout import (
    HASHTAG,
    JSON_FORMATS,
    PADDING,
    TEXT_TABLES,
    Layout,
    is_json,
    is_record,
)
from nucleid.connectors.reader.rows.objects import objects_in

AllLines = Callable[[], Iterable[str]]
"""Reads the input afresh. A pipe cannot, and gives no lines."""

_LAYOUT_LINES: Final = 500
_AFTER_IDS: Final = re.compile(r"[-+.\d{]")


def settle(
    sample: list[str], suffix: str, options: DecodeOptions, again: AllLines
) -> Interpretation:
    """Raises `Unreadable` rather than guess."""
    if shape := find_shape(sample, suffix, options):
        return Interpretation(shape, flags=[f"--format {shape.format}"])
    first = next((line.lstrip(PADDING) for line in sample if is_record(line)), "")
    if options.format in (None, "jsonl") and first.startswith(('"{\\"', '"[{\\"')):
        return judge_json(sample, Layout("jsonl", encoded_twice=True), options, again)
    hashtags, doubts = _has_hashtags(sample, options)
    layout = replace(_first_look(sample, suffix, options, hashtags), hashtags=hashtags)
    if layout.format in JSON_FORMATS:
        return judge_json(sample, layout, options, again)
    if layout.format not in TEXT_TABLES:
        return Interpretation(layout, flags=[f"--format {layout.format}"])
    if not layout.mapping.has_ends:
        table = Sample(
            layout.header, list(_rows(sample, layout)), further=lambda: _rows(again(), layout)
        )
        verdict = judge(Verdict(table, options, layout.mapping))
        return verdict.explaining(replace(layout, mapping=verdict.mapping))
    rows = list(_rows(sample, layout))
    if not layout.header and not (options.delimiter or options.columns):
        _check_brackets(rows)
    if not layout.header and options.header is None:
        doubts += check_first_row(rows, layout, lambda: _rows(again(), layout))
    reading = _judged(sample, rows, layout, options, again)
    reading.doubts += doubts
    return reading


def judge_json(
    sample: list[str],
    layout: Layout,
    options: DecodeOptions,
    again: AllLines,
    is_table: bool = False,
) -> Interpretation:
    def objects(lines: Iterable[str]) -> Iterator[Object]:
        return objects_in(line.strip(PADDING).encode(errors="replace") for line in lines)

    verdict = judge_objects(objects(sample), options, lambda: objects(again()), is_table)
    if verdict is None:
        return Interpretation(layout)
    mapping = mapping_of(verdict)
    is_ours = mapping.leads == Mapping.of_ours(mapping.kind, options).leads and not mapping.platform
    return verdict.explaining(
        replace(layout, format=layout.format if is_ours else "objects", mapping=mapping)
    )


def by_names_alone(sample: list[str], suffix: str, options: DecodeOptions) -> Layout:
    """As the first release read a text."""
    records = {number: line for number, line in enumerate(top_of(sample)) if is_record(line)}
    return find_layout(top_of(sample), records, suffix, options, heeds_prose=False)


def top_of(sample: Sequence[str]) -> Sequence[str]:
    """The lines by which `find_layout` judges."""
    first = next((number for number, line in enumerate(sample) if is_record(line)), 0)
    return sample[: first + _LAYOUT_LINES]


def _first_look(sample: list[str], suffix: str, options: DecodeOptions, hashtags: bool) -> Layout:
    is_comment = Layout("edges", hashtags=hashtags).is_comment
    whole = ((n, x) for n, x in whole_records(sample).items() if not is_comment(x.lstrip(PADDING)))
    records = dict(islice(whole, _LAYOUT_LINES))
    if records and not is_json(records[min(records)].lstrip(PADDING)):
        rows, declared, _ = declared_delimiter(records)
        if not declared:
            rows = records = dict([*rows.items()][title_lines([*rows.values()], options) :])
        told = replace(options, delimiter=options.delimiter or declared)
        if rows and options.header is None and is_surely_header([*rows.values()], told):
            options = replace(options, header=True)
    return find_layout(sample, records, suffix, options, heeds_prose=True)


def _judged(
    sample: list[str], rows: list[Row], layout: Layout, options: DecodeOptions, again: AllLines
) -> Interpretation:
    if _quotes_all_but_na(sample, layout) and options.missing is None:
        layout, options = replace(layout, bare_na=True), replace(options, missing=())
        rows = list(_rows(sample, layout))
    names = layout.header
    if names and _has_row_names(names, rows, layout, sample[layout.preamble :][:1]):
        names = ["", *names]
        layout = replace(layout, widest=layout.widest and max(layout.widest, len(names)))
        layout = replace(layout, mapping=guess_edges(Sample(names, rows), options))
    is_loose = layout.mapping.loose
    plain = Mapping(ts=2 if options.needs_time and _usual(rows) == 3 else None)
    if not names and layout.delimiter == WORDS and is_loose:
        layout = replace(layout, numbers_follow=_check_spaces(rows, layout))
        rows = rows if layout.labels else [row for row in rows if _is_pair(row)]
        rows = [_before_attributes(row) for row in rows]
    table = Sample(names, rows, further=lambda: _rows(again(), layout))
    verdict = judge(Verdict(table, options, plain if is_loose else layout.mapping))
    mapping = verdict.mapping
    if is_loose and mapping.roles == plain.roles:
        mapping = replace(mapping, loose=True, ts=None)
    return verdict.explaining(replace(layout, mapping=mapping))


def _rows(lines: Iterable[str], layout: Layout) -> Iterator[Row]:
    """The cells of each record, much as `RowParser` will cut them."""
    rest, delimiter = islice(lines, layout.preamble, None), layout.delimiter
    while block := list(islice(rest, SAMPLE_ROWS)):
        for line in block if delimiter == WORDS else whole_records(block).values():
            bare = line.strip(PADDING)
            if not layout.mapping.has_ends:
                cells = cells_of_post(line, delimiter)
            elif is_json(bare) or layout.is_comment(bare):
                continue
            else:
                line = (
                    without_bare("NA", line, delimiter) if layout.bare_na and "NA" in line else line
                )
                is_spaced = delimiter == "\t" and not layout.header and "\t" not in bare
                cells = cells_or_none(line.lstrip("\ufeff"), WORDS if is_spaced else delimiter)
            if cells and cells != layout.header:
                yield (
                    cells[1:]
                    if cells[0] in SIGNS and layout.has_signs and len(cells) > 2
                    else cells
                )


def _usual(rows: Sequence[Row]) -> int:
    return len(sorted(rows, key=len)[len(rows) // 2]) if rows else 0


def _is_pair(row: Row) -> bool:
    return len(row) == 2 or (len(row) > 2 and _AFTER_IDS.match(row[2]) is not None)


def _before_attributes(row: Row) -> Row:
    return row[:2] if len(row) > 2 and row[2].startswith("{") else row


def _has_row_names(header: Row, rows: Sequence[Row], layout: Layout, top: list[str]) -> bool:
    """R, and pandas as it prints, leave row numbers out of the header. A filter skips some."""
    if not rows or not header[0]:
        return False
    heads, seconds = ([row[place] for row in rows if place < len(row)] for place in (0, 1))
    if min(map(len, rows)) <= len(header) and _usual(rows) <= len(header):
        return False
    if len(set(heads)) < len(heads) or not all(map(str.isdigit, heads)):
        return False
    if "".join(top).startswith('"') or not any(map(str.isdigit, seconds)):
        return _usual(rows) == len(header) + 1 or heads[0] in ("0", "1")
    is_path = seconds[:-1] == heads[1:]
    return heads[0] in ("0", "1") and ColumnProfile(0, "", heads).is_serial and not is_path


def _quotes_all_but_na(sample: list[str], layout: Layout) -> bool:
    """R quotes every text, so there a bare NA is no name."""
    if not layout.header:
        return False
    header, *rows = sample[layout.preamble - 1 :]
    unquoted = re.sub(r'"[^"]*"', "", "\n".join(rows[:_LAYOUT_LINES]))
    words = set(re.findall(r"[^\W\d_]{2,}", unquoted)) - {"NA", "TRUE", "FALSE", "NaN", "Inf"}
    has_names = any(re.search(r'"[^"\d]', row) for row in rows[:1])
    return header.lstrip(PADDING).startswith('"') and has_names and not words


def _check_brackets(rows: Sequence[Row]) -> None:
    """NetworkX writes the vertex of a grid as `(0, 1)`, with no quotes."""
    if rows and all(row[0].startswith("(") and ")" not in row[0] for row in rows):
        cause = f"has ids in brackets, such as {shown(rows[0][:2])}, that hold its delimiter"
        raise question(f"{cause}; save it with tabs", {"--columns u,v": "to cut them there"})


def _check_spaces(rows: Sequence[Row], layout: Layout) -> bool:
    """Whether only numbers or attributes follow the ids. Raises if names seem to hold spaces."""
    odd = [row for row in rows if len(row) > 2 and not _is_pair(row)]
    if not odd:
        return layout.labels
    ids = {cell for row in rows for cell in row[:2]}
    has_attributes = all(row[-1].endswith("}") for row in rows)
    is_ragged = len(set(map(len, rows))) > 1 and any(row[2] in ids for row in odd)
    if layout.labels and (has_attributes or is_ragged):
        raise question(
            f"has rows such as {shown(' '.join(odd[0]))}, whose names seem to hold spaces; "
            "save it with tabs or quotes",
            {"--columns u,v": "to read the first two words"},
        )
    return False


def _has_hashtags(sample: list[str], options: DecodeOptions) -> tuple[bool, list[str]]:
    """Whether `#ai bo` is an edge, and any doubt about that."""
    if options.hashtags is not None:
        return options.hashtags, []
    if options.acts or options.columns == ("text",):  # Items are often hashtags.
        return True, []
    records = [line for line in sample if is_record(line)]
    widths = {len(line.split()) for line in records} or {2}
    tagged = [
        line
        for line in sample
        if HASHTAG.match(line) and is_comment(line) and len(line.split()) in widths
    ]
    if not tagged or any(is_json(x) or "," in x or is_sentence(x) for x in records[:1]):
        return False, []
    tags = {word for line in records for word in line.split()[:2] if HASHTAG.match(word)}
    if tags & {line.split()[0] for line in tagged}:
        return True, []
    readings = {"--hashtags": "to read them as edges", "--no-hashtags": "to skip them"}
    fault = question(f"has lines such as {shown(tagged[-1])}, which may be comments", readings)
    if tags or (len(tagged) > 1 and not records):
        raise fault
    is_among_records = records and sample.index(tagged[-1]) > sample.index(records[0])
    return False, [f"the input {fault}"] if is_among_records else []
