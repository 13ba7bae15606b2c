"""Reads the edges of GML as they stream past. NetworkX and igraph would hold the whole graph."""

import html
import re
from collections.abc import Iterator
from typing import Any, Final

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.rows.chunks import Chunks
from nucleid.connectors.reader.rows.vertex_names import VertexNames

_TOKEN: Final = re.compile(rb'"[^"]*"?|#[^\n]*|[\[\]]|[^\s\[\]"]+')
_ENDLESS_ENTITY: Final = re.compile(rb"&#[xX]?\w{100}")
_LONGEST_TOKEN: Final = 1 << 20


class GmlGraph:
    format = "gml"

    def __init__(self, wanted: str | None) -> None:
        self._names = VertexNames(wanted, re.compile(r"-?\d+"))
        self._key: str | None = None
        self._depth = self._graphs = 0
        self._kind = ""
        self._item: dict[str, Any] = {}

    def objects(self, chunks: Chunks) -> Iterator[list[dict[str, Any]] | None]:
        rest = b""
        for chunk in chunks:
            if chunk is None:
                yield None
                continue
            tokens = _TOKEN.findall(text := rest + chunk)
            rest = tokens.pop() if tokens and text.endswith(tokens[-1]) else b""
            if len(rest) > _LONGEST_TOKEN:
                raise _damaged("a quote is not closed")
            yield [edge for token in tokens if (edge := self._take(token))]
        yield [edge] if rest and (edge := self._take(rest)) else []
        if self._depth:
            raise _damaged("it ends early")

    def _take(self, token: bytes) -> dict[str, Any] | None:
        """Returns an edge when its list closes."""
        if token.startswith(b"#"):
            return None
        if token == b"]":
            if self._key is not None or not self._depth:
                raise _damaged("a ] is out of place")
            self._depth -= 1
            return self._finish() if self._depth == 1 else None
        if self._key is None:
            self._key = _text(token)
            return None
        key, self._key = self._key, None
        if token == b"[":
            self._depth += 1
            self._graphs += self._depth == 1 and key == "graph"
            if self._graphs > 1:
                raise Unreadable("holds several graphs; save each in a file of its own")
            if self._depth == 2:
                self._kind, self._item = key, {}
        elif self._depth == 2:
            if _ENDLESS_ENTITY.search(token):
                raise _damaged("a character's number is far too long")
            self._item[key] = html.unescape(_text(token[1:-1] if token[:1] == b'"' else token))
        return None

    def _finish(self) -> dict[str, Any] | None:
        item = self._item
        if self._kind == "node":
            self._names.add(item.get("id", ""), item)
        if self._kind != "edge":
            return None
        ends = {end: item.pop(end, None) for end in ("source", "target")}
        return {end: id and self._names(id) for end, id in ends.items()} | item


def _text(token: bytes) -> str:
    try:
        return token.decode()
    except UnicodeDecodeError:
        return token.decode("latin-1")  # What the format's definition asks for.


def _damaged(how: str) -> Unreadable:
    return Unreadable(f"is damaged GML: {how}; export it again")
