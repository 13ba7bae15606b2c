"""Maps a user's ids to the small integers that index our arrays, which are called *slots* here.

An integer stands for its decimal text, so 7 and "7" are one vertex. Making that text for every id
would take longer than the numbers do. So a vertex is kept under the one spelling in which it first
came, and the other spelling is tried only when a look-up fails.
"""

import re
from collections.abc import Iterable
from typing import Any, Final, SupportsIndex

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, grown
from nucleid.core.base.id_limits import check_count

Vertex = str | SupportsIndex
Key = str | int
"""An id as it is kept: a plain string, or a plain integer that fits in 64 bits."""

NO_EDGE: Final = (0, 0)
"""A self-loop, which every update skips."""

_LIMIT = 2**63
_USUAL_INTEGERS = frozenset([int, np.int32, np.int64, np.uint32, np.uint64])
_is_decimal = re.compile("0|-?[1-9][0-9]{0,18}").fullmatch


def key_of(vertex: Any) -> Key:
    if (kind := type(vertex)) is str:
        return vertex  # type: ignore[no-any-return]
    if kind not in _USUAL_INTEGERS:
        if isinstance(vertex, str):
            return str(vertex)[:]  # The slice is a plain string, whatever a subclass returns.
        if not isinstance(vertex, int | np.integer) or kind in (bool, np.timedelta64):
            raise TypeError(
                f"an id is a string or an integer, not {vertex!r}; convert it with str()"
            )
    number = int(vertex)
    return number if -_LIMIT <= number < _LIMIT else str(number)


def _respelled(key: Key) -> Key:
    if isinstance(key, int):
        return str(key)
    return key_of(int(key)) if _is_decimal(key) else key


class VertexIds(dict[Key, int]):
    """From each vertex's key to its slot. A slot is reused once its vertex has gone."""

    def __init__(self, keys: Iterable[Key | None] = ()) -> None:
        self.by_slot = list(keys)
        """None where the slot is free."""
        super().__init__((key, slot) for slot, key in enumerate(self.by_slot) if key is not None)
        self.integers = np.array([key if type(key) is int else 0 for key in self.by_slot], np.int64)
        """The keys that are integers, by slot."""
        self._free = [slot for slot, key in enumerate(self.by_slot) if key is None]
        self._text_count = sum(type(key) is str for key in self)

    @property
    def are_integers(self) -> bool:
        return self._text_count == 0

    def text(self, slot: int) -> str:
        return str(self.by_slot[slot])

    def texts(self) -> list[str]:
        """By slot. What a free slot has means nothing."""
        return list(map(str, self.by_slot))

    def find(self, key: Key) -> int | None:
        slot = self.get(key)
        return self.get(_respelled(key)) if slot is None else slot

    def find_pair(self, u: Key, v: Key) -> tuple[int, int]:
        a, b = self.find(u), self.find(v)
        return NO_EDGE if a is None or b is None else (a, b)

    def enter_pair(self, u: Key, v: Key) -> tuple[int, int]:
        """Like `find_pair`, but a new vertex gets a slot, unless its edge is a self-loop."""
        a, b = self.find(u), self.find(v)
        if a is not None and b is not None:
            return a, b
        if u == v or (type(u) is not type(v) and str(u) == str(v)):
            return NO_EDGE
        return self._enter_new(u) if a is None else a, self._enter_new(v) if b is None else b

    def pairs_of(self, ends: list[Key], adding: bool) -> Array:
        """`enter_pair` if `adding`, or else `find_pair`, for a few edges laid end to end."""
        slots = list(map(self.get, ends))
        if None in slots:
            look_up = self.enter_pair if adding else self.find_pair
            for u in range(0, len(slots), 2):
                if slots[u] is None or slots[u + 1] is None:
                    slots[u], slots[u + 1] = look_up(ends[u], ends[u + 1])
        return np.array(slots, Id).reshape(-1, 2)

    def find_all(self, keys: list[Any]) -> Array:
        """The slots of keys that are all of one type, with NONE for an unknown one."""
        slots = map(self.find if self._may_be_respelled(keys) else self.get, keys if self else ())
        found = [NONE if slot is None else slot for slot in slots]
        return np.array(found, np.int64) if found else np.full(len(keys), NONE)

    def enter_all(self, keys: list[Any]) -> Array:
        """Like `find_all`, for distinct keys. New vertices get rising slots, if none is free."""
        if self._free or self._may_be_respelled(keys):
            return np.fromiter(map(self._enter, keys), np.int64, len(keys))
        slots, start = self.find_all(keys), len(self.by_slot)
        is_new = slots == NONE
        new = [keys[place] for place in np.flatnonzero(is_new).tolist()] if self else keys
        check_count("vertices", end := start + len(new))
        slots[is_new] = np.arange(start, end)
        self.update(zip(new, range(start, end), strict=True))
        self.by_slot += new
        self.integers = grown(self.integers, end + end // 8)
        if new and type(new[0]) is int:
            self.integers[start:end] = new
        else:
            self._text_count += len(new)
        return slots

    def release(self, slots: list[int]) -> None:
        for slot in slots:
            key, self.by_slot[slot] = self.by_slot[slot], None
            assert key is not None
            del self[key]
            self._text_count -= type(key) is str
        self._free += slots

    def _may_be_respelled(self, keys: list[Any]) -> bool:
        return bool(keys) and self._text_count != (len(self) if type(keys[0]) is str else 0)

    def _enter(self, key: Key) -> int:
        slot = self.find(key)
        return self._enter_new(key) if slot is None else slot

    def _enter_new(self, key: Key) -> int:
        if type(key) is str and self and self.are_integers:
            key = _respelled(key)  # So that ids stay integers when our own answers are fed back.
        if self._free:
            slot = self._free.pop()
            self.by_slot[slot] = key
        else:
            check_count("vertices", (slot := len(self.by_slot)) + 1)
            self.by_slot.append(key)
            self.integers = grown(self.integers, slot + 1)
        self[key] = slot
        if type(key) is int:
            self.integers[slot] = key
        else:
            self._text_count += 1
        return slot
