"""Finds out how ids are written: whether `2.0` is the number 2, and whether `NA` is a name."""

import re
from typing import Final

from nucleid.connectors.reader.faults import question, shown
from nucleid.connectors.reader.infer.profile import ColumnProfile
from nucleid.connectors.reader.infer.verdict import Verdict
from nucleid.connectors.reader.rows.cells import NO_VALUE, has_lost_digits, whole_number
from nucleid.connectors.reader.rows.entity_lists import is_bracketed

_DIGITS: Final = re.compile(r"-?\d+", re.ASCII)
_CODE: Final = re.compile(r"[A-Z][A-Z\d]{0,4}")
_NEVER_A_NAME: Final = "\\N"
_ALSO_NAMES: Final = ("NA", "null", "None", "nan")
_SEPARATORS: Final = "|;,"


def find_spelling(verdict: Verdict) -> None:
    ends = verdict.sample[verdict.mapping.u], verdict.sample[verdict.mapping.v]
    options, names = verdict.options, {value for end in ends for value in end.values}
    floats = {
        name: digits for name in names if not name.isdigit() and (digits := whole_number(name))
    }
    others = [name for name in names if not (name in floats or _DIGITS.fullmatch(name))]
    are_strays = len(others) * 20 < len(names) or 0 < len(others) <= min(2, len(floats) - 1)
    # Among `1.1` and `1.10`, `2.0` is a name like them.
    are_whole = are_strays and not any("." in name or "," in name for name in others)
    are_numbers = options.ids == "numbers" or (
        options.ids is None and are_whole and _floats_are_numbers(floats, names, ends)
    )
    rounded = [name for name in floats if "E+" in name and has_lost_digits(name, floats[name])]
    if rounded and not are_numbers and options.ids is None:
        verdict.doubts.append(
            f"{len(rounded):,} ids, such as {shown(min(rounded))}, have lost digits, so several "
            "accounts may be taken for one; export ids as text"
        )
    if options.missing is not None:
        verdict.note(ids="numbers" if are_numbers else "exact", missing=options.missing)
    elif are_numbers or are_whole:
        verdict.note(ids="numbers" if are_numbers else "exact", missing=tuple(sorted(NO_VALUE)))
    else:
        _weigh_markers(verdict, ends)


def _weigh_markers(verdict: Verdict, ends: tuple[ColumnProfile, ColumnProfile]) -> None:
    """Among words, `NA` may be one more. A program that marks gaps does so with one word."""
    markers = {cell for end in ends for cell in end.cells if cell in NO_VALUE} - {_NEVER_A_NAME}
    holders = [end for end in ends if not markers.isdisjoint(end.cells)]
    are_codes = any(end.mostly(_CODE.fullmatch) for end in holders or ends)
    verdict.note(
        ids="exact" if are_codes or len(markers) > 1 else "names", missing=(_NEVER_A_NAME,)
    )
    if verdict.mapping.ids == "exact" or len(holders) != 1 or not holders[0].values:
        return
    [marker], [column] = markers, holders
    if marker not in _ALSO_NAMES:
        verdict.note(missing=(_NEVER_A_NAME, marker))
    elif marker == "NA" or column.cells.count(marker) > 1:
        raise question(
            f"has {marker} in {column}, which may stand for a missing id",
            {f"--missing {marker}": "to reject those rows", "--missing nothing": "if it is a name"},
        )


def _floats_are_numbers(
    floats: dict[str, str], names: set[str], ends: tuple[ColumnProfile, ColumnProfile]
) -> bool:
    if not floats or any("e" in name.lower() for name in floats):
        return True
    if len(floats) == len(names):  # All are written alike, so only a gap shows what made them so.
        return any(len(end.values) < len(end.cells) for end in ends)
    for end in ends:
        spelled = [value for value in end.values if value in floats]
        if 0 < len(spelled) < len(end.values):
            raise question(
                f"has ids with and without a point in {end}, such as {shown(spelled[0])}",
                {
                    "--ids numbers": f"if that is the vertex {floats[spelled[0]]}",
                    "--ids text": "if it is another",
                },
            )
    return True


def find_separator(verdict: Verdict, column: ColumnProfile) -> None:
    """Between the entities of a cell that is not written as a list."""
    bare = [value for value in column.values if not is_bracketed(value)]
    marks = [mark for mark in _SEPARATORS if any(mark in value for value in bare)]
    if marks:
        verdict.note(separator=marks[0])
        if len(marks) > 1:
            verdict.doubts.append(
                f"entities in {column} are parted at {marks[0]!r}, and not at {marks[1]!r}"
            )
    elif any(" " in value for value in bare):
        verdict.note(separator=" ")
        if not all(word[0] in "#@" for value in bare for word in value.split()):
            verdict.doubts.append(
                f"entities in {column} are parted at spaces; if a name can hold a space, write "
                "them as lists, or with | between them"
            )
