"""Events as Kafka records: the canonical value, and the key that names an edge or a post."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec

from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.options import OPERATIONS
from nucleid.connectors.reader.times import MILLISECONDS_FROM
from nucleid.core.base.events import (
    ACT,
    ADD,
    EXTEND_POST,
    NO_TIME,
    REMOVE_ACTION,
    REMOVE_ALL,
    REMOVE_VERTEX,
    SECOND,
    SHRINK_POST,
    Events,
)
from nucleid.core.base.posts import DETAILS, Post

_WORDS = {op: word for word, op in OPERATIONS.items()}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class _PostKey(msgspec.Struct):
    post: msgspec.Raw


class _ActionKey(msgspec.Struct):
    actor: msgspec.Raw
    item: msgspec.Raw


def records_of(events: Events) -> Iterator[tuple[int, bytes, bytes]]:
    """Each event's operation, key and value. A post is one record, however many pairs it has."""
    posts, next_row = dict(zip(events.post_rows, events.posts, strict=True)), 0
    rows = zip(events.ops, events.us, events.vs, events.times, strict=True)
    for row, (op, u, v, time) in enumerate(rows):
        if post := posts.get(row):
            next_row = row + post.pairs
            yield op, *_post_record(op, post)
        elif op in (ACT, REMOVE_ACTION):
            yield op, *_action_record(op, u, v, time)
        elif row >= next_row:
            yield op, key_of(op, u, v), value_of(op, u, v, time)


def _action_record(op: int, actor: str, item: str, time: int) -> tuple[bytes, bytes]:
    key = {"actor": actor, "item": item}
    event: dict[str, object] = {"op": "remove", **key} if op == REMOVE_ACTION else {**key}
    if time != NO_TIME:
        event["ts"] = _exact(time)
    return msgspec.json.encode(key), msgspec.json.encode(event)


def _post_record(op: int, post: Post) -> tuple[bytes, bytes]:
    is_part = op in (EXTEND_POST, SHRINK_POST)
    event = {
        "op": "remove" if op == SHRINK_POST else None if op == ADD else _WORDS.get(op),
        "id": post.id if post.named else None,
        "ts": None if post.time == NO_TIME else _exact(post.time),
        "text": post.text,
        "entities": post.terms if post.entities and not is_part else None,
        "entity": post.terms[0] if is_part else None,
        **{name: getattr(post, name) or None for name in DETAILS},
    }
    value = msgspec.json.encode({name: each for name, each in event.items() if each is not None})
    return msgspec.json.encode({"post": post.id}) if post.named else value, value


def key_of(op: int, u: str, v: str) -> bytes:
    """A compact JSON array of the ids in code point order, so that `a b` and `b a` agree."""
    if op == REMOVE_ALL:
        return b"[]"
    return msgspec.json.encode([u] if op == REMOVE_VERTEX else sorted((u, v)))


def value_of(op: int, u: str, v: str, time: int) -> bytes:
    event: dict[str, object] = {"op": _WORDS[op]}
    if op != REMOVE_ALL:
        event["u"] = u
    if op not in (REMOVE_VERTEX, REMOVE_ALL):
        event["v"] = v
    if time != NO_TIME:
        event["ts"] = _exact(time)
    return msgspec.json.encode(event)


def removal_for(key: bytes | None) -> bytes:
    """The event that a tombstone stands for. The decoder is left to judge its ids."""
    with suppress(ValueError, RecursionError, msgspec.DecodeError):
        post = msgspec.json.decode(key or b"", type=_PostKey).post
        return msgspec.json.encode({"op": "remove_post", "id": post})
    with suppress(ValueError, RecursionError, msgspec.DecodeError):
        action = msgspec.json.decode(key or b"", type=_ActionKey)
        return msgspec.json.encode({"op": "remove", "actor": action.actor, "item": action.item})
    ids = _ids_in(key or b"")
    if len(ids) != 2:
        raise RecordError('a tombstone needs a key that names an edge, as ["a","b"] or a b')
    return msgspec.json.encode({"op": "remove", "u": ids[0], "v": ids[1]})


def _ids_in(key: bytes) -> list[Any]:
    try:
        if key.lstrip().startswith((b"[", b"{")):
            return list(msgspec.json.decode(key, type=list[msgspec.Raw]))
        return [word.decode() for word in key.split()]
    except (ValueError, RecursionError, msgspec.DecodeError):
        return []


def _exact(time: int) -> int | datetime:
    """Whole seconds where those are unambiguous, else ISO 8601: a float would round."""
    seconds, fraction = divmod(time, SECOND)
    if not fraction and abs(seconds) < MILLISECONDS_FROM:
        return seconds
    return _EPOCH + timedelta(microseconds=time)
