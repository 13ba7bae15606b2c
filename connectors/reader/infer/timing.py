"""Finds the column of times, and how they are written.

Questions are put only where times are needed. Otherwise a doubtful time is left unread.
"""

import re
from collections.abc import Iterable
from itertools import chain
from typing import Final

from nucleid.connectors.reader.faults import choices, question, shown
from nucleid.connectors.reader.infer.profile import ColumnProfile
from nucleid.connectors.reader.infer.verdict import Verdict
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.times import parse_time_as
from nucleid.connectors.reader.written_dates import YEAR_LAST

_BARE_NAMES: Final = frozenset(("ts", "t", "time", "timestamp", "seconds", "epoch", "unixtime"))
_OF_SOMETHING_ELSE: Final = frozenset(
    ("birth", "dob", "born", "signup", "registration", "expiry", "expires", "due", "duration")
)
_OF_A_CALENDAR: Final = frozenset(("date", "day", "year", "yr", "month", "dt", "at", "on", "since"))
_COMPACT: Final = re.compile(r"(19|20)\d\d(\d\d){0,5}(\.0+)?", re.ASCII)
_EXCEL_DAY: Final = re.compile(r"[2-5]\d{4}(\.\d+)?", re.ASCII)


def find_time(verdict: Verdict) -> None:
    """It comes before `find_ends`, and leaves the first guess at those alone."""
    if verdict.is_given("ts"):
        verdict.reasons["ts"] = "you named it"
    else:
        _choose_column(verdict)
    if verdict.mapping.ts is None:
        return
    column = verdict.sample[verdict.mapping.ts]
    pattern = verdict.options.time_format or ""
    if "%" not in pattern or re.search(r"%[HIT]", pattern):
        _pair_with_clock(column, verdict)
    if not pattern:
        verdict.note(time_format=_format_of(verdict.sample[verdict.mapping.ts], verdict))


def _choose_column(verdict: Verdict) -> None:
    place, needed = verdict.mapping.ts, verdict.options.needs_time
    guess = None if place is None else verdict.sample[place]
    verdict.reasons["ts"] = "it is named so" if guess and guess.name else "it follows the two ids"
    others = [column for column in verdict.unused() if is_calendar(column, verdict.options)]
    others = [column for column in others if not _OF_SOMETHING_ELSE & set(column.words)]
    if guess is not None and is_calendar(guess, verdict.options):
        if not (others and _OF_SOMETHING_ELSE & set(guess.words)):
            rival = next((column for column in others if column.rises), None)
            if (
                needed
                and rival
                and verdict.mapping.has_ends
                and not guess.rises
                and len(guess.counts) > 1
            ):
                verdict.doubts.append(_rival_time(guess, rival, verdict))
            return
    elif guess is not None and others and guess.name.lower() in _BARE_NAMES and guess.is_number:
        if needed and not guess.rises:
            raise _which(verdict, [guess, *others])
        if needed:
            verdict.doubts.append(_rival_time(guess, others[0], verdict))
        return
    elif guess is not None and not others:
        if needed and may_be_duration(guess, verdict):
            verdict.doubts.append(f"times are read from {guess}, which may hold durations")
        return
    if not needed and guess is None:
        return
    rising = [column for column in others if column.rises]
    if len(others) > 1 and len(rising) != 1:
        if needed:
            raise _which(verdict, others)
    elif others:
        verdict.assign("it holds moments in time", ts=(rising or others)[0].place)


def may_be_duration(column: ColumnProfile, verdict: Verdict) -> bool:
    is_doubtful = column.is_number and len(column.words) > 1 and not column.rises
    return is_doubtful and not (verdict.is_given("ts") or is_calendar(column, verdict.options))


