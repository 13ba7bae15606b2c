"""Reads a graph or a table that is one JSON value, as NetworkX, D3, Cytoscape and pandas write it.

Its vertices may follow its edges, and its columns come one after another, so it is held whole.
"""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Final

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.platforms import Object, platform_of
from nucleid.connectors.reader.rows.chunks import Chunks, whole_of
from nucleid.connectors.reader.rows.objects import objects_in
from nucleid.connectors.reader.rows.vertex_names import VertexNames

_MOST_FIELDS_IN_AN_EVENT: Final = 100
_ROWS_AT_ONCE: Final = 2048
_TOKEN: Final = re.compile(rb'"(?:[^"\\]|\\.)*+"|[\[\]{}:,]|[^\s\[\]{}:,"]+')
_ARRAY_OF_ROWS: Final = re.compile(rb'\s*\[\s*\[\s*["\d-]')
_EDGE_LISTS: Final = ("links", "edges", "adjacency")
_GRAPH_KEYS: Final = {b'"nodes"', b'"links"', b'"edges"', b'"elements"', b'"columns"'}
_OF_AN_EVENT: Final = {b'"u"', b'"op"', b'"entities"', b'"text"', b'"payload"'}


def is_one_table(head: bytes, options: DecodeOptions) -> bool:
    """Whether `head` starts such a value, and not an event or several."""
    if _ARRAY_OF_ROWS.match(head):
        return True
    if not head.lstrip().startswith(b"{") or (values := _top_level(head)) is None:
        return False
    if any(platform_of(each) for each in objects_in([head])):
        return False
    starts = {tokens[0] for tokens in values.values()}
    is_indexed = [tokens[0] == b"{" and tokens[-1][1:-1].isdigit() for tokens in values.values()]
    if starts == {b"{"} and (all(is_indexed) or all(key[1:-1].isdigit() for key in values)):
        return True
    paths = [path for ours, path in options.fields.items() if ours != "id"]
    if starts == {b"{"} and len(values) > 1 and "." not in "".join(paths):
        inner = [tokens[-1] for tokens in values.values()]
        has_row_names = len(set(inner)) == 1 and head.count(b":") > _MOST_FIELDS_IN_AN_EVENT
        if has_row_names or 2 * sum(key in values or key == b"}" for key in inner) > len(inner):
            return True
    if values.keys() & _OF_AN_EVENT and not (starts == {b"["} and b'"u"' in values):
        return False
    if "entities" in options.fields or "text" in options.fields or "." in "".join(paths):
        return False
    lists = {key for key, tokens in values.items() if tokens[0] in (b"[", b"{")}
    is_wrapped = b'"data"' in lists and (b'"schema"' in lists or values[b'"data"'] == [b"[", b"{"])
    return bool(lists & _GRAPH_KEYS) or is_wrapped or starts == {b"["} or b'"graph"' in lists


def _top_level(head: bytes) -> dict[bytes, list[bytes]] | None:
    """Each key of the first object, with its value's first two tokens. None if more follows."""
    tokens, depth, values = _TOKEN.findall(head), 0, {}
    for place, token in enumerate(tokens):
        if place and not depth:
            return None
        depth += (token in (b"{", b"[")) - (token in (b"}", b"]"))
        if token == b":" and depth == 1 and place + 2 < len(tokens):
            values[tokens[place - 1]] = tokens[place + 1 : place + 3]
    return values


