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
- Triangles go in *waves*. A second bit, `stays`, can be cleared for all of a wave before any of it
  is taken out, and a listing names only the triangles that stay.
- A wave that threads share goes in the order of its vertices' ranks, which is that of its entries
  in rows uv. What has gone before a triangle is then a range of columns, so taking it out need
  write nothing, and any thread may take any triangle.
- An edge in fewer than two triangles is in no 4-clique. It has no row, and is no column.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, record
from nucleid.core.base.atomics import fetch_and, fetch_or
from nucleid.core.base.bits import ONE, bit_for, bits_above, bits_in, count_bits
from nucleid.core.base.jit import inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.base.threads import in_parts
from nucleid.core.graph.layer import VACANT, Layer, cofaces

_ROW = record(
    start=Id,  # Its first word, or VACANT if the edge has no row.
    width=Id,
    near=Id,  # The column of v at u.
    far=Id,  # The column of u at v.
)
_WORD = record(left=np.uint64, stays=np.uint64, ever=np.uint64, first_entry=np.uint64)
_ENTRY = record(triangle=Id, far=Id)

# With more words than this, the rows would outweigh a copy of the lists of triangles.
WORDS_PER_TRIANGLE, WORDS_FOR_FREE = 0.5, 1 << 18


class BitRows(NamedTuple):
    faces: Array
    """The three edges of each triangle, as in a `Layer`."""
    rows: Array
    words: Array
    entries: Array


def bit_rows(edges: Layer, triangles: Layer, threads: int = 1) -> BitRows | None:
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
    in_parts(threads, partial(_set_bits, bits, threads > 1), len(faces))
    _number_entries(bits.words)
    return bits


@kernel
def _place_rows(edges: Layer, has_row: Array, by_rank: Array, columns: Array, rows: Array) -> int:
    """Number each vertex's columns, and lay out its rows, in rising rank. Count the words."""
    words = 0
    for vertex in by_rank:
        degree = 0
        for entry in cofaces(edges, vertex):
            degree += has_row[entry.clique]
        width, lower = (degree + 63) >> 6, columns[vertex]
        for entry in cofaces(edges, vertex):
            if has_row[entry.clique]:
                row, column = rows[entry.clique], columns[entry.apex]
                if row.start == VACANT:  # The first row of u, until v has its column.
                    row.start, row.width, row.near, row.far = words, width, lower, column
                else:
                    row.start, row.near = row.start + (column - row.near) * row.width, column
                columns[entry.apex] += 1
        words += (degree - lower) * width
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
def _set_bits(bits: BitRows, is_shared: bool, start: int, end: int) -> None:
    for triangle in range(start, end):
        _prefetch_ahead(bits, triangle)
        if bits.faces[triangle, 0] != VACANT:
            uv, uw, vw = _rows_of(bits, triangle)
            if vw.start != VACANT:
                _set_bit(bits, uv, uw.near, is_shared)
                _set_bit(bits, uw, uv.near, is_shared)
                _set_bit(bits, vw, uv.far, is_shared)


@inline
def _set_bit(bits: BitRows, row: Any, column: int, is_shared: bool) -> None:
    fetch_or(bits.words["ever"], row.start + (column >> 6), bit_for(column), is_shared)


@kernel
def _number_entries(words: Array) -> None:
    entries = np.uint64(0)
    for word in words:
        word.left, word.stays, word.first_entry = word.ever, word.ever, entries
        entries += count_bits(word.ever)


@inline
def _enter(bits: BitRows, row: Any, column: int, triangle: int, far: int) -> None:
    entry = bits.entries[_entry_of(_word(bits, row, column), bit_for(column))]
    entry.triangle, entry.far = triangle, far


@kernel
def enter_triangles(bits: BitRows, counts: Array, start: int, end: int) -> None:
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
def stop_listing(bits: BitRows, triangle: int) -> None:
    """All three of its edges must have rows."""
    uv, uw, vw = _rows_of(bits, triangle)
    _clear_stays(bits, uv, uw.near, False)
    _clear_stays(bits, uw, uv.near, False)
    _clear_stays(bits, vw, uv.far, False)


@inline
def join_shared_wave(bits: BitRows, triangle: int, touched: Array) -> int:
    """Like `stop_listing`. Return the entry of w in row uv.

    Its three words are noted in `touched`, for `end_shared_wave`.
    """
    uv, uw, vw = _rows_of(bits, triangle)
    entry = _entry_of(_word(bits, uv, uw.near), bit_for(uw.near))
    touched[0] = _clear_stays(bits, uv, uw.near, True)
    touched[1] = _clear_stays(bits, uw, uv.near, True)
    touched[2] = _clear_stays(bits, vw, uv.far, True)
    return int(np.int64(entry))


@inline
def _clear_stays(bits: BitRows, row: Any, column: int, is_shared: bool) -> Any:
    place = row.start + (column >> 6)
    fetch_and(bits.words["stays"], place, ~bit_for(column), is_shared)
    return place


@inline
def _clear(bits: BitRows, row: Any, column: int) -> None:
    word = _word(bits, row, column)
    word.left, word.stays = word.left & ~bit_for(column), word.stays & ~bit_for(column)


@inline
def end_shared_wave(bits: BitRows, touched: Array) -> None:
    for place in touched.flat:
        bits.words[place].left = bits.words[place].stays


@inline
def _left_after(word: Any, place: int, column: int) -> Any:
    """What is left in that word of a row, once the wave has gone up to `column`."""
    return word.stays | word.left & bits_above(column - 64 * place - 1)


@inline
def _list_entries(word: Any, chosen: Any, entries: Array, listed: int) -> int:
    ever, first_entry = word.ever, word.first_entry
    while chosen:
        entries[Id(listed)] = first_entry + count_bits(ever & ~chosen & (chosen - ONE))
        listed, chosen = listed + 1, chosen & (chosen - ONE)
    return listed


@inline
def take_out(
    bits: BitRows, triangle: int, entries: Array, listed: int, is_shared: bool
) -> tuple[int, int]:
    """Count the 4-cliques that a triangle of the wave still has when its turn comes.

    Their triangles that stay go to `entries`, from `listed` on. Also return where they end.
    """
    uv, uw, vw = _rows_of(bits, triangle)
    groups, third_start, u, v, w = 0, vw.start, uv.far, uv.near, uw.near
    for place in range(uv.width):
        first, second = bits.words[Id(uv.start + place)], bits.words[Id(uw.start + place)]
        whole = unseen = first.left & second.left
        if not whole:
            continue
        if is_shared:
            whole = unseen = _left_after(first, place, w) & _left_after(second, place, v)
        ever, first_entry = first.ever, first.first_entry
        while unseen:
            before = ~unseen & (unseen - ONE)
            far = bits.entries[first_entry + count_bits(ever & before)].far
            third, bit = bits.words[Id(third_start + (far >> 6))], bit_for(far)
            if (third.stays if is_shared and far < u else third.left) & bit:
                # Writing first and counting after avoids a branch that cannot be predicted.
                entries[Id(listed)] = _entry_of(third, bit)
                listed += third.stays & bit != 0
            else:
                whole ^= before + ONE
            unseen &= unseen - ONE
        groups += bits_in(whole)
        listed = _list_entries(first, whole & first.stays, entries, listed)
        listed = _list_entries(second, whole & second.stays, entries, listed)
    if not is_shared:
        _clear(bits, uv, w)
        _clear(bits, uw, v)
        _clear(bits, vw, u)
    return groups, listed
