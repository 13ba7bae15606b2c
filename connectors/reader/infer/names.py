"""What the name of a column says that it holds, beyond what `column_names` knows of ends."""

from collections.abc import Sequence
from typing import Final

from nucleid.connectors.reader.options import DecodeOptions
from nucleid.core.base.column_names import (
    PAIRS,
    TWIN_ENDINGS,
    U_WORDS,
    V_WORDS,
    VERTEX_WORDS,
    Ends,
    is_measure,
    named_ends,
    vocabulary,
    words_of,
)

_TIME_WORDS: Final = vocabulary(
    "ts timestamp time datetime unixtime unixts epoch date created seconds when t"
)
_ATTRIBUTE_WORDS: Final = vocabulary(
    "weight type value count score rating sign amount index row unnamed edge key"
)
_KNOWN_WORDS: Final = frozenset(U_WORDS + V_WORDS + _TIME_WORDS + VERTEX_WORDS) - {"t"}


def is_column_word(name: str) -> bool:
    """Whether `name` is made of words that people head columns with."""
    words = [word for word in words_of(name) if len(word) > 1 and not word.isdigit()]
    return bool(words) and _KNOWN_WORDS.issuperset(words)


def known_ends(names: Sequence[str], options: DecodeOptions) -> Ends | None:
    """By the flags, or by names that leave no doubt."""
    given = (options.fields.get(end) for end in "uv")
    return named_ends(
        names, *(None if path is None else find_column(names, path) for path in given)
    )


def twin_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Neighbouring columns named like `node1` and `node2`, or `protein_a` and `protein_b`."""
    for place in range(len(names) - 1):
        first, second = words_of(names[place]), words_of(names[place + 1])
        has_one_stem = len(first) > 1 and first[:-1] == second[:-1]
        if has_one_stem and (first[-1], second[-1]) in TWIN_ENDINGS:
            return place, place + 1
    return None


def find_column(names: Sequence[str], theirs: str) -> int | None:
    if theirs in names:
        return names.index(theirs)
    folded = [name.casefold() for name in names]
    return folded.index(theirs.casefold()) if theirs.casefold() in folded else None


def time_column(names: Sequence[str]) -> int | None:
    for mark in _TIME_WORDS:
        if places := [place for place, name in enumerate(names) if mark in words_of(name)]:
            return min(places, key=lambda place: len(names[place]))
    return None


def is_attribute(name: str) -> bool:
    words = words_of(name)
    return not words or words[0] in _ATTRIBUTE_WORDS


def may_name_an_end(name: str) -> bool:
    words = set(words_of(name))
    marks = {*U_WORDS, *V_WORDS, *(word for pair in PAIRS for word in pair), "user", "node"}
    return bool(words & marks) and not is_measure(name)
