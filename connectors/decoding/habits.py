"""How one table writes its cells, and the rules that hold its later rows to that.

A sample shows the habits: that ids are numbers, say, or that a column has verbs. The rows after it
may break them, and must not then be misread in silence.
"""

import logging
import re
import shlex
from collections.abc import MutableSequence, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Final, Literal

from nucleid.connectors.decoding.event_rules import RecordError, shown
from nucleid.connectors.decoding.options import OPERATIONS, DecodeOptions
from nucleid.connectors.decoding.verbs import PLAIN_VERBS, REMOVALS, is_removal
from nucleid.core.base.numerals import numbers_in

log = logging.getLogger(__name__)

NO_VALUE: Final = frozenset(
    ("\\N", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", "NaN", "nan", "(null)")
)
"""What programs write where a value is missing. Most of these can also be names."""
FLOAT_SPELLING: Final = re.compile(r"-?\d{1,20}(\.0+|,00?|(\.\d{1,30})?[eE]\+?\d\d)", re.ASCII)
"""`2.0` or `1e+05`. Letters and digits alone, as in `1e05`, may be a hash: see `whole_number`."""

THEIR_REMOVAL: Final = "THEIRS=remove"

_IN_NO_VALUE: Final = ("N", "/", "null", "nan")
_EXACT_IN_A_FLOAT: Final = 2**53
_MOST_WARNINGS: Final = 20
_MOST_HARMLESS_WORDS: Final = 10_000


@dataclass(frozen=True, slots=True)
class Watched:
    """A column that is not read, but in which a removal must not go unnoticed."""

    place: int
    name: str
    cure: str
    stops: bool
    """It looks like operations. In any other, a removal gets only a warning."""
    marks: tuple[str, ...] = ()
    """What else would mean a removal here, such as `d` or `true`."""

    def sees_removal(self, cell: object) -> bool:
        return is_removal(cell) or (bool(self.marks) and str(cell).lower() in self.marks)


@dataclass(frozen=True, slots=True)
class Habits:
    """With the defaults, each cell is taken as it stands."""

    ids: Literal["exact", "names", "numbers"] = "exact"
    missing: tuple[str, ...] = ()
    time_format: str | None = None
    ops: dict[str, str] = field(default_factory=dict)
    only_adds: bool = False
    """The sample had no removal, so the column of operations may yet turn out to hold labels."""
    watched: tuple[Watched, ...] = ()
    separator: str | None = None
    """Between the entities in a cell."""
    stops: bool = True
    """False for a reading that was begun before removals were watched for: it only warns."""

    def applied_to(self, options: DecodeOptions) -> DecodeOptions:
        time_format = options.time_format or self.time_format
        return replace(options, time_format=time_format, ops={**self.ops, **options.ops})


class UnreadRemoval(RecordError):
    """The record seems to remove an edge, and would add it. A file stops here."""


def whole_number(text: str) -> str | None:
    """The digits of a whole number that was written as a float, or None for any other text."""
    if not FLOAT_SPELLING.fullmatch(text) or text.lstrip("-").isalnum():
        return None
    number = Decimal(text.replace(",", "."))
    return str(int(number)) if number == int(number) else None


def has_lost_digits(text: str, digits: str) -> bool:
    """A spreadsheet shows six digits of a long number, and a float holds about sixteen."""
    is_shortened = "E+" in text and len(text) <= len("1.23457E+11") and len(digits) > 11
    return is_shortened or abs(int(digits)) > _EXACT_IN_A_FLOAT


class CellRules:
    """As in `EventRules`, the plural form of a rule returns None unless all is plainly good."""

    def __init__(self, habits: Habits, options: DecodeOptions) -> None:
        self._habits = habits
        self._kind = habits.ids
        self._missing = frozenset(habits.missing)
        self._suspects = self._missing | (NO_VALUE if habits.ids == "names" else frozenset())
        self._known_ops = {"", "+", "-", *OPERATIONS, *PLAIN_VERBS, *options.ops}
        self._harmless: set[str] = {*options.ops} - REMOVALS
        self._warned: set[str] = set()

    def are_plain(self, u: Any, v: Any) -> bool:
        """Whether `id` would leave both as they are."""
        if type(u) is not str or type(v) is not str:
            return False
        if self._kind == "numbers" and not (u.isdigit() and v.isdigit()):
            return False
        return u not in self._suspects and v not in self._suspects

    def id(self, cell: Any) -> Any:
        if type(cell) is float and cell.is_integer() and self._kind == "numbers":
            cell = f"{cell:.1f}"
        if type(cell) is not str:
            return cell
        if cell in self._missing:
            raise RecordError(
                f"{shown(cell)} stands for a missing id; if it is a name, give --missing nothing"
            )
        if cell in self._suspects:
            self._warn(
                f"{shown(cell)} is read as a vertex; if it stands for a missing id, give "
                f"--missing '{cell}', and if not, --missing nothing"
            )
        if self._kind == "numbers" and (digits := whole_number(cell)):
            if has_lost_digits(cell, digits):
                raise RecordError(f"the id {shown(cell)} has lost digits; export ids as text")
            return digits
        return cell

    def ids(self, column: MutableSequence[Any]) -> MutableSequence[Any] | None:
        if numbers_in(column) is not None and self._missing <= NO_VALUE:
            return column
        if self._kind == "numbers":
            try:
                if not "".join(column).encode().isdigit():
                    return [*map(self.id, column)]
            except TypeError:
                return [*map(self.id, column)] if float in set(map(type, column)) else column
            if self._missing <= NO_VALUE:
                return column
        with suppress(TypeError):  # A search of the text is far quicker than a look at each id.
            text = "".join(column)
            if self._missing <= NO_VALUE and not any(map(text.__contains__, _IN_NO_VALUE)):
                return column
        return column if not self._suspects or self._suspects.isdisjoint(column) else None

    def op(self, cell: Any) -> Any:
        if not self._habits.only_adds or cell is None or str(cell).lower() in self._known_ops:
            return cell
        if cell in self._known_ops:
            return cell
        if is_removal(cell):
            raise UnreadRemoval(f"{shown(cell)} may remove its edge; say what it does with --op")
        self._warn(f"the operation {shown(cell)} is taken for an add; if it is not, give --op")
        return None

    def watch(self, cells: Sequence[Any]) -> None:
        for column in self._habits.watched:
            cell = cells[column.place] if column.place < len(cells) else None
            if not column.marks and (type(cell) is not str or cell in self._harmless):
                continue
            if not column.sees_removal(cell):
                if not column.marks and len(self._harmless) < _MOST_HARMLESS_WORDS:
                    self._harmless.add(str(cell))
                continue
            complaint = f"{column.name} holds {shown(cell)}, but is not read as the operation"
            cure = column.cure.replace(THEIR_REMOVAL, shlex.quote(f"{str(cell).lower()}=remove"))
            if column.stops:
                raise UnreadRemoval(f"{complaint}; {cure}")
            self._warn(f"{complaint}, so such a row adds its edge; {cure}")

    def may_hold_removals(self, table: Sequence[Sequence[Any]]) -> bool:
        columns = (column for column in self._habits.watched if column.place < len(table))
        return any(any(map(each.sees_removal, set(table[each.place]))) for each in columns)

    def _warn(self, message: str) -> None:
        if message not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(message)
            log.warning("%s", message)
