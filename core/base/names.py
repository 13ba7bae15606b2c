"""Maps users' text ids to the small integers that index our arrays.

An integer is reused once its vertex has gone, so an endless stream does not grow the arrays.
"""

from collections.abc import Iterable, Sequence
from itertools import count, filterfalse

import numpy as np

from nucleid.core.base.arrays import Array, Id, grown
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.numerals import numbers_in

_SMALL_NUMBERS = 1 << 16
_DIGITS_OF_AN_ID = 10


class Names(dict[str, int]):
    """Indexing gives an unknown name an id; `get` does not."""

    def __init__(self, texts: Iterable[str | None] = ()) -> None:
        self.texts = list(texts)
        """The name of each id, or None where the id is free."""
        super().__init__((text, id) for id, text in enumerate(self.texts) if text is not None)
        self._free = [id for id, text in enumerate(self.texts) if text is None][::-1]
        self._by_number = np.zeros(1, Id)
        """For small numbers that are known as names: the id plus 1. The last is always 0."""

    def __missing__(self, text: str) -> int:
        if self._free:
            id = self._free.pop()
            self.texts[id] = text
        else:
            id = len(self.texts)
            check_count("vertices", id + 1)
            self.texts.append(text)
        self[text] = id
        return id

    def intern(self, texts: Sequence[str]) -> Array:
        if (numbers := numbers_in(texts)) is None:
            look_up = self._look_up_each_once if len(texts) > len(self) else self._look_up
            return look_up(texts)
        ids = self._by_number.take(numbers, mode="clip")
        if len(unknown := np.flatnonzero(ids == 0)):
            distinct, rows = np.unique(numbers[unknown], return_inverse=True)
            found = self._look_up_distinct([*map(str, distinct.tolist())]) + 1
            ids[unknown] = found[rows]
            small = distinct < _SMALL_NUMBERS + 8 * len(self)
            self._by_number = grown(self._by_number, distinct[small].max(initial=0) + 2)
            self._by_number[distinct[small]] = found[small]
        return ids - 1

    def release(self, ids: Iterable[int]) -> None:
        for id in ids:
            if (text := self.texts[id]) is not None:
                del self[text]
                self.texts[id] = None
                self._free.append(id)
                if len(text) <= _DIGITS_OF_AN_ID and text.isdecimal():
                    self._by_number[min(int(text), len(self._by_number) - 1)] = 0

    def sorted_texts(self, ids: Iterable[int]) -> list[str]:
        return sorted(text for id in ids if (text := self.texts[id]) is not None)

    def _look_up(self, texts: Sequence[str]) -> Array:
        return np.fromiter(map(self.__getitem__, texts), Id, len(texts))

    def _look_up_each_once(self, texts: Sequence[str]) -> Array:
        """Quicker while most names are new, as at the top of a file."""
        first_rows: dict[str, int] = {}
        rows = np.fromiter(map(first_rows.setdefault, texts, count()), np.int64, len(texts))
        ids = np.empty(len(texts), Id)
        ids[rows == np.arange(len(rows))] = self._look_up_distinct([*first_rows])
        return ids[rows]

    def _look_up_distinct(self, texts: list[str]) -> Array:
        if self._free:
            return self._look_up(texts)
        start, new = len(self), [*filterfalse(self.__contains__, texts)] if self else texts
        check_count("vertices", start + len(new))
        self.update(zip(new, count(start)))
        self.texts += new
        are_all_new = len(new) == len(texts)
        return np.arange(start, len(self), dtype=Id) if are_all_new else self._look_up(texts)
