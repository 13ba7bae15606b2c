"""Event times as people write them, turned into whole microseconds since the epoch."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Final

from nucleid.connectors.reader.written_dates import Order, UnknownOrder, written_date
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
_NOT_A_TIME: Final = (
    "is not an epoch number, ISO 8601 (2024-01-31T08:00:00Z) or another known form; "
    "describe it, as in --time-format '%d.%m.%Y %H.%M'"
)
_COMPACT: Final = re.compile(r"(\d{4})(\d\d)?(\d\d)?[ T_-]?(\d\d)?(\d\d)?(\d\d)?(?:\.0+)?")
_ORDERS: Final[dict[str, Order]] = {"day-first": "day-first", "month-first": "month-first"}
# The microseconds in a unit, and the moment from which it counts.
_UNITS: Final = {
    "seconds": (Decimal(SECOND), 0),
    "milliseconds": (Decimal(MILLISECOND), 0),
    "microseconds": (Decimal(1), 0),
    "nanoseconds": (Decimal("0.001"), 0),
    "days": (Decimal(86_400 * SECOND), 0),
    "excel": (Decimal(86_400 * SECOND), -25_569 * 86_400 * SECOND),
}
TIME_FORMATS: Final = (*_ORDERS, "compact", *_UNITS)
"""What `--time-format` takes, beside a `strptime` pattern."""


def parse_time(value: object) -> int:
    """Read a number since the epoch, or a date, which is UTC unless it names a zone.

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


def parse_time_as(value: object, format: str) -> int:
    """Like `parse_time`, in one of `TIME_FORMATS` or by a `strptime` pattern."""
    if isinstance(value, datetime):
        return parse_time(value)
    text = str(value).strip()
    if format in _UNITS and _NUMBER.fullmatch(text):
        unit, origin = _UNITS[format]
        moment = round(Decimal(text) * unit) + origin
        if not _YEAR_1 <= moment < _YEAR_10000_IN_MILLISECONDS * MILLISECOND:
            raise ValueError(f"is out of range for --time-format {format}")
        return moment
    try:
        if "%" in format:
            return parse_time(datetime.strptime(text, format))
        if format == "compact" and (digits := _COMPACT.fullmatch(text)):
            year, month, day, hour, minute, second = digits.groups()
            clock = int(hour or 0), int(minute or 0), int(second or 0)
            return parse_time(datetime(int(year), int(month or 1), int(day or 1), *clock))
        if not _NUMBER.fullmatch(text):
            return _from_date(text, _ORDERS.get(format))
    except ValueError:
        pass
    raise ValueError(f"does not fit --time-format {format}")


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
    return _from_date(text, None)


def _from_date(text: str, order: Order | None) -> int:
    with suppress(ValueError):
        return _from_datetime(datetime.fromisoformat(text.upper().removesuffix(" UTC")))
    try:
        return _from_datetime(written_date(text, order))
    except UnknownOrder:
        raise ValueError(
            "may have its day or its month first; give --time-format day-first or month-first"
        ) from None
    except ValueError:
        raise ValueError(_NOT_A_TIME) from None


def _from_datetime(moment: datetime) -> int:
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // _MICROSECOND
