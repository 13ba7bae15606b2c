"""The words with which other programs say that an edge comes or goes."""

import re
from typing import Final

_ADDS: Final = ("add", "added", "insert", "inserted", "create", "created")
_REMOVES: Final = ("remove", "removed", "delete", "deleted", "del")

PLAIN_VERBS: Final = dict.fromkeys(_ADDS, "add") | dict.fromkeys(_REMOVES, "remove")
"""These mean the same everywhere, so they need no `--op`."""

_UNDONE_BY_UN: Final = ("follow", "friend", "link", "like", "subscribe", "block", "pair", "assign")
OPPOSITES: Final = {
    **{verb: f"un{verb}" for verb in _UNDONE_BY_UN},
    **{verb: f"un{verb}" for verb in ("followed", "friended", "linked", "liked", "subscribed")},
    **{verb: f"dis{verb}" for verb in ("connect", "connected")},
    "join": "leave",
    "grant": "revoke",
    "granted": "revoked",
    "attach": "detach",
    "addition": "deletion",
    "insertion": "deletion",
    "ins": "del",
}
"""A verb that makes an edge, and the one that undoes it."""

REMOVALS: Final = frozenset(
    {*_REMOVES, *OPPOSITES.values(), "removal", "rm", "drop", "dropped", "destroy", "destroyed"}
    | {"erase", "erased", "retract", "retracted", "purge", "purged"}
)
ACTS: Final = frozenset(("op", "operation", "action", "event", "change", "verb", "cmd", "command"))
STATES: Final = frozenset(("type", "kind", "status", "state", "mode", "method"))

_LONGEST_PHRASE: Final = 32
_WORD: Final = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+")
_NOUNS: Final = frozenset(
    ("edge", "link", "row", "user", "friend", "friendship", "follow", "relationship", "connection")
)


def verb_of(value: object) -> str:
    """`EDGE_DELETED`, `deleteEdge` and `Deleted` all come down to their verb."""
    if not isinstance(value, str) or len(value) > _LONGEST_PHRASE:
        return ""
    words = [word.lower() for word in _WORD.findall(value)]
    verbs = words if len(words) == 1 else [word for word in words if word not in _NOUNS]
    return verbs[0] if len(verbs) == 1 else value.lower()


def names_operations(name: str) -> bool:
    """Whether a column of this name may well say what happened to its row."""
    return not (ACTS | STATES).isdisjoint(word.lower() for word in _WORD.findall(name))


def is_removal(value: object) -> bool:
    return verb_of(value) in REMOVALS
