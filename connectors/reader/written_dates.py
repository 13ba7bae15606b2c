"""Dates that are written for people: with a month's name, or as three numbers in some order.

`email.utils` reads some of these, but takes an unknown zone for UTC and overlooks `PM`.
"""

import re
from datetime import UTC, datetime, timedelta, timezone
from typing import Final, Literal

Order = Literal["day-first", "month-first"]

CLOCK: Final = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?"
    r"\s*(?P<zone>(?:gmt|utc)?[+-]\d\d(?::?\d\d)?(?: [a-z]{3,5}\b)?|[a-z]{1,5}\b)?",
    re.IGNORECASE | re.ASCII,
)
YEAR_LAST: Final = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])", re.ASCII)

_YEAR_FIRST: Final = re.compile(r"(\d{4})([./-])(\d\d?)\2(\d\d?)", re.ASCII)
_REMARK: Final = re.compile(r"\s*(\([^()]*\)|(?<=\S)\[[\w/+-]+\])$")
_CLOCK_IN_TEXT: Final = re.compile(r"(?:\s|t|:)" + CLOCK.pattern, CLOCK.flags)
_MONTHS: Final = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_MONTH_NUMBERS: Final = {"sept": 9} | {
    name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, None)
}
_WEEKDAY: Final = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
# Only those that name one zone, or one by far the most often. IST and BST do not.
_ZONE_HOURS: Final = {
    zone: float(hours)
    for entry in [
        "z,ut,utc,gmt,wet=0",
        "cet,west,wat=1",
        "cest,eet,sast=2",
        "eest,msk,eat,trt=3",
        "pkt=5",
        "npt=5.75",
        "wib,ict=7",
        "hkt,sgt,awst,pht=8",
        "jst,kst=9",
        "acst=9.5",
        "aest=10",
        "aedt=11",
        "nzst=12",
        "nzdt=13",
        "brst=-2",
        "brt,art,uyt=-3",
        "edt,vet=-4",
        "est,cdt,cot,pet=-5",
        "cst,mdt=-6",
        "mst,pdt=-7",
        "pst,akdt=-8",
        "akst=-9",
        "hst=-10",
    ]
    for zones, _, hours in [entry.partition("=")]
    for zone in zones.split(",")
}


class UnknownOrder(ValueError):
    """Nothing says whether the day or the month comes first."""


def written_date(text: str, order: Order | None = None) -> datetime:
    """Raises `ValueError` if `text` is no such date."""
    text = _REMARK.sub("", " ".join(text.lower().split())).strip("[]")
    clock = _CLOCK_IN_TEXT.search(text)
    date = f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text
    year, month, day = _date(date.strip(" ,").removesuffix(" at"), order)
    if not clock:
        return datetime(year, month, day, tzinfo=UTC)
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(text)
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = int(clock["second"] or 0), int((clock["fraction"] or "")[:6].ljust(6, "0"))
    return datetime(year, month, day, hour, int(clock["minute"]), *seconds, _zone(clock["zone"]))


def _date(text: str, order: Order | None) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[3]), int(found[4])
    if found := YEAR_LAST.fullmatch(text):
        if order is None:
            raise UnknownOrder(text)
        day, month = (found[1], found[3]) if order == "day-first" else (found[3], found[1])
        return _year(found[4]), int(month), int(day)
    words = re.split(r"[ ,./-]+", _WEEKDAY.sub("", text).strip(" ,."))
    months = [word for word in words if word in _MONTH_NUMBERS]
    numbers = [re.sub(r"(st|nd|rd|th)$", "", word) for word in words if word not in months]
    if len(months) != 1 or len(numbers) != 2:
        raise ValueError(text)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _year(year), _MONTH_NUMBERS[months[0]], int(day)


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 69 else 1900)  # As POSIX has it.


def _zone(name: str | None) -> timezone:
    if offset := re.search(r"([+-])(\d\d):?(\d\d)?", name or ""):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift)
    if name and name not in _ZONE_HOURS:
        raise ValueError(name)
    return timezone(timedelta(hours=_ZONE_HOURS[name or "z"]))
