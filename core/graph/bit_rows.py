"""Lists 4-cliques with a few machine words, where `groups` scans three lists. It serves a peel of
nucleus, during which the graph holds still and triangles only go.

Vertices are ranked by degree, and the names u, v and w below rise in rank. Each vertex numbers its
neighbours, which are its *columns*. An edge uv has a *row* of bits, one for each column x of u,
which is set while the triangle uvx is left. In plain steps:

    the 4-cliques of uvw:  each x that is set in rows uv, uw and vw
    take uvw out:          clear w in row uv, v in row uw, and u in row vw

A row belongs to the end of lesser degree, so a hub makes no row long.

What the tuning adds:

- Rows uv and uw have the same columns, so one AND compares 64 of them.
- Each bit that was ever set has an *entry*, in the order of the bits, so counting the bits before x
  finds it. It names the triangle uvx, and gives the column of x at v, which is its place in row vw.
- A second bit says whether the triangle is *watched*. A listing names only those that are.
- An edge in fewer than two triangles is in no 4-clique. It has no row, and is no column.
"""

from typing import Any, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, record
from nucleid.core.base.bits import ONE, bit_for, count_bits
from nucleid.core.base.jit import inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.layer import VACANT, Layer, cofaces

_ROW = record(
    start=Id,  # Its first word, or VACANT if the edge has no row.
    width=Id,
    near=Id,  # The column of v at u.
    far=Id,  # The column of u at v.
)
_WORD = record(left=np.uint64, watched=np.uint64, ever=np.uint64, first_entry=np.uint64)
_ENTRY = record(triangle=Id, far=Id)

# With more words than this, the rows would outweigh a copy of the lists of triangles.
WORDS_PER_TRIANGLE, WORDS_FOR_FREE = 0.5, 1 << 18


class BitRows(NamedTuple):
    faces: Array
    """The three edges of each triangle, as in a `Layer`."""
    rows: Array
    words: Array
    entries: Array


def bit_rows(edges: Layer, triangles: Layer) -> BitRows | None:
    """Rows with every bit set, whose entries `enter_triangles` must yet fill in.

    None means that the rows would be too sparse to pay for their memory.
    """
    has_row, tally = triangles.spans["size"] > 1, triangles.tally[0]
    by_rank = np.argsort(edges.spans["size"], kind="stable").astype(Id)
    rows = np.full(4 * len(has_row), VACANT, Id).view(_ROW)
    words = _place_rows(edges, has_row, by_rank, np.zeros(len(by_rank), Id), rows)
    count = int(tally["count"])
    if words > WORDS_PER_TRIANGLE * count + WORDS_FOR_FREE or 3 * count >= VACANT:
        return None
    faces, entries = triangles.faces[: tally["high"]], np.empty(3 * count, _ENTRY)
    bits = BitRows(faces, rows, np.zeros(words, _WORD), entries)
    _set_bits(bits)
    return bits


@kernel
def _place_rows(edges: Layer, has_row: Array, by_rank: Array, columns: Array, rows: Array) -> int:
    """Number each vertex's columns in rising rank. Return how many words the rows take."""
    words = 0
    for vertex in by_rank:
        degree = 0
        for entry in cofaces(edges, vertex):
            degree += has_row[entry.clique]
        for entry in cofaces(edges, vertex):
            if has_row[entry.clique]:
                row = rows[entry.clique]
                if row.start == VACANT:
                    row.start, row.width, row.far = words, (degree + 63) >> 6, columns[entry.apex]
                    words += row.width
                else:
                    row.near = columns[entry.apex]
                columns[entry.apex] += 1
    return words


@inline
def _rows_of(bits: BitRows, triangle: int) -> tuple[Any, Any, Any]:
    """uv, uw and vw. Rows are laid out by rank, so vw starts last, unless an edge has no row."""
    rows, faces = bits.rows, bits.faces[Id(triangle)]
    a, b, c = faces[0], faces[1], faces[2]
    a, c = (a, c) if rows[a].start < rows[c].start else (c, a)
    b, c = (b, c) if rows[b].start < rows[c].start else (c, b)
    a, b = (a, b) if rows[a].near < rows[b].near else (b, a)
    return rows[a], rows[b], rows[c]


@inline
def _word(bits: BitRows, row: Any, column: int) -> Any:
    return bits.words[Id(row.start + (column >> 6))]


@inline
def _entry_of(word: Any, bit: Any) -> Any:
    return word.first_entry + count_bits(word.ever & (bit - ONE))


@inline
def prefetch_rows(bits: BitRows, soon: int, later: int) -> None:
    """Finding a triangle's words takes two misses in a row, so start one for each of two."""
    for side in range(3):
        prefetch(bits.rows, bits.faces[Id(later), side])
    if bits.faces[Id(soon), 0] != VACANT:
        for side in range(3):
            row = bits.rows[bits.faces[Id(soon), side]]
            prefetch(bits.words, row.start)
            prefetch(bits.words, row.start + row.width - 1)


