"""Recognises METIS files, which would otherwise be misread as lists of edges.

Such a file has a line of sizes, then the neighbours of vertex 1, of vertex 2, and so on.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from nucleid.connectors.reader.faults import RecordError, Unreadable, shown
from nucleid.connectors.reader.options import DecodeOptions

_SUFFIXES: Final = (".graph", ".metis")
_SIZES: Final = re.compile(r"(\d{1,18})\s+\d+(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?", re.ASCII)
_WIDTHS_OF_A_RAGGED_FILE: Final = 4


@dataclass(frozen=True, slots=True)
class MetisHeader:
    vertices: int
    leading: int
    """How many numbers on a line, the vertex's size and weights, come before its neighbours."""
    stride: int
    """2 where each neighbour is followed by the edge's weight."""

    def neighbours(self, vertex: int, line: str) -> list[int]:
        if vertex > self.vertices:
            raise RecordError(f"the METIS header declares only {self.vertices} vertices")
        words = line.split()[self.leading :]
        if len(words) % self.stride:
            raise RecordError("a neighbour lacks the weight that the METIS header declares")
        for word in words[:: self.stride]:
            if not (word.isdecimal() and len(word) <= 18 and 1 <= int(word) <= self.vertices):
                raise RecordError(f"{shown(word)} is not a vertex from 1 to {self.vertices}")
        return [int(word) for word in words[:: self.stride]]


def is_metis_comment(line: str) -> bool:
    return line.startswith(("%", "#"))


def find_metis_header(
    lines: Sequence[str], suffix: str, options: DecodeOptions
) -> MetisHeader | None:
    """The header, if `lines` start a METIS graph. Nothing marks one, so its shape must."""
    header = _parse_header(lines[0])
    if options.format == "metis":
        if header is None:
            raise Unreadable(
                f"starts with {shown(lines[0])}, not with METIS's counts of vertices and edges; "
                "check --format"
            )
        return header
    if options.format or options.columns or options.delimiter:
        return None
    body = [line for line in lines[1:] if not is_metis_comment(line)]
    widths = {len(line.split()) for line in body if re.fullmatch(r"[\d\s]+", line)}
    is_ragged = len(widths) >= _WIDTHS_OF_A_RAGGED_FILE and max(widths) > _WIDTHS_OF_A_RAGGED_FILE
    is_named_so = suffix in _SUFFIXES and header is not None
    if not (is_ragged or is_named_so):
        return None
    if header and _lists_edges_both_ways(header, body):
        return header
    raise Unreadable(
        "looks like adjacency lists, but does not list each edge from both ends as METIS does "
        "(a blank line there is a vertex); give --format adjlist, --format edges or --format metis"
    )


def _parse_header(line: str) -> MetisHeader | None:
    sizes = _SIZES.fullmatch(line)
    if sizes is None:
        return None
    has_size, has_weights, has_edge_weights = map(int, (sizes[2] or "").zfill(3))
    leading = has_size + has_weights * int(sizes[3] or 1)
    return MetisHeader(int(sizes[1]), leading, stride=1 + has_edge_weights)


def _lists_edges_both_ways(header: MetisHeader, body: Sequence[str]) -> bool:
    """Judged among the sampled vertices, and forgiving a bad line or two."""
    lists: dict[int, set[int]] = {}
    bad_lines = 0
    for vertex, line in enumerate(body, start=1):
        try:
            lists[vertex] = set(header.neighbours(vertex, line))
        except RecordError:
            if line and vertex > header.vertices:
                return False
            bad_lines += bool(line)
    mirrored = all(u in lists[v] for u, others in lists.items() for v in others if v in lists)
    return mirrored and bad_lines <= 1 + len(body) // 10
