"""Recasts a document that has no record on each line as one that does: a JSON object for each.

From there on it is sampled, judged, rejected and resumed like any other text.
"""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, Final, Protocol

from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows import json_document
from nucleid.connectors.reader.rows.chunks import Chunks, gather
from nucleid.connectors.reader.rows.gml import GmlGraph
from nucleid.connectors.reader.rows.json_tables import JsonTable, is_one_table
from nucleid.connectors.reader.rows.post_documents import FEED, Feed, WrappedPosts
from nucleid.connectors.reader.rows.xml_graphs import XmlGraph

_XML: Final = re.compile(rb"\s*<(\?xml|!doctype|!--|html|(\w+:)?(graphml|gexf)[\s>])", re.I)
SCRIPT_START: Final = re.compile(rb"\A\s*window\.YTD\.[\w.]+\s*=\s*")
"""Twitter's archive assigns its JSON to a variable."""
_GML_PREFACE: Final = rb'\s*(?:(?:#[^\n]*\n|(?:Creator|Version|comment)\s+(?:"[^"]*"|\S+))\s*)*+'
_GML: Final = re.compile(_GML_PREFACE + rb"graph\s*\[\s", re.IGNORECASE)
_MAY_BECOME_GML: Final = re.compile(rb"(?=.*\b(Creator|graph)\b)" + _GML_PREFACE + rb"(graph\s*)?")


class _Document(Protocol):
    @property
    def format(self) -> str: ...

    def objects(self, chunks: Chunks) -> Iterator[list[dict[str, Any]] | None]: ...


class Recast:
    def __init__(self, options: DecodeOptions) -> None:
        self._options = options
        self._document: _Document | None = None
        self.is_events = False
        """It was JSON events already, but indented or in one array."""

    @property
    def format(self) -> str | None:
        """That of a graph or a table which has been recast."""
        return self._document.format if self._document else None

    @property
    def is_graph(self) -> bool:
        """Its ids are as it spells them, and `--field id` has chosen among them."""
        return self.format not in (None, JsonTable.format) and not self.has_posts

    @property
    def has_posts(self) -> bool:
        return self.format in (WrappedPosts.format, Feed.format)

    def chunks(self, chunks: Chunks) -> Chunks:
        wanted, names = self._options.format, self._options.fields.get("id")
        if wanted not in (None, "json", "graphml", "gexf", "gml"):
            yield from chunks
            return
        head = yield from gather(chunks, _shows_its_shape)
        head = SCRIPT_START.sub(b"", head)
        chunks = chain([head], chunks)
        if not wanted and FEED.match(head):
            self._document = Feed()
        elif wanted in ("graphml", "gexf") or (not wanted and _XML.match(head)):
            self._document = XmlGraph(names)
        elif wanted == "gml" or (not wanted and _GML.match(head)):
            self._document = GmlGraph(names)
        elif posts := WrappedPosts.starting(head, self._options):
            self._document = posts
        elif is_one_table(head, self._options):
            self._document = JsonTable(names)
        if self._document:
            for edges in self._document.objects(chunks):
                yield None if edges is None else "".join(map(_line, edges)).encode()
            return
        self.is_events = wanted == "json" or json_document.is_document(head)
        yield from json_document.one_event_to_a_line(chunks) if self.is_events else chunks


def _line(edge: dict[str, Any]) -> str:
    line = json.dumps(edge)
    if "NaN" in line or "Infinity" in line:
        line = json.dumps(json.loads(line, parse_constant=lambda _: None))
    return line + "\n"


def _shows_its_shape(head: bytes) -> bool:
    if len(head) >= json_document.ENOUGH_BYTES:
        return True
    if _XML.match(head) and not re.search(rb"<\w[^>]*>", head):
        return False
    head = SCRIPT_START.sub(b"", head)
    is_open = head.lstrip().startswith(b"{") and head.count(b"{") > head.count(b"}")
    if is_open and head.lstrip()[1:].lstrip(b" ").startswith(b"\n"):
        return False  # Indented, and its keys will tell.
    return json_document.shows_its_shape(head) and not _MAY_BECOME_GML.fullmatch(head)
