"""What a sample shows of each column: what its values look like, how they repeat, and whether
another column draws on the same names.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import cached_property
from itertools import groupby, pairwise, zip_longest
from typing import Final

from nucleid.connectors.reader.faults import shown
from nucleid.connectors.reader.rows.cells import NO_VALUE, is_sentence
from nucleid.connectors.reader.times import parse_time, parse_time_as
from nucleid.connectors.reader.written_dates import CLOCK, YEAR_LAST
from nucleid.core.base.column_names import words_of

SAMPLE_ROWS: Final = 2000
ROWS_THAT_SHOW_A_HABIT: Final = 20
A_LIST: Final = "[...]"

_GLANCE: Final = 60
_WHOLE: Final = re.compile(r"[+-]?\d{1,30}(\.0+)?", re.ASCII)
_NUMBER: Final = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EPOCH: Final = re.compile(r"([6-9]\d{8}|1\d{9}|20\d{8})(\d{3}){0,3}(\.\d+)?", re.ASCII)


class ColumnProfile:
    """One column. A habit is what nine values in ten do, so that a bad row does not hide it."""

    def __init__(self, place: int, name: str, cells: Sequence[str]) -> None:
        self.place, self.name, self.cells = place, name, cells
        self.words = words_of(name)

    def __str__(self) -> str:
        return f"the column {shown(self.name)}" if self.name else f"column {self.place + 1}"

    @cached_property
    def values(self) -> list[str]:
        return [cell for cell in self.cells if cell and cell not in NO_VALUE]

    @cached_property
    def counts(self) -> Counter[str]:
        if self.is_whole:
            return Counter(value.partition(".")[0] for value in self.values)
        return Counter(self.values)

    def mostly(self, test: Callable[[str], object]) -> bool:
        glance = self.values[:: len(self.values) // _GLANCE + 1]
        return bool(glance) and sum(map(bool, map(test, glance))) >= 0.9 * len(glance)

    @cached_property
    def is_whole(self) -> bool:
        return self.mostly(_WHOLE.fullmatch)

    @cached_property
    def is_number(self) -> bool:
        return self.mostly(_NUMBER.fullmatch)

    @property
    def is_fraction(self) -> bool:
        return self.is_number and not self.is_whole

    @cached_property
    def is_epoch(self) -> bool:
        """Since 1989, in any of the four units."""
        return self.mostly(_EPOCH.fullmatch)

    @cached_property
    def is_date(self) -> bool:
        return not self.is_number and self.mostly(_is_date)

    @cached_property
    def is_prose(self) -> bool:
        glance = self.values[:: len(self.values) // _GLANCE + 1]
        if 2 * sum(map(is_sentence, glance)) <= len(glance) or self.is_date:
            return False
        # Headlines have capitals too, but do not come again and again as long names do.
        are_names = all(word[0].isupper() for x in glance for word in x.split() if len(word) > 4)
        return not (are_names and 3 * len(self.counts) <= 2 * len(self.values))

    @cached_property
    def is_clock(self) -> bool:
        return self.mostly(CLOCK.fullmatch)

    @cached_property
    def numbers(self) -> list[float]:
        return [float(v.replace(",", ".")) for v in self.values if _NUMBER.fullmatch(v)]

    @cached_property
    def rises(self) -> bool:
        """It never falls, and is not all one value."""
        order: Sequence[float] | Sequence[str] = self.numbers if self.is_number else self.values
        return len(self.counts) > 1 and list(order) == sorted(order)

    @property
    def is_serial(self) -> bool:
        steps = [later - number for number, later in pairwise(self.numbers)]
        return self.is_whole and len(steps) > 1 and set(steps) == {1}

    @property
    def never_repeats(self) -> bool:
        return len(self.counts) == len(self.cells) > 2

    @property
    def is_label(self) -> bool:
        """A few values that take turns, unlike the sorted first ends of some large hubs."""
        runs = sum(1 for _ in groupby(self.values))
        return len(self.counts) * 5 <= len(self.values) and runs > 2 * len(self.counts)

    @cached_property
    def shape(self) -> str:
        """`user7` and `user42` have one shape, and so have any two words."""
        if self.is_number:
            return "whole" if self.is_whole else "fraction"
        return "code" if self.mostly(re.compile(r"\d").search) else "word"

    def summary(self) -> str:
        if not self.values:
            return "empty"
        kinds = {"dates": self.is_date, "times of day": self.is_clock}
        kinds |= {"whole numbers": self.is_whole, "numbers": self.is_number}
        kinds |= {"sentences": self.is_prose, "text": True}
        kind = next(kind for kind, holds in kinds.items() if holds)
        rising = ", rising" if self.rises and kind not in ("sentences", "text") else ""
        return f"{kind}{rising}, {len(self.counts):,} distinct in {len(self.cells):,} rows"


class Sample:
    """The first rows of a table.

    `further` reads all of its rows afresh, where that can be done. A table `by_name`, such as one
    of JSON objects, has no order that `--columns` could follow.
    """

    def __init__(
        self,
        names: Sequence[str] | None,
        rows: Sequence[Sequence[str]],
        *,
        further: Callable[[], Iterable[Sequence[str]]] = tuple,
        by_name: bool = False,
    ) -> None:
        self.names, self.rows = list(names or ()), rows
        self.further, self.by_name = further, by_name
        table = list(zip_longest(*rows, fillvalue=""))
        self.columns = [
            ColumnProfile(place, name or "", cells or [""] * len(rows))
            for place, (name, cells) in enumerate(zip_longest(self.names, table))
        ]

    def with_columns(self, names: Iterable[str]) -> "Sample":
        """Those that it lacks are empty."""
        every = list(dict.fromkeys([*self.names, *names]))
        return Sample(every, self.rows, further=self.further, by_name=self.by_name)

    def __getitem__(self, place: int) -> ColumnProfile:
        return self.columns[place] if place < len(self.columns) else ColumnProfile(place, "", ())


def as_text(value: object) -> str:
    """A typed value, as a sample holds it."""
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, list | dict):
        return A_LIST
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def kinship(a: ColumnProfile, b: ColumnProfile) -> float:
    """From 0 to 1, how far two columns draw on one set of names.

    Small numbers turn up in any column, so numbers must agree over the whole of both sets.
    """
    common = len(a.counts.keys() & b.counts.keys())
    if not common:
        return 0
    if a.is_number or b.is_number:
        return common / (len(a.counts) + len(b.counts) - common)
    return common / min(len(a.counts), len(b.counts))


def loops(a: ColumnProfile, b: ColumnProfile) -> int:
    return sum(x == y != "" for x, y in zip(a.cells, b.cells, strict=False))


def loops_by_chance(a: ColumnProfile, b: ColumnProfile) -> float:
    """How many rows would have one value twice, were the columns unrelated. Edges seldom do."""
    return sum(count * b.counts[value] for value, count in a.counts.items()) / max(len(a.cells), 1)


def _is_date(text: str) -> bool:
    if len(text) < 6 or len(text) > 60:
        return False
    if (found := YEAR_LAST.match(text)) and found[2] == "." and len(text) < 8:
        return False  # Such as the version 1.2.10.
    for order in ("day-first", "month-first") if found else (None,):
        try:
            parse_time_as(text, order) if order else parse_time(text)
        except ValueError:
            continue
        return not _NUMBER.fullmatch(text)
    return False
