"""Event times as people write them, turned into whole microseconds since the epoch."""

import re
from datetime import UTC, datetime, timedelta
from typing import Final

from nucleid.core.base.events import NO_TIME, SECOND

MILLISECONDS_FROM: Final = 10**11
"""As seconds this is the year 5138 and as milliseconds 1973, so size tells the two apart."""

MILLISECOND: Final = SECOND // 1000
_YEAR_10000_IN_MILLISECONDS: Final = 253_402_300_800_000
_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND: Final = timedelta(microseconds=1)
_YEAR_1: Final = (datetime(1, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND
# The finer units are believed only between these years, so that a long id is not taken for one.
_YEAR_1980: Final = (datetime(1980, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND
_YEAR_2200: Final = (datetime(2200, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND
_NUMBER: Final = re.compile(r"[+-]?[0-9]+(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]{1,3}))?")
_NOT_A_TIME: Final = "is not epoch seconds, epoch milliseconds or ISO 8601 (2024-01-31T08:00:00Z)"


def parse_time(value: object) -> int:
    """Read a number since the epoch, or ISO 8601, which is UTC unless it names a zone.

    The message of the `ValueError` completes the sentence "The time ...".
    """
    if type(value) is int or type(value) is float:
        moment = _from_number(value)
    elif isinstance(value, datetime):
        moment = _from_datetime(value)
    elif isinstance(value, str):
        moment = _from_text(value.strip())
    else:
        raise ValueError(_NOT_A_TIME)
    if moment < _YEAR_1:
        raise ValueError("is before the year 1")
    return moment


def moment_of(time: int) -> datetime | None:
    """The reverse of `parse_time`."""
    return None if time == NO_TIME else _EPOCH + timedelta(microseconds=time)


def _from_number(number: float) -> int:
    if abs(number) < MILLISECONDS_FROM:
        return round(number * SECOND)
    if abs(number) < _YEAR_10000_IN_MILLISECONDS:
        return round(number * MILLISECOND)
    for in_a_microsecond in (1, 1000):
        if _YEAR_1980 * in_a_microsecond <= number < _YEAR_2200 * in_a_microsecond:
            return int(number // in_a_microsecond)
    raise ValueError("is out of range for epoch seconds, milliseconds, microseconds or nanoseconds")


def _from_text(text: str) -> int:
    if number := _NUMBER.fullmatch(text):
        decimals, exponent = number.groups()
        if exponent and int(exponent) > len(decimals or ""):
            raise ValueError("has lost digits, as in a spreadsheet; save it as a whole number")
        return _from_number(int(text) if text.isdigit() and len(text) < 20 else float(text))
    try:
        return _from_datetime(datetime.fromisoformat(text.upper().removesuffix(" UTC")))
    except ValueError:
        raise ValueError(_NOT_A_TIME) from None


def _from_datetime(moment: datetime) -> int:
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // _MICROSECOND