class JsonTable:
    format = "a table in JSON"

    def __init__(self, wanted: str | None) -> None:
        self._wanted = wanted

    def objects(self, chunks: Chunks) -> Iterator[list[Object] | None]:
        text = yield from whole_of(chunks, "one JSON value")
        try:
            document = json.loads(text)  # Unlike msgspec, it takes the NaN that Python writes.
            del text
            rows = iter(self._rows(document))
            while block := list(islice(rows, _ROWS_AT_ONCE)):
                yield block
        except (ValueError, RecursionError) as fault:
            cure = "export it again, or for an event on each line give --format jsonl"
            raise Unreadable(f"is not one whole JSON value ({fault}); {cure}") from None
        except (TypeError, KeyError, IndexError, AttributeError):
            raise Unreadable(
                "is JSON in no known form of a graph or a table; save its edges as JSON lines"
            ) from None

    def _rows(self, document: Any) -> Iterable[Object]:
        if isinstance(document, list):
            return (dict(zip(map(str, range(len(row))), row, strict=True)) for row in document)
        for wrapper in ("elements", "graph"):
            if isinstance(inner := document.get(wrapper), dict) and "edges" in inner:
                document = inner
        if isinstance(elements := document.get("elements"), list):
            document = {"edges": [each for each in elements if "source" in each["data"]]}
        if key := next((key for key in _EDGE_LISTS if isinstance(document.get(key), list)), None):
            self.format = "node-link JSON"
            return self._links(document, key)
        if "columns" in document and "data" in document:
            names = list(map(str, document["columns"]))
            return (dict(zip(names, row, strict=True)) for row in document["data"])
        if isinstance(document.get("data"), list):
            return ({**row} for row in document["data"])
        if all(isinstance(value, list) for value in document.values()):
            return self._lists(document)
        return self._nested(document)

    def _links(self, document: Object, key: str) -> Iterator[Object]:
        listed = document.get("nodes", ())
        nodes = [_unwrapped(node) for node in listed] if isinstance(listed, list) else []
        ids = [_id(node.get("id", node.get("key", place))) for place, node in enumerate(nodes)]
        names = VertexNames(
            self._wanted, None if nodes and "id" in nodes[0] else re.compile(r"\d+")
        )
        for id, node in zip(ids, nodes, strict=True):
            names.add(str(id), node)
        if key == "adjacency":
            lists = zip(ids, document[key], strict=True)
            links = [
                {"source": id, "target": to.pop("id"), **to} for id, tos in lists for to in tos
            ]
        else:
            links = list(map(_unwrapped, document[key]))
        ends = [link.get(end) for link in links for end in ("source", "target")]
        # D3 and early NetworkX point at a node by its place in the list.
        are_places = all(type(end) is int and 0 <= end < len(ids) for end in ends)
        are_places = are_places and not set(map(str, ends)) <= set(map(str, ids))
        for link in links:
            for end in link.keys() & {"source", "target"}:
                id = ids[link[end]] if are_places else _id(link[end])
                link[end] = names(str(id)) if type(id) in (str, int) else id
            yield link

    def _lists(self, document: Object) -> Iterator[Object]:
        """Columns, or each vertex with its neighbours."""
        named = {str(value) for values in document.values() for value in values}
        if named & document.keys() or len(set(map(len, document.values()))) > 1:
            self.format = "adjacency lists in JSON"
            return ({"source": u, "target": v} for u, vs in document.items() for v in vs)
        rows = zip(*document.values(), strict=True)
        return (dict(zip(document, row, strict=True)) for row in rows)

    def _nested(self, document: Object) -> Iterable[Object]:
        """pandas nests rows in columns or the reverse, and NetworkX neighbours in vertices."""
        inner = list(document.values())
        if all(isinstance(value, dict) for each in inner for value in each.values()):
            self.format = "adjacency lists in JSON"
            pairs = ((u, v, rest) for u, vs in document.items() for v, rest in vs.items())
            return ({**rest, "source": u, "target": v} for u, v, rest in pairs)
        if inner[0].keys() == document.keys() and len(inner) > 2:
            self.format = "a matrix in JSON"
            return ({"source": u, "target": v} for u, vs in document.items() for v in vs if vs[v])
        are_numbered = all(map(str.isdigit, document))
        if are_numbered and (len(inner) > len(inner[0]) or not all(map(str.isdigit, inner[0]))):
            return inner
        return ({name: column[row] for name, column in document.items()} for row in inner[0])


def _unwrapped(item: Any) -> Object:
    if isinstance(item, list):
        return dict(zip(("source", "target"), item, strict=False))
    if not isinstance(item, dict):
        return {"id": item}
    return {**item["data"]} if isinstance(item.get("data"), dict) and "source" not in item else item


def _id(value: Any) -> Any:
    """D3 puts whole nodes in its links, and NetworkX writes a tuple as a list."""
    if isinstance(value, dict):
        return value.get("id", value.get("name"))
    return str(tuple(value)) if isinstance(value, list) else value
