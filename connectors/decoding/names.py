"""What the name of a column or a field says that it holds: an edge's end, a time or a measure."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import Final

from nucleid.connectors.decoding.options import DecodeOptions


def _vocabulary(words: str) -> tuple[str, ...]:
    return tuple(words.split())


_U_WORDS: Final = _vocabulary("u source src from sender")
_V_WORDS: Final = _vocabulary("v target dst tgt dest destination to receiver recipient")
_TIME_WORDS: Final = _vocabulary(
    "ts timestamp time datetime unixtime unixts epoch date created seconds when t"
)
_VERTEX_WORDS: Final = _vocabulary(
    "id ids node nodeid vertex name user userid username person account member entity item label "
    "author coauthor actor character friend follower followee followed following protein gene "
    "page address email ip start end head tail origin parent child left right subject object "
    "first second caller callee buyer seller customer product citing cited col column"
)
_ATTRIBUTE_WORDS: Final = _vocabulary(
    "weight type value count score rating sign amount index row unnamed edge key"
)
_TWIN_ENDINGS: Final = (("1", "2"), ("0", "1"), ("a", "b"), ("x", "y"), ("i", "j"))
_KNOWN_WORDS: Final = frozenset(_U_WORDS + _V_WORDS + _TIME_WORDS + _VERTEX_WORDS) - {"t"}
_STARTS: Final = {"from", "source", "src", "origin", "orig", "sender", "start", "departure", "dep"}
_ENDS: Final = {"to", "target", "tgt", "dst", "dest", "destination", "end", "arrival", "arr"} | {
    *("receiver", "recipient")
}
_PAIRS: Final = {
    (first, second)
    for first, seconds in {
        "head": "tail",
        "subject": "object",
        "payer": "payee beneficiary",
        "caller": "callee called",
        "follower": "followee followed following",
        "parent": "child",
        "citing": "cited",
        "buyer": "seller",
        "lender": "borrower",
        "debtor": "creditor",
        "exporter": "importer",
        "winner": "loser",
        "home": "away",
        "left": "right",
        "first": "second",
        "ego": "alter",
        "bait": "prey",
        "pickup": "dropoff",
        "origen": "destino",
        "origem": "destino",
        "quelle": "ziel",
    }.items()
    for second in seconds.split()
} | {(start, end) for start in _STARTS for end in _ENDS}
_MEASURES: Final = frozenset(
    [
        "weight",
        "type",
        "value",
        "count",
        "score",
        "rating",
        "sign",
        "amount",
        "price",
        "total",
        "qty",
        "quantity",
        "balance",
        "cost",
        "goals",
        "time",
        "date",
        "timestamp",
        "year",
        "month",
        "day",
        "hour",
        "minute",
        "age",
        "lat",
        "lon",
        "lng",
        "latitude",
        "longitude",
        "delay",
        "port",
        "gender",
        "sex",
        "class",
        "rank",
        "degree",
        "size",
        "length",
        "distance",
        "duration",
        "pos",
        "position",
    ]
)


def words_of(name: str) -> list[str]:
    """`FromNodeId`, `from_node_id` and `From node ID` all give from, node, id."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def is_column_word(name: str) -> bool:
    """Whether `name` is made of words that people head columns with."""
    words = [word for word in words_of(name) if len(word) > 1 and not word.isdigit()]
    return bool(words) and _KNOWN_WORDS.issuperset(words)


def named_ends(names: Sequence[str], options: DecodeOptions) -> tuple[int, int] | None:
    """The columns of u and v, where the names leave no doubt, as `Source` and `Target` do."""
    u = mapped_column(names, options, "u")
    v = mapped_column(names, options, "v")
    u = _end(names, _U_WORDS) if u is None else u
    v = _end(names, _V_WORDS) if v is None else v
    return None if u is None or v is None or u == v else (u, v)


def twin_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Neighbouring columns named like `node1` and `node2`, or `protein_a` and `protein_b`."""
    for place in range(len(names) - 1):
        first, second = words_of(names[place]), words_of(names[place + 1])
        has_one_stem = len(first) > 1 and first[:-1] == second[:-1]
        if has_one_stem and (first[-1], second[-1]) in _TWIN_ENDINGS:
            return place, place + 1
    return None


def mapped_column(names: Sequence[str], options: DecodeOptions, ours: str) -> int | None:
    return find_column(names, options.fields[ours]) if ours in options.fields else None


def find_column(names: Sequence[str], theirs: str) -> int | None:
    if theirs in names:
        return names.index(theirs)
    folded = [name.casefold() for name in names]
    return folded.index(theirs.casefold()) if theirs.casefold() in folded else None


def _end(names: Sequence[str], marks: Sequence[str]) -> int | None:
    """The column whose name is one of `marks`, alone or else with words such as `id`."""
    telling = [
        [word for word in words_of(name) if word not in _VERTEX_WORDS] if name else []
        for name in names
    ]
    for mark in marks:
        if places := [place for place, words in enumerate(telling) if words == [mark]]:
            return min(places, key=lambda place: len(names[place]))
    return None


def time_column(names: Sequence[str]) -> int | None:
    for mark in _TIME_WORDS:
        if places := [place for place, name in enumerate(names) if mark in words_of(name)]:
            return min(places, key=lambda place: len(names[place]))
    return None


def is_attribute(name: str) -> bool:
    words = words_of(name)
    return not words or words[0] in _ATTRIBUTE_WORDS


def is_measure(name: str) -> bool:
    """Whether a column's name speaks of an amount or a property, and not of a thing."""
    words = words_of(name)
    return bool(_MEASURES & set(words)) and words[-1:] != ["id"]


def paired_names(names: Sequence[str]) -> list[tuple[int, int]]:
    """The places of names that differ in one word, which tells one end from the other."""
    worded = [(at, words_of(name)) for at, name in enumerate(names[:200]) if not is_measure(name)]
    return [(u, v) for (u, a), (v, b) in permutations(worded, 2) if _are_a_pair(a, b)]


def _are_a_pair(first: list[str], second: list[str]) -> bool:
    if len(first) != len(second):
        return False
    differing = [(a, b) for a, b in zip(first, second, strict=True) if a != b]
    if len(differing) != 1:
        return False
    return differing[0] in _PAIRS or (len(first) > 1 and differing[0] in _TWIN_ENDINGS)


def may_name_an_end(name: str) -> bool:
    words = set(words_of(name))
    marks = {*_U_WORDS, *_V_WORDS, *(word for pair in _PAIRS for word in pair), "user", "node"}
    return bool(words & marks) and not is_measure(name)
