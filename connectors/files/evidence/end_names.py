"""Finds columns whose names make a pair, as `from_wallet` and `to_wallet` do."""

from collections.abc import Sequence
from itertools import permutations
from typing import Final

from nucleid.connectors.files.column_names import TWIN_ENDINGS, words_of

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
    return differing[0] in _PAIRS or (len(first) > 1 and differing[0] in TWIN_ENDINGS)
