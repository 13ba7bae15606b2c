"""Holds later records to the habits that a sample showed: that ids are numbers, say, or that a
column has verbs. A record may break them, and must not then be misread in silence.
"""

import logging
import shlex
from collections.abc import MutableSequence
from contextlib import suppress
from typing import Any, Final

from nucleid.connectors.reader.faults import RecordError, UnreadRemoval, shown
from nucleid.connectors.reader.mapping import THEIR_REMOVAL, Mapping
from nucleid.connectors.reader.options import OPERATIONS, DecodeOptions
from nucleid.connectors.reader.paths import pick
from nucleid.connectors.reader.rows.cells import NO_VALUE, has_lost_digits, whole_number
from nucleid.connectors.reader.verbs import PLAIN_VERBS, REMOVALS, is_removal
from nucleid.core.base.numerals import numbers_in

log = logging.getLogger(__name__)

_IN_NO_VALUE: Final = ("N", "/", "null", "nan")
_MOST_WARNINGS: Final = 20
_MOST_HARMLESS_WORDS: Final = 10_000


class CellRules:
    """As in `EventRules`, the plural form of a rule returns None unless all is plainly good."""

    def __init__(self, habits: Mapping, options: DecodeOptions) -> None:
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
        is_free = self._kind == "exact" and not self._missing
        if is_free or (numbers_in(column) is not None and self._missing <= NO_VALUE):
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
        if str(cell) in self._known_ops:
            return cell
        if is_removal(cell):
            raise UnreadRemoval(f"{shown(cell)} may remove its edge; say what it does with --op")
        self._warn(f"the operation {shown(cell)} is taken for an add; if it is not, give --op")
        return None

    def watch(self, record: Any) -> None:
        for column in self._habits.watched:
            cell = pick(record, column.place)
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

    def _warn(self, message: str) -> None:
        if message not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(message)
            log.warning("%s", message)
