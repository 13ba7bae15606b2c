"""Stores the cliques of one size (all edges, or all triangles), so that those on any face can be
listed, added and removed quickly.

An edge's *faces* are its two vertices, and a triangle's are its three edges. The *apex* is the
vertex that a clique adds to a face, and a face's *cofaces* are the cliques that hold it. In plain
steps, a layer is a dict of lists:

    add a clique:     for each of its faces: lists[face].append((apex, clique))
    remove a clique:  for each of its faces: lists[face].remove((apex, clique))
    cofaces(face):    lists[face]

What the tuning adds:

- Each clique knows its *slot* in each list, and the list's last entry fills the gap that it leaves,
  so a removal searches no list. A slot has 16 bits, and so names one place in each 65,536, which
  are tried in turn. The price is more cache lines for each edit than plain lists would touch, which
  the `prefetch_*` helpers ask for early.
- Kernels cannot allocate, so all lists share one array, the *pool*, in which each has a *span*. A
  full list moves to the pool's end with room to grow, and Python repacks a full pool.
- The ids of removed cliques are reused, so the arrays do not grow on a graph of steady size.
- A triangle's entry can have its two other edges beside it (`partners`), which saves a cache miss
  for each triangle listed.
- A layer with no pool only *counts* its cliques, in the sizes of its spans. Kernels must then find
  them afresh, which is several times slower, but takes no memory for each.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, grown, record
from nucleid.core.base.jit import helper, inline, inline_view, kernel
from nucleid.core.base.prefetch import prefetch

VACANT: Final = 2**32 - 1
"""The first face of an id that is free for reuse."""

_SLOT_PERIOD: Final = 1 << 16
_SPAN = record(start=np.int64, size=np.int32, room=np.int32)
_ENTRY = record(apex=Id, clique=Id)
_PARTNERS = record(first=Id, second=Id)
_TALLY = record(
    count=np.int64,
    high=np.int64,  # Ids from here up have never been used.
    free=np.int64,  # While count < high, the first of a chain of vacant ids through second faces.
    used=np.int64,  # Entries from here up belong to no list.
    wanted=np.int64,  # Entries asked for by the last `has_room` that said no.
    squares=np.int64,  # The sum of squared list sizes: the cost of intersecting them all.
)


class Layer(NamedTuple):
    faces: Array
    slots: Array
    spans: Array
    entries: Array
    partners: Array
    """Beside each entry of a triangle, its two other edges. Empty unless it was asked for."""
    tally: Array

    def live_ids(self) -> Array:
        return np.flatnonzero(self.faces[: self.tally["high"][0], 0] != VACANT)

    def with_room(self, faces: int, cliques: int) -> "Layer":
        """Make room for ids below `faces`, `cliques` cliques and the entries last wanted."""
        layer = self._replace(
            faces=grown(self.faces, cliques),
            slots=grown(self.slots, cliques),
            spans=grown(self.spans, faces),
        )
        tally = self.tally[0]
        if tally["used"] + tally["wanted"] > len(self.entries):
            layer = layer._with_pool(int(tally["wanted"]), len(self.partners) > 0)
            _repack(layer, self)
        tally["wanted"] = 0
        return layer

    def _with_pool(self, spare: int, partners: bool) -> "Layer":
        # Repacking walks every span, so the pool must last long enough to pay for that too.
        listed = int(self.tally["count"][0]) * self.faces.shape[1]
        size = listed * 7 // 4 + len(self.spans) + spare + 1
        return self._replace(
            entries=np.zeros(size, _ENTRY), partners=np.zeros(size if partners else 0, _PARTNERS)
        )


def unlisted_layer(cliques: Array, faces: int, partners: bool = False, spare: int = 0) -> Layer:
    """These cliques, with room in every list. Each must yet be entered under its faces.

    The last `spare` rows of `cliques` are only room for more.
    """
    tally = np.zeros(1, _TALLY)
    tally["count"] = tally["high"] = len(cliques) - spare
    slots, spans, no_pool = np.zeros(cliques.shape, np.uint16), np.zeros(faces, _SPAN), np.zeros(0)
    layer = Layer(cliques, slots, spans, no_pool, no_pool, tally)._with_pool(0, partners)
    _lay_out(layer)
    return layer


def fixed_layer(cliques: Array, faces: int) -> Layer:
    """Like `unlisted_layer`, for cliques that never change: with no spare room and no `slots`."""
    layer, size = counting_layer(np.zeros(faces, np.int32)), cliques.size + 1
    layer = layer._replace(faces=cliques, entries=np.zeros(size, _ENTRY))
    layer.tally["count"] = layer.tally["high"] = len(cliques)
    _lay_out(layer)
    return layer


def counting_layer(counts: Array) -> Layer:
    """It stores no triangle, but knows how many are on each edge."""
    spans, tally = np.zeros(len(counts), _SPAN), np.zeros(1, _TALLY)
    spans["size"], tally["count"] = counts, counts.sum(dtype=np.int64) // 3
    faces, slots = np.zeros((0, 3), Id), np.zeros((0, 3), np.uint16)
    return Layer(faces, slots, spans, np.zeros(0, _ENTRY), np.zeros(0, _PARTNERS), tally)


@inline
def only_counts(layer: Layer) -> bool:
    return len(layer.entries) == 0


@inline
def _snug_room(size: int) -> int:
    return size + (size >> 3)


@inline
def _next_room(size: int) -> int:
    return size + (size >> 1) + 2


@kernel
def _lay_out(layer: Layer) -> None:
    tally = layer.tally[0]
    for face in layer.faces[: tally.high].flat:
        layer.spans[face].room += 1
    for span in layer.spans:
        tally.squares += np.int64(span.room) * span.room
        span.start, span.room = tally.used, _snug_room(span.room) if len(layer.slots) else span.room
        tally.used += span.room


@inline
def _copy_entry(layer: Layer, place: int, source: Layer, origin: int) -> None:
    layer.entries[place] = source.entries[origin]
    if len(layer.partners):
        layer.partners[place] = source.partners[origin]


@helper
def _move(layer: Layer, face: int, source: Layer, room: int) -> None:
    span, tally = layer.spans[face], layer.tally[0]
    for slot in range(span.size):
        _copy_entry(layer, tally.used + slot, source, span.start + slot)
    span.start, span.room = tally.used, room
    tally.used += room


@kernel
def _repack(layer: Layer, old: Layer) -> None:
    layer.tally[0].used = 0
    for face in range(len(layer.spans)):
        _move(layer, face, old, _snug_room(layer.spans[face].size))


@inline_view
def cofaces(layer: Layer, face: int) -> Array:
    """The (apex, clique) entries of the cliques that hold `face`."""
    span = layer.spans[face]
    return layer.entries[span.start : span.start + span.size]


@inline
def growth(layer: Layer, face: int) -> int:
    """How many of the pool's entries one more clique on `face` would take."""
    span = layer.spans[face]
    return _next_room(span.size) if span.size == span.room else 0


