"""From the bytes of a JSON record to the objects that it holds."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate
from typing import Any, Final

import msgspec

from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.paths import dig
from nucleid.connectors.reader.platforms import Object, leaves, platform_of
from nucleid.connectors.reader.rows.cells import is_sentence

NOT_JSON: Final = (ValueError, RecursionError, msgspec.DecodeError)

_OBJECTS: Final = msgspec.json.Decoder(Object | list[Object])
_NOT_STRUCTURE: Final = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_STEPS: Final = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


class MalformedJSON(RecordError):
    """The bytes are not one JSON value."""


def parse_objects(record: bytes) -> Object | list[Object]:
    try:
        try:
            parsed: Object | list[Object] = _OBJECTS.decode(record)
        except msgspec.DecodeError:
            if b"NaN" not in record and b"Infinity" not in record:  # Python writes these.
                raise
            lenient = json.loads(record, parse_constant=lambda _: None)
            parsed = _OBJECTS.decode(json.dumps(lenient))
    except msgspec.ValidationError as fault:
        raise RecordError(f"not an event object or an array of them: {fault}") from None
    except NOT_JSON as fault:
        raise MalformedJSON(f"not valid JSON: {fault}") from None
    return parsed


def decoded_once(record: bytes) -> bytes:
    """A producer that serialises JSON which is already text sends a string that holds it."""
    if record.startswith((b'"{', b'"[{')):
        with suppress(*NOT_JSON):
            return msgspec.json.decode(record, type=str).encode()
    return record


def objects_in(records: Iterable[bytes | Object]) -> Iterator[Object]:
    """For a sample, so what cannot be read is left out."""
    for record in records:
        with suppress(RecordError):
            parsed = record if isinstance(record, dict) else parse_objects(decoded_once(record))
            for each in parsed if isinstance(parsed, list) else [parsed]:
                yield from tweets_of(each) if is_page(each) else [each]


def is_too_deep(text: bytes, most: int) -> bool:
    if text.count(b"{") + text.count(b"[") <= most:
        return False
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = text.translate(_DEPTH_STEPS, _NOT_STRUCTURE).replace(b'""', b"")
    outside_strings = b"".join(marks.split(b'"')[::2])
    return max(accumulate(memoryview(outside_strings).cast("b")), default=0) > most


def is_page(record: Object) -> bool:
    """X's API sends tweets a page at a time, with their authors and originals listed apart."""
    if "data" not in record:
        return False
    found = type(first := next(iter(leaves(record["data"])), None)) is dict and platform_of(first)
    return bool(found and found[0].name == "X") or "result_count" in (record.get("meta") or ())


def tweets_of(page: Object) -> list[Object]:
    def by_id(kind: str) -> Object:
        return {str(dig(each, "id")): each for each in leaves(dig(page, f"includes.{kind}"))}

    users, tweets = by_id("users"), by_id("tweets")

    def with_author(tweet: Any) -> Object:
        return {"author": users.get(str(tweet.get("author_id"))), **tweet}

    def whole(tweet: Object) -> Object:
        listed = (each for each in leaves(tweet.get("referenced_tweets")) if type(each) is dict)
        found = [with_author(tweets.get(str(each.get("id"))) or {}) | each for each in listed]
        return with_author(tweet) | {"referenced_tweets": found}

    return [whole(tweet) for tweet in leaves(page.get("data")) if type(tweet) is dict]


def list_of_posts(record: Object, depth: int = 3) -> str | None:
    """The path of the list of posts that an object holds, as an export or an API's answer does."""
    if platform_of(record) or any(
        type(value) is str for key, value in record.items() if key in _OWN
    ):
        return None
    for key, value in record.items():
        if type(value) is list and any(_is_post(each) for each in value[:20]):
            return key
        if type(value) is dict and depth > 1 and (path := list_of_posts(value, depth - 1)):
            return f"{key}.{path}"
    return None


_OWN: Final = ("u", "op", "text", "body", "content", "message")


def _is_post(value: Any, depth: int = 3) -> bool:
    if type(value) is not dict or not depth:
        return False
    return bool(platform_of(value)) or any(
        is_sentence(each) if type(each) is str else _is_post(each, depth - 1)
        for each in value.values()
    )
