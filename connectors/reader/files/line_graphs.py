"""Parsers for the formats in which a line is not simply a row: it may list a vertex's neighbours,
or mean something only under the heading above it.
"""

import re
from abc import abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import Final

from nucleid.connectors.reader.apply.kinds import Kinds
from nucleid.connectors.reader.apply.values import EventRules
from nucleid.connectors.reader.faults import RecordError, Unreadable, shown
from nucleid.connectors.reader.files.parsers import Parser
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.cells import (
    WORDS,
    adjacency_cells,
    is_comment,
    is_entry,
    split_cells,
)
from nucleid.connectors.reader.rows.layout import PADDING, Layout
from nucleid.connectors.reader.rows.metis import is_metis_comment
from nucleid.connectors.reader.rows.vertex_names import VertexNames
from nucleid.core.base.events import NO_TIME, Events

Edges = Iterable[tuple[str, str]]

_PAJEK_VERTEX: Final = re.compile(r'(\d+)(?:\s+(?:"(.*?)"(?!\S)|(\S+)))?')


class _GraphParser(Parser):
    def __init__(self, layout: Layout, options: DecodeOptions) -> None:
        super().__init__(options)
        self._layout = layout
        self._kinds = Kinds(options, EventRules(options))
        self._row = 0
        self._begin()

    def _begin(self) -> None:
        """Set up what the format must remember."""

    @abstractmethod
    def _edges(self, text: str) -> Edges | None:
        """None if the line is no record."""

    def skip(self, block: list[bytes]) -> None:
        for line in block:
            with suppress(RecordError):
                self._read(line)

    def _line(self, line: bytes, into: Events) -> bool:
        edges = self._read(line)
        if edges and self._options.needs_time and not self._options.stamp_untimed:
            raise RecordError(f"{self._layout.format} has no times; leave out --window")
        for u, v in edges or ():
            self._kinds.edge(into, None, u, v, None, NO_TIME)
        return edges is not None

    def _read(self, line: bytes) -> Edges | None:
        text = self._text(line)
        return self._edges(text.strip(" \ufeff\x1a")) if text.strip(PADDING + ",;") else None

    def _matrix_row(self, u: str, cells: list[str], names: list[str]) -> Edges:
        if len(cells) > len(names):
            raise RecordError(f"{len(cells)} entries are more than the matrix has columns")
        return [(u, v) for v, cell in zip(names, cells, strict=False) if is_entry(cell)]


class MetisParser(_GraphParser):
    """Gives each edge once, from the line of its lower end."""

    def _read(self, line: bytes) -> Edges | None:
        if is_metis_comment(line.lstrip()[:1].decode("latin-1")):
            return None
        self._row += 1
        return self._edges(text) if (text := self._text(line).strip(PADDING)) else None

    def skip(self, block: list[bytes]) -> None:
        self._row += sum(not is_metis_comment(x.lstrip()[:1].decode("latin-1")) for x in block)

    def _edges(self, text: str) -> Edges:
        assert self._layout.metis is not None
        neighbours, u = self._layout.metis.neighbours(self._row, text), str(self._row)
        return [(u, str(v)) for v in neighbours if v >= self._row]


class DimacsParser(_GraphParser):
    def _edges(self, text: str) -> Edges | None:
        kind, *words = text.split()
        if kind in ("c", "p", "n", "v", "d", "x") or is_comment(text):
            return None
        ends = words[:2] if kind in ("e", "a") else [kind, *words]  # PACE leaves the letter out.
        if len(ends) != 2 or not all(map(str.isdecimal, ends)):
            raise RecordError("is not an edge as DIMACS writes one, such as `e 1 2`")
        return [(ends[0], ends[1])]


class AdjacencyParser(_GraphParser):
    def _edges(self, text: str) -> Edges | None:
        if is_comment(text):
            return None
        cells = adjacency_cells(text, self._layout.delimiter)
        return [(cells[0], v) for v in cells[1:] if v]


class LglParser(_GraphParser):
    """`# a` names a vertex, and the lines below it name a neighbour each."""

    def _begin(self) -> None:
        self._vertex = ""

    def _edges(self, text: str) -> Edges | None:
        if text.startswith("#"):
            self._vertex = text[1:].strip()
            return None
        return [(self._vertex, text.split()[0])]


class MatrixParser(_GraphParser):
    """Without names, vertices count from 0."""

    def _begin(self) -> None:
        self._names = list(self._layout.header or map(str, range(self._layout.widest or 0)))

    def _edges(self, text: str) -> Edges | None:
        if is_comment(text):
            return None
        self._row += 1
        cells = split_cells(text, self._layout.delimiter)
        if self._layout.labels:
            return self._matrix_row(cells[0], cells[1:], self._names)
        if self._row > len(self._names):
            raise Unreadable("has more rows than columns, so it is no matrix; give --columns u,v")
        return self._matrix_row(self._names[self._row - 1], cells, self._names)


class PajekParser(_GraphParser):
    def _begin(self) -> None:
        self._names = VertexNames(self._options.fields.get("id"))
        self._section = ""
        self._vertices = self._first_mode = 0

    def _edges(self, text: str) -> Edges | None:
        if text.startswith("*"):
            self._enter(*text.lower().split())
        elif text.startswith("%"):
            pass
        elif self._section == "*vertices":
            if not (vertex := _PAJEK_VERTEX.match(text.strip())):
                raise RecordError("is not a vertex's number and label")
            self._names.add(str(int(vertex[1])), {"label": vertex[2] or vertex[3]})
        elif self._section == "*matrix":
            self._row += 1
            cells = text.split()
            names = [str(self._first_mode + n + 1) for n in range(len(cells))]
            return self._named(self._matrix_row(str(self._row), cells, names))
        elif self._section.startswith(("*edges", "*arcs")):
            u, *others = split_cells(re.sub(r"^\d+:\s*", "", text), WORDS)
            if not others and not self._section.endswith("list"):
                raise RecordError("an edge needs two vertices")
            return self._named((u, v) for v in others[: None if "list" in self._section else 1])
        return None

    def _enter(self, section: str, *words: str) -> None:
        self._row = 0
        if section == "*vertices" and self._vertices:
            if self._section not in ("*partition", "*vector", "*permutation", "*cluster"):
                raise Unreadable("holds several networks; save each in a file of its own")
            return
        self._section = section
        if section == "*vertices":
            sizes = [int(word) for word in words if word.isdecimal() and len(word) < 19]
            self._vertices, self._first_mode, *_ = *sizes, 0, 0

    def _named(self, edges: Edges) -> Edges:
        return [(self._name(u), self._name(v)) for u, v in edges]

    def _name(self, number: str) -> str:
        if not (number.isdecimal() and len(number) < 19 and 1 <= int(number) <= self._vertices):
            raise RecordError(f"{shown(number)} is not a vertex from 1 to {self._vertices}")
        return self._names(str(int(number)))


PARSERS: Final[dict[str, type[_GraphParser]]] = {
    "metis": MetisParser,
    "dimacs": DimacsParser,
    "adjlist": AdjacencyParser,
    "lgl": LglParser,
    "matrix": MatrixParser,
    "pajek": PajekParser,
}