def is_calendar(column: ColumnProfile, options: DecodeOptions) -> bool:
    if "%" in (pattern := options.time_format or ""):
        return column.mostly(lambda value: _fits(value, pattern)) or column.is_date
    if column.is_date:
        return True
    if column.words[-1:] in (["id"], ["no"], ["number"], ["phone"]):
        return False
    is_named_so = bool(_OF_A_CALENDAR & set(column.words))
    return column.is_epoch or _compact_digits(column) >= (4 if is_named_so else 8)


def _pair_with_clock(column: ColumnProfile, verdict: Verdict) -> None:
    is_whole_days = column.mostly(lambda value: ":" not in value or value.endswith(" 00:00:00"))
    if not (is_whole_days and _is_day(column, verdict)):
        return
    clocks = [other for other in verdict.unused() if other.is_clock]
    if verdict.sample.names:
        clocks = [other for other in clocks if not _OF_SOMETHING_ELSE & set(other.words)]
    if clocks:
        nearest = min(clocks, key=lambda other: abs(other.place - column.place - 0.5))
        verdict.assign("it holds times of day", clock=nearest.place)


def _is_day(column: ColumnProfile, verdict: Verdict) -> bool:
    return bool(verdict.options.time_format) or column.is_date or _compact_digits(column) == 8


def _format_of(column: ColumnProfile, verdict: Verdict) -> str | None:
    needed, example = verdict.options.needs_time, shown("".join(column.values[:1]))
    if column.is_date and column.mostly(YEAR_LAST.match):
        later = (row[column.place] for row in verdict.sample.further() if column.place < len(row))
        order = _order(chain(column.values, later if needed else ()))
        if needed and not order:
            raise question(
                f"has dates such as {example} in {column}, and none shows which number is the day",
                {"--time-format day-first": "for 31/01", "--time-format month-first": "for 01/31"},
            )
        return order
    digits, is_named_so = _compact_digits(column), bool(_OF_A_CALENDAR & set(column.words))
    # Ten digits that start with 20 could be seconds, but only from the year 2033 on.
    if digits >= 8 or (digits and is_named_so):
        return "compact"
    seconds = {"--time-format seconds": "if they count seconds"}
    if needed and digits:
        cause = f"has times such as {example} in {column}, which may be years or months"
        raise question(cause, {"--time-format compact": "if they are", **seconds})
    if needed and "date" in column.words and column.mostly(_EXCEL_DAY.fullmatch):
        cause = f"has dates such as {example} in {column}, which may count days"
        readings = {"--time-format excel": "if from 1900", "--time-format days": "if from 1970"}
        raise question(cause, readings | seconds)
    return None


def _compact_digits(column: ColumnProfile) -> int:
    """The length of the values, if they are dates such as 20250131, or else 0."""
    lengths = {len(value.partition(".")[0]) for value in column.values if value[:1].isdigit()}
    if len(lengths) == 1 and column.mostly(lambda v: _COMPACT.fullmatch(v) and _fits(v, "compact")):
        return lengths.pop()
    return 0


def _fits(value: str, format: str) -> bool:
    try:
        parse_time_as(value, format)
    except ValueError:
        return False
    return True


def _order(dates: Iterable[str]) -> str | None:
    for found in filter(None, map(YEAR_LAST.match, dates)):
        first, second = int(found[1]), int(found[3])
        if min(first, second) <= 12 < max(first, second) <= 31:
            # 25-01-13 is as likely to start with its year.
            may_be_year = first > 12 and found[2] == "-" and len(found[4]) == 2
            return None if may_be_year else "day-first" if first > 12 else "month-first"
    return None


def _which(verdict: Verdict, columns: list[ColumnProfile]) -> Exception:
    readings = {verdict.flags(ts=column.place): f"for {column}" for column in columns[:4]}
    return question("has several columns that may hold the time", readings)


def _rival_time(chosen: ColumnProfile, rival: ColumnProfile, verdict: Verdict) -> str:
    cure = choices({verdict.flags(ts=rival.place): "to use that"})
    return f"times are read from {chosen}, though {rival} holds times too; {cure}"
