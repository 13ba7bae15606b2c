"""Ids that came as whole numbers, kept as numbers until someone asks for their text.

Most graphs are written that way, and making a string for each end of each edge would take longer
than the rest of reading.
"""

from collections.abc import Iterable, Iterator, MutableSequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nucleid.core.base.arrays import Array


class Numerals(MutableSequence[str]):
    """A list of the decimal texts of these numbers, none of which is negative.

    Any change but joining more numerals makes it a list of text for good.
    """

    def __init__(self, numbers: "Array") -> None:
        self._parts, self._count = [numbers], len(numbers)
        self._texts: list[str] | None = None

    @property
    def numbers(self) -> "Array | None":
        """None once it holds text."""
        if self._texts is not None:
            return None
        if len(self._parts) > 1:
            import numpy as np  # Not at the top, for `--help` imports this and must be quick.

            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    def __len__(self) -> int:
        return self._count if self._texts is None else len(self._texts)

    def __iter__(self) -> Iterator[str]:
        numbers = self.numbers
        return iter(self._spelled()) if numbers is None else map(str, numbers.tolist())

    def __contains__(self, text: object) -> bool:
        may_hold = self._texts is not None or (isinstance(text, str) and text.isdigit())
        return may_hold and super().__contains__(text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | Numerals) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def __getitem__(self, place: Any) -> Any:
        if (numbers := self.numbers) is None:
            return self._spelled()[place]
        return Numerals(numbers[place]) if isinstance(place, slice) else str(numbers[place])

    def __setitem__(self, place: Any, text: Any) -> None:
        self._spelled()[place] = text

    def __delitem__(self, place: Any) -> None:
        del self._spelled()[place]

    def insert(self, place: int, text: str) -> None:
        self._spelled().insert(place, text)

    def append(self, text: str) -> None:
        self._spelled().append(text)

    def extend(self, texts: Iterable[str]) -> None:
        if self._texts is None and (numbers := numbers_in(texts)) is not None:
            self._parts.append(numbers)
            self._count += len(numbers)
        else:
            self._spelled().extend(texts)

    def _spelled(self) -> list[str]:
        if self._texts is None:
            self._texts, self._parts = list(self), []
        return self._texts


def numbers_in(texts: object) -> "Array | None":
    return texts.numbers if type(texts) is Numerals else None


def joined(first: MutableSequence[str], later: MutableSequence[str]) -> MutableSequence[str]:
    """It may change `first`, and keeps numerals as they are where it can."""
    if not first and (numbers := numbers_in(later)) is not None:
        return Numerals(numbers)
    if later:
        first.extend(later)
    return first