@inline
def has_room(layer: Layer, cliques: int, entries: int) -> bool:
    """If not, the kernel returns to Python, which calls `Layer.with_room` and resumes it."""
    tally = layer.tally[0]
    if tally.count + cliques <= len(layer.faces) and tally.used + entries <= len(layer.entries):
        return True
    tally.wanted = entries
    return False


@inline
def make_list(layer: Layer, face: int, room: int) -> None:
    """Give the list of `face` all the room that it is about to need, in one move."""
    if layer.spans[face].room < room:
        _move(layer, face, layer, room)


@inline
def new_clique(layer: Layer) -> int:
    tally = layer.tally[0]
    if tally.count < tally.high:
        clique = int(tally.free)
        tally.free = layer.faces[clique, 1]
    else:
        clique = int(tally.high)
        tally.high += 1
    tally.count += 1
    return clique


@inline
def enlist(layer: Layer, clique: int, side: int, apex: int) -> None:
    """All of the clique's `faces` must be filled in already."""
    face = layer.faces[clique, side]
    span = layer.spans[face]
    slot = span.size
    if slot == span.room:
        _move(layer, face, layer, _next_room(slot))
    place, span.size = np.uint64(span.start + slot), slot + 1
    entry = layer.entries[place]
    entry.apex, entry.clique = apex, clique
    if len(layer.partners):
        partners = layer.partners[place]
        partners.first = layer.faces[clique, 1 if side == 0 else 0]
        partners.second = layer.faces[clique, 1 if side == 2 else 2]
    layer.slots[clique, side] = slot
    layer.tally[0].squares += 2 * slot + 1


