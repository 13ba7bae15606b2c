"""Takes the posts out of a document that wraps them: one JSON value, or a feed."""

import io
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Final

import ijson

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import dig
from nucleid.connectors.reader.platforms import Object, platform_of
from nucleid.connectors.reader.rows.chunks import Chunks, whole_of
from nucleid.connectors.reader.rows.objects import is_page, list_of_posts, tweets_of

FEED: Final = re.compile(rb"\s*(?:<[?!][^>]*>\s*)*+<(rss|(\w+:)?feed|rdf:RDF)[\s>]")

_WHOLE_ACCOUNT: Final = "chats.list.item.messages"


class WrappedPosts:
    """Streams the elements of one list. Without a path, each value is a page of tweets."""

    format = "posts in JSON"

    def __init__(self, path: str | None) -> None:
        self._prefix = f"{path}.item" if path else ""
        self._holder = (path or "").rpartition(".")[0]

    @staticmethod
    def starting(head: bytes, options: DecodeOptions) -> "WrappedPosts | None":
        """None if a line is enough for the first value: such records are read one by one."""
        start, is_whole = _start_of(head) if head.lstrip().startswith(b"{") else (None, False)
        paths = {path.partition(".")[0] for path in [*options.fields.values(), *options.where]}
        if type(start) is not dict or (
            is_whole and head.strip().partition(b"\n")[0].endswith(b"}")
        ):
            return None
        if is_page(start):
            return WrappedPosts(None)
        if "Telegram" in str(start.get("about")):  # Its chats may lie far beyond the head.
            return WrappedPosts(_WHOLE_ACCOUNT)
        is_other = start.keys() & (paths - {"id"} | {"nodes", "edges", "links", "elements"})
        return None if is_other or not (path := list_of_posts(start)) else WrappedPosts(path)

    def objects(self, chunks: Chunks) -> Iterator[list[Object] | None]:
        events = ijson.sendable_list()
        parser = ijson.parse_coro(events, use_float=True, multiple_values=True)
        builder: Any = None
        holder: Object = {}
        try:
            for chunk in chunks:
                if chunk:
                    parser.send(chunk)
                found = []
                for prefix, event, value in events:
                    if builder is None and (prefix, event) == (self._prefix, "start_map"):
                        builder = ijson.ObjectBuilder()
                    if builder is not None:
                        builder.event(event, value)
                        if (prefix, event) == (self._prefix, "end_map"):
                            found += self._records(builder.value, holder)
                            builder = None
                    elif (prefix, event) == (self._holder, "start_map"):
                        holder = {}
                    elif (
                        event in ("string", "number") and prefix.rpartition(".")[0] == self._holder
                    ):
                        holder[prefix.rpartition(".")[2]] = value
                events.clear()
                yield None if chunk is None else found
            parser.close()
        except (ijson.JSONError, UnicodeError) as fault:
            cause = str(fault).partition("\n")[0]
            raise Unreadable(
                f"is damaged or cut short as JSON ({cause}); export it again"
            ) from None

    def _records(self, value: Object, holder: Object) -> list[Object]:
        if not self._prefix:
            return tweets_of(value)
        found = platform_of(value)
        if not found or "^" not in found[0].id:
            return [value]
        # Only where there are several does it take the holder's id to tell their records apart.
        wanted = ("id", "name") if self._holder else ("name",)
        return [value | {"^": {key: holder.get(key) for key in wanted}}]


def _start_of(head: bytes) -> tuple[Any, bool]:
    """As much of the first value as is there, and whether that is all of it."""
    builder = ijson.ObjectBuilder()
    with suppress(ijson.JSONError, UnicodeError):
        for prefix, event, value in ijson.parse(io.BytesIO(head), buf_size=256, use_float=True):
            builder.event(event, value)
            if not prefix and event.startswith("end_"):
                return builder.value, True
    return getattr(builder, "value", None), False


class Feed:
    format = "a feed"

    def objects(self, chunks: Chunks) -> Iterator[list[Object] | None]:
        yield feed_entries((yield from whole_of(chunks, "a feed")))


def feed_entries(document: bytes) -> list[Object]:
    """The oldest first, though a feed lists them the other way."""
    import feedparser

    if b"<!ENTITY" in document:
        raise Unreadable("declares XML entities, which are not safe to expand; save it without")
    feed = feedparser.parse(io.BytesIO(document), sanitize_html=False, resolve_relative_uris=False)
    if not re.search(rb"</(rss|(\w+:)?feed|rdf:RDF)>", document[-4096:]):
        raise Unreadable("is a feed that is cut short; fetch it again")
    entries = []
    for entry in feed.entries[::-1]:
        own = dict(entry)
        moment = own.pop("published_parsed", None) or own.get("updated_parsed")
        own["published"] = time.strftime("%Y-%m-%dT%H:%M:%SZ", moment) if moment else None
        own["summary"] = dig(own, "content.0.value") or own.get("summary")
        own.setdefault("summary_detail", None)
        entries.append({key: value for key, value in own.items() if key != "content"})
    return sorted(entries, key=lambda entry: entry["published"] or "")