@inline
def _prefetch_ahead(bits: BitRows, triangle: int) -> None:
    """In the order in which triangles are listed, only the last edge jumps about."""
    last = len(bits.faces) - 1
    prefetch(bits.rows, bits.faces[Id(min(triangle + 24, last)), 2])
    prefetch(bits.words, bits.rows[bits.faces[Id(min(triangle + 12, last)), 2]].start)


@kernel
def _set_bits(bits: BitRows) -> None:
    for triangle in range(len(bits.faces)):
        _prefetch_ahead(bits, triangle)
        if bits.faces[triangle, 0] != VACANT:
            uv, uw, vw = _rows_of(bits, triangle)
            if vw.start != VACANT:
                _word(bits, uv, uw.near).ever |= bit_for(uw.near)
                _word(bits, uw, uv.near).ever |= bit_for(uv.near)
                _word(bits, vw, uv.far).ever |= bit_for(uv.far)
    entries = np.uint64(0)
    for word in bits.words:
        word.left, word.watched, word.first_entry = word.ever, word.ever, entries
        entries += count_bits(word.ever)


@inline
def _enter(bits: BitRows, row: Any, column: int, triangle: int, far: int) -> None:
    entry = bits.entries[_entry_of(_word(bits, row, column), bit_for(column))]
    entry.triangle, entry.far = triangle, far


@kernel
def enter_triangles(bits: BitRows, start: int, end: int, counts: Array) -> None:
    """Fill in the entries of these triangles, and count the 4-cliques of each.

    Threads may take different triangles at once.
    """
    for triangle in range(start, end):
        _prefetch_ahead(bits, triangle)
        soon = bits.rows[bits.faces[Id(min(triangle + 6, end - 1)), 2]].start
        if soon != VACANT:
            prefetch(bits.entries, bits.words[soon].first_entry)
        if bits.faces[triangle, 0] == VACANT:
            continue
        uv, uw, vw = _rows_of(bits, triangle)
        count = np.uint64(0)
        if vw.start != VACANT:
            _enter(bits, uv, uw.near, triangle, vw.near)
            _enter(bits, uw, uv.near, triangle, vw.far)
            _enter(bits, vw, uv.far, triangle, uw.far)
            for place in range(uv.width):
                first, second = bits.words[Id(uv.start + place)], bits.words[Id(uw.start + place)]
                count += count_bits(first.ever & second.ever)
        counts[triangle] = count


@inline
def stop_watching(bits: BitRows, triangle: int) -> None:
    """Only for a triangle that has been in a 4-clique."""
    uv, uw, vw = _rows_of(bits, triangle)
    _word(bits, uv, uw.near).watched &= ~bit_for(uw.near)
    _word(bits, uw, uv.near).watched &= ~bit_for(uv.near)
    _word(bits, vw, uv.far).watched &= ~bit_for(uv.far)


@inline
def _list_entries(word: Any, chosen: Any, entries: Array, listed: int) -> int:
    ever, first_entry = word.ever, word.first_entry
    while chosen:
        entries[Id(listed)] = first_entry + count_bits(ever & ~chosen & (chosen - ONE))
        listed, chosen = listed + 1, chosen & (chosen - ONE)
    return listed


@inline
def take_out(bits: BitRows, triangle: int, entries: Array, listed: int) -> tuple[int, int]:
    """Remove a triangle that has been in a 4-clique, and return how many of those it still had.

    Their watched triangles go to `entries`, from `listed` on. Also return where they end.
    """
    uv, uw, vw = _rows_of(bits, triangle)
    groups, third_start = 0, vw.start
    for place in range(uv.width):
        first, second = bits.words[Id(uv.start + place)], bits.words[Id(uw.start + place)]
        whole = unseen = first.left & second.left
        if not whole:
            continue
        ever, first_entry = first.ever, first.first_entry
        while unseen:
            before = ~unseen & (unseen - ONE)
            far = bits.entries[first_entry + count_bits(ever & before)].far
            third, bit = bits.words[Id(third_start + (far >> 6))], bit_for(far)
            if third.left & bit:
                # Writing first and counting after avoids a branch that cannot be predicted.
                entries[Id(listed)] = _entry_of(third, bit)
                listed += third.watched & bit != 0
            else:
                whole ^= before + ONE
            unseen &= unseen - ONE
        groups += int(np.int64(count_bits(whole)))
        listed = _list_entries(first, whole & first.watched, entries, listed)
        listed = _list_entries(second, whole & second.watched, entries, listed)
    _word(bits, uv, uw.near).left &= ~bit_for(uw.near)
    _word(bits, uw, uv.near).left &= ~bit_for(uv.near)
    _word(bits, vw, uv.far).left &= ~bit_for(uv.far)
    return groups, listed
