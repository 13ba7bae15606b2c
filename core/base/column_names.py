"""Which names of columns or fields stand for the two ends of an edge.

The library, files, topics and Debezium all ask here, so that they agree.
"""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import Final

Ends = tuple[int, int]


def vocabulary(words: str) -> tuple[str, ...]:
    return tuple(words.split())


U_WORDS: Final = vocabulary("u source src from sender")
V_WORDS: Final = vocabulary("v target dst tgt dest destination to receiver recipient")
VERTEX_WORDS: Final = vocabulary(
    "id ids node nodeid vertex name user userid username person account member entity item label "
    "author coauthor actor character friend follower followee followed following protein gene "
    "page address email ip start end head tail origin parent child left right subject object "
    "first second caller callee buyer seller customer product citing cited col column"
)
TWIN_ENDINGS: Final = (("1", "2"), ("0", "1"), ("a", "b"), ("x", "y"), ("i", "j"))


def _pairs(text: str) -> list[tuple[str, str]]:
    parts = (entry.split(":") for entry in text.split())
    return [(u, v) for us, vs in parts for u in us.split(",") for v in vs.split(",")]


_USUAL_PAIRS: Final = _pairs(
    "u:v source,src:target,dst,tgt,dest,destination from:to sender:receiver,recipient "
    "follower:followee,followed,following user:friend"
)
PAIRS: Final = frozenset(
    _pairs(
        "head:tail subject:object payer:payee,beneficiary caller:callee,called parent:child "
        "follower:followee,followed,following user:friend citing:cited buyer:seller "
        "lender:borrower debtor:creditor exporter:importer winner:loser home:away left:right "
        "first:second ego:alter bait:prey pickup:dropoff origen,origem:destino quelle:ziel "
        "from,source,src,origin,orig,sender,start,departure,dep:"
        "to,target,tgt,dst,dest,destination,end,arrival,arr,receiver,recipient"
    )
)
_MEASURES: Final = vocabulary(
    "weight type value count score rating sign amount price total qty quantity balance cost goals "
    "time date timestamp year month day hour minute age lat lon lng latitude longitude delay port "
    "gender sex class rank degree size length distance duration pos position"
)
_SAYS_ONLY_ID: Final = re.compile(r"(user|node|account|vertex)?(id|uuid|name)?$")
_MOST_NAMES: Final = 200


def words_of(name: str) -> list[str]:
    """`FromNodeId`, `from_node_id` and `From node ID` all give from, node, id."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def is_measure(name: str) -> bool:
    """Whether a name speaks of an amount or a property, and not of a thing."""
    words = words_of(name)
    return not set(words).isdisjoint(_MEASURES) and words[-1:] != ["id"]


def ends_by_name(names: Sequence[str]) -> Ends | None:
    """The places of the ends, where there is nothing but names to go by."""
    stems = list(enumerate(map(_stem, names[:_MOST_NAMES])))
    usual = [(u, v) for (u, a), (v, b) in permutations(stems, 2) if (a, b) in _USUAL_PAIRS]
    if len(usual) == 1:
        return usual[0]
    pairs = paired_names(names)
    return named_ends(names) or (pairs[0] if len(pairs) == 1 else None)


def named_ends(names: Sequence[str], u: int | None = None, v: int | None = None) -> Ends | None:
    """Where the names leave no doubt, as `Source` and `Target` do. `u` or `v` may be known."""
    places: dict[str, int] = {}
    for place, name in sorted(enumerate(names), key=lambda each: len(each[1])):
        if len(telling := [word for word in words_of(name) if word not in VERTEX_WORDS]) == 1:
            places.setdefault(telling[0], place)
    if u is None and v is None:  # Beside `sender` and `recipient`, `source` is something else.
        usual = ((places[a], places[b]) for a, b in _USUAL_PAIRS if a in places and b in places)
        u, v = next(usual, (None, None))
    u = next((places[word] for word in U_WORDS if word in places), None) if u is None else u
    v = next((places[word] for word in V_WORDS if word in places), None) if v is None else v
    return None if u is None or v is None or u == v else (u, v)


def paired_names(names: Sequence[str]) -> list[Ends]:
    """The places of names that differ in one word, which tells one end from the other."""
    worded = [(at, words_of(n)) for at, n in enumerate(names[:_MOST_NAMES]) if not is_measure(n)]
    return [(u, v) for (u, a), (v, b) in permutations(worded, 2) if _are_a_pair(a, b)]


def _are_a_pair(first: list[str], second: list[str]) -> bool:
    if len(first) != len(second):
        return False
    differing = [(a, b) for a, b in zip(first, second, strict=True) if a != b]
    if len(differing) != 1:
        return False
    return differing[0] in PAIRS or (len(first) > 1 and differing[0] in TWIN_ENDINGS)


def _stem(name: str) -> str:
    letters = name.lower().replace("_", "")
    return _SAYS_ONLY_ID.sub("", letters, count=1) or letters.removesuffix("id")
