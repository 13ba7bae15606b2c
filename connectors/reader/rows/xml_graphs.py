"""Reads the edges of GraphML and GEXF as they stream past. Only the vertices' labels are held."""

import re
from collections.abc import Iterator
from typing import Any, Final
from xml.parsers import expat

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.rows.chunks import Chunks
from nucleid.connectors.reader.rows.vertex_names import SERIAL, VertexNames

_MADE_UP_ID: Final = re.compile(r"n\d+(::n\d+)*")  # As igraph and yEd number their nodes.
_DEEPEST: Final = 100
_LONGEST_TEXT: Final = 1 << 16
_LONGEST_DEFAULTS: Final = 4096
_LONGEST_TAG: Final = 1 << 22


def guarded_parser(encoding: str | None = None) -> expat.XMLParserType:
    """Entities can swell without bound or read other files, and no graph needs them."""

    def refuse(*_: object) -> None:
        raise Unreadable("declares XML entities, which are not safe to expand; save it without")

    parser = expat.ParserCreate(encoding)
    parser.EntityDeclHandler = refuse
    return parser


class XmlGraph:
    def __init__(self, wanted: str | None) -> None:
        self.format = "xml"
        self._wanted = wanted
        self._names = VertexNames(wanted)
        self._keys: dict[tuple[str, str], str] = {}
        self._defaults: dict[str, str] = {}
        self._key_class = ""
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text = ""
        self._graphs = 0
        self._edges: list[dict[str, Any]] = []

    def objects(self, chunks: Chunks) -> Iterator[list[dict[str, Any]] | None]:
        parser, fed = guarded_parser("utf-8"), 0
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        try:
            for chunk in chunks:
                if chunk is None:
                    yield None
                    continue
                parser.Parse(chunk if fed else chunk.lstrip())
                if (fed := fed + len(chunk)) - parser.CurrentByteIndex > _LONGEST_TAG:
                    raise Unreadable("has an XML tag of several megabytes; export it again")
                edges, self._edges = self._edges, []
                yield edges
            parser.Parse(b"", True)
        except expat.ExpatError as fault:
            cure = "export it again, or if it is not UTF-8, give --encoding"
            raise Unreadable(f"is damaged XML ({fault}); {cure}") from None
        yield self._edges

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, self._text = tag.rpartition(":")[2], ""
        if not self._open:
            if tag not in ("graphml", "gexf"):
                raise Unreadable(
                    "is XML, but neither GraphML nor GEXF, RSS or Atom; export it as CSV"
                )
            self.format = tag
            self._names = VertexNames(self._wanted, SERIAL if tag == "gexf" else _MADE_UP_ID)
        self._graphs += tag == "graph" and len(self._open) == 1
        if tag == "hyperedge" or self._graphs > 1 or len(self._open) > _DEEPEST:
            raise Unreadable("has hyperedges, several graphs or very deep nesting; export as CSV")
        if tag == "attributes":
            self._key_class = attributes.get("class", "")
        elif tag in ("key", "attribute") and "id" in attributes:
            name = attributes.get("attr.name") or attributes.get("title") or attributes["id"]
            self._keys[self._key_class, attributes["id"]] = name
        self._open.append((tag, attributes))

    def _characters(self, text: str) -> None:
        if len(self._text) < _LONGEST_TEXT:
            self._text += text

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "node":
            self._names.add(attributes.get("id", ""), attributes)
        elif tag == "edge":
            ends = {end: attributes.pop(end, None) for end in ("source", "target")}
            named = {end: id and self._names(id) for end, id in ends.items()}
            self._edges.append(named | self._defaults | attributes)
        elif tag == "default" and self._open[-1][1].get("for", self._key_class) == "edge":
            key = self._keys.get((self._key_class, self._open[-1][1].get("id", "")), "")
            self._defaults[key] = self._text
            if len(str(self._defaults)) > _LONGEST_DEFAULTS:  # Every edge gets a copy.
                raise Unreadable("has very many defaults for its edges; export them as CSV")
        elif tag in ("data", "attvalue", "NodeLabel"):
            self._note(tag, attributes)

    def _note(self, tag: str, attributes: dict[str, str]) -> None:
        owners = (each for each in reversed(self._open) if each[0] in ("node", "edge"))
        kind, owner = next(owners, ("", {}))
        key = attributes.get("key") or attributes.get("for") or attributes.get("id", "label")
        name = self._keys.get((kind if tag == "attvalue" else "", key), key)
        owner.setdefault(name, attributes.get("value", self._text))
