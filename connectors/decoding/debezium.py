"""Recognises Debezium's change events, and gives every form of them one shape.

    {"op": "u", "before": ROW, "after": ROW, "source": {...}}      the envelope
    {...ROW, "__op": "d"}   or   {...ROW, "__deleted": "true"}     flattened

Kafka Connect may wrap either, or a key, as {"schema": ..., "payload": ...}.
"""

import re
from functools import lru_cache
from typing import Any, Final

import msgspec

from nucleid.connectors.decoding.event_rules import RecordError, shown

Row = dict[str, Any]

_OPS: Final = ("c", "r", "u", "d", "t", "m")
_PLACE_OF_THE_ROW: Final = re.compile(r"^(payload\.)?((after|before)\.)?")
_NOISE_IN_A_NAME: Final = re.compile(r"(user|node|account|vertex)?(id|uuid|name)?$")
_ENDS: Final = {
    "u": ("v",),
    "source": ("target", "destination"),
    "src": ("dst", "dest"),
    "from": ("to",),
    "sender": ("receiver", "recipient"),
    "follower": ("followee", "followed", "following"),
    "user": ("friend",),
}


class Change(msgspec.Struct, gc=False):
    op: str
    """Debezium's letter: create, read by a snapshot, update, delete, truncate or message."""
    before: Row | None
    after: Row | None
    whole: Row
    """The event as it came, less any wrapper."""
    ts: Any
    announces_deletes: bool
    """Whether a stream of such events has one for each delete, before its tombstone."""

    @property
    def connector(self) -> object:
        source = self.whole.get("source")
        return source.get("connector") if type(source) is dict else None


def is_wrapped(value: Any) -> bool:
    return type(value) is dict and len(value) == 2 and "payload" in value and "schema" in value


def unwrapped(value: Any) -> Any:
    return value["payload"] if is_wrapped(value) else value


def change_in(value: Row) -> Change | None:
    """None unless the object is a change event."""
    if (op := value.get("op")) in _OPS and "u" not in value:
        before, after, source = value.get("before"), value.get("after"), value.get("source")
        if type(source) is dict and ("after" in value or "connector" in source):
            # A snapshot by some connectors has 0 for the database's time.
            ts = source.get("ts_ms") or value.get("ts_ms")
            return Change(op, _row(before), _row(after), value, ts or None, True)
        if type(before) is dict or type(after) is dict:
            return Change(op, _row(before), _row(after), value, value.get("ts_ms") or None, True)
    return _flattened(value) if "__op" in value or "__deleted" in value else None


def column_path(path: str) -> str:
    """`after.follower_id` names the same column as `follower_id`."""
    return _PLACE_OF_THE_ROW.sub("", path)


@lru_cache(maxsize=64)
def likely_ends(columns: tuple[str, ...]) -> tuple[str, str] | None:
    """The columns of u and v, if their names leave no doubt."""
    stems = [(_stem(column), column) for column in columns]
    pairs = [(u, v) for first, u in stems for second, v in stems if second in _ENDS.get(first, ())]
    return pairs[0] if len(pairs) == 1 else None


def _stem(column: str) -> str:
    letters = column.lower().replace("_", "")
    return _NOISE_IN_A_NAME.sub("", letters, count=1) or letters.removesuffix("id")


def _flattened(row: Row) -> Change:
    op, deleted = row.get("__op"), str(row.get("__deleted")).lower()
    if deleted not in ("true", "false", "none"):
        raise RecordError(f"__deleted is {shown(row['__deleted'])}, not true or false")
    if op is not None and op not in _OPS:
        raise RecordError(f"__op is {shown(op)}, not one of Debezium's: {', '.join(_OPS)}")
    ts = row.get("__source_ts_ms") or row.get("__ts_ms") or None
    if deleted == "true" or op == "d":
        return Change("d", row, None, row, ts, True)
    return Change(op or "c", None, row, row, ts, deleted == "false")


def _row(value: Any) -> Row | None:
    if value is None or type(value) is dict:
        return value
    try:  # MongoDB's connector sends a document as JSON inside a string.
        return msgspec.json.decode(value, type=Row)
    except (TypeError, ValueError, RecursionError, msgspec.DecodeError):
        raise RecordError(f"a change event holds {shown(value)} in place of a row") from None