@inline
def enlist_laid_out(
    layer: Layer, clique: int, side: int, face: int, apex: int, first: int, second: int
) -> None:
    """`enlist` for the cliques that the layer was made with, whose room is known to be there."""
    span = layer.spans[Id(face)]
    slot = span.size
    place, span.size = np.uint64(span.start + slot), slot + 1
    layer.entries[place].apex, layer.entries[place].clique = apex, clique
    if len(layer.partners):
        layer.partners[place].first, layer.partners[place].second = first, second
    if len(layer.slots):
        layer.slots[Id(clique), side] = slot


@inline
def side_of(layer: Layer, clique: int, face: int) -> int:
    last = layer.faces.shape[1] - 1
    return int(max(layer.faces[clique, 1] == face, last * (layer.faces[clique, last] == face)))


@inline
def slot_of(layer: Layer, clique: int, side: int) -> int:
    span, slot = layer.spans[layer.faces[clique, side]], int(layer.slots[clique, side])
    while slot + _SLOT_PERIOD < span.size and layer.entries[span.start + slot].clique != clique:
        slot += _SLOT_PERIOD
    return slot


@inline
def swap_slots(layer: Layer, face: int, first: int, second: int) -> None:
    """For edges, which have no partners."""
    start = layer.spans[face].start
    a, b = layer.entries[start + first], layer.entries[start + second]
    a.apex, b.apex = b.apex, a.apex
    a.clique, b.clique = b.clique, a.clique
    layer.slots[a.clique, side_of(layer, a.clique, face)] = first
    layer.slots[b.clique, side_of(layer, b.clique, face)] = second


@inline
def unlist(layer: Layer, clique: int) -> None:
    """The last entry of each list takes the clique's slot."""
    for side in range(layer.faces.shape[1]):
        face, slot = layer.faces[clique, side], slot_of(layer, clique, side)
        span = layer.spans[face]
        span.size -= 1
        layer.tally[0].squares -= 2 * span.size + 1
        last = layer.entries[span.start + span.size].clique
        _copy_entry(layer, span.start + slot, layer, span.start + span.size)
        layer.slots[last, side_of(layer, last, face)] = slot


@inline
def prefetch_tail(layer: Layer, face: int) -> None:
    """Where the list will next grow or shrink."""
    end = layer.spans[face].start + layer.spans[face].size
    prefetch(layer.entries, end - 1)
    prefetch(layer.partners, end - 1 if len(layer.partners) else 0)


@inline
def prefetch_last(layer: Layer, face: int) -> None:
    """The clique that will fill the next gap in a list that is not empty."""
    last = layer.entries[layer.spans[face].start + layer.spans[face].size - 1].clique
    prefetch(layer.faces, last)
    prefetch(layer.slots, last)


@inline
def prefetch_unlisting(layer: Layer, entries: Array) -> None:
    """Unlisting a clique is a chain of four cache misses. Take each link for all at once."""
    for entry in entries:
        prefetch(layer.faces, entry.clique)
        prefetch(layer.slots, entry.clique)
    for entry in entries:
        for side in range(3):
            face = layer.faces[entry.clique, side]
            prefetch_tail(layer, face)
            place = layer.spans[face].start + layer.slots[entry.clique, side]
            prefetch(layer.entries, place)
            prefetch(layer.partners, place if len(layer.partners) else 0)
    for entry in entries:
        for side in range(3):
            prefetch_last(layer, layer.faces[entry.clique, side])


@inline
def drop_clique(layer: Layer, clique: int) -> None:
    unlist(layer, clique)
    tally = layer.tally[0]
    layer.faces[clique, 0], layer.faces[clique, 1] = VACANT, tally.free
    tally.free = clique
    tally.count -= 1
