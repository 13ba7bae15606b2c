"""Finds which nucleus each item belongs to, and how the nuclei nest, given every item's number κ.

An *item* is an r-clique, and a *group* is an s-clique. In plain steps, with a union-find:

    for each level k, from the highest down to 1:
        make a set of each item with κ = k
        for each group of those items whose members all have κ ≥ k:
            unite the sets of its members
        each set that holds an item with κ = k is a new k-nucleus,
        and the parent of the earlier nuclei that it has absorbed

Listing groups is the costly part, and most groups join nothing new, so the tuning avoids listing
them. A first pass lists only the items that are still alone. If a group of an item spans two sets
after that, then so do the items on one of its faces (a face is what two items of a group share,
such as an edge of two triangles). So a second pass lists only the items that have such a *mixed*
face.

True numbers give every item a group at its level. Where a caller has zeroed some, an item may have
none: it then gets no nucleus of its own, and belongs to the first that takes it in.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, record
from nucleid.core.base.buckets import bucketed
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.groups import list_groups, prefetch_groups
from nucleid.core.order.peel import Lister, Prefetcher

# An item's link is another item of its set. A set's leader has one of these in its place.
_BELOW = -1  # Its level has not come.
_HOMELESS = -2  # It was still alone when its level closed.
_ALONE = -3  # Less its rank, for a set that has grown at this level.
_CLOSED = -40  # Less the node that equals its set.

_NODE = record(
    k=np.int32, parent=np.int32, item=np.int32, span=np.int32, place=np.int32, rank=np.int32
)
_LISTED = -1  # In `homes`, until the level closes.
_BATCH = 256
_STRAY = record(item=np.int32, below=Id)  # Entry 0 is never used, and stands for none.
_TALLY = record(nodes=np.int64, absorbed=np.int64, strays=np.int64, spare_stray=np.int64)


class Nesting(NamedTuple):
    """Node 0 stands for the whole graph. The nuclei follow it, in preorder."""

    k: Array
    parent: Array
    last_descendant: Array
    homes: Array
    """The deepest node that holds each item."""


class _Sets(NamedTuple):
    links: Array
    nodes: Array
    absorbed: Array
    """The nodes whose sets have grown at this level, and the complements of homeless items."""
    tally: Array


class _Faces(NamedTuple):
    of: Array
    anchors: Array
    """For each face, an item in the set of the first that was on it."""
    strays: Array
    """For each face, the top of a stack of the items last seen outside its anchor's set."""
    stacks: Array
    """Their entries. Those that are let go are used again, so few are ever written."""


class Descent(NamedTuple):
    starts: Array
    by_level: Array
    sets: _Sets
    faces: _Faces
    homes: Array
    batch: Array


def nest(numbers: Array, faces: Array, descend: Callable[[Descent], None]) -> Nesting:
    """`faces` has a row for each item; any two items of a group must share one of these ids.

    `descend` runs `descend_with` on the right lister.
    """
    items, face_ids = len(numbers), int(faces.max(initial=0)) + 1
    check_count("rows in one analysis", faces.size)
    starts, by_level = bucketed(numbers, int(numbers.max(initial=0)) + 1)
    sets = _Sets(
        links=np.full(items, _BELOW, np.int32),
        nodes=np.zeros(items + 1, _NODE),
        absorbed=np.empty(items, np.int32),
        tally=np.zeros(1, _TALLY),
    )
    on_faces = _Faces(
        of=np.require(faces, Id, ["C", "W"]),
        anchors=np.full(face_ids, NONE, np.int32),
        strays=np.zeros(face_ids, Id),
        stacks=np.empty(faces.size + 1, _STRAY),
    )
    homes = np.zeros(items, np.int32)
    descend(Descent(starts, by_level, sets, on_faces, homes, np.empty(_BATCH, Id)))
    nodes = sets.nodes[: sets.tally["nodes"][0] + 1]
    del sets, on_faces, by_level
    _place_in_preorder(nodes)
    places = nodes["place"].copy()
    _rename(homes, places)
    rows = np.empty_like(places)
    rows[places] = np.arange(len(places))
    last = (places + nodes["span"])[rows]
    return Nesting(nodes["k"][rows], places[nodes["parent"][rows]], last, homes)


@kernel
def descend_groups(graph: Graph, r: int, descent: Descent) -> None:
    # A constant number lets the compiler unroll every loop over a group's members.
    if r == 3:
        descend_with(list_groups, prefetch_groups, graph, 3, descent)
    else:
        descend_with(list_groups, None, graph, r, descent)


@inline
def descend_with(
    lister: Lister, prefetcher: Prefetcher | None, graph: Any, others: int, descent: Descent
) -> None:
    """A group has `others` members beside the item that lists it."""
    starts, by_level, sets, faces, homes, batch = descent
    for k in range(len(starts) - 2, 0, -1):
        items = by_level[starts[k] : starts[k + 1]]
        for item in items:
            sets.links[item] = _ALONE
        for is_second in (False, True):
            if is_second:
                _enter_on_faces(sets, faces, items)
            for start in range(0, len(items), len(batch)):
                chosen = _choose(descent, items[start : start + len(batch)], is_second)
                for place in range(chosen):
                    if prefetcher is not None:
                        soon, later = min(place + 2, chosen - 1), min(place + 4, chosen - 1)
                        last = min(place + 6, chosen - 1)
                        prefetcher(graph, others, batch[soon], batch[later], batch[last])
                    item = batch[place]
                    if _is_to_list(descent, item, is_second):
                        _join(sets, item, graph.found[: lister(graph, others, item)], others)
                        homes[item] = _LISTED
        _close_level(sets, k, items, homes)


@inline
def _is_to_list(descent: Descent, item: int, is_second: bool) -> bool:
    if not is_second:
        return bool(descent.sets.links[item] == _ALONE)
    return descent.homes[item] != _LISTED and _has_mixed_face(descent.sets, descent.faces, item)


@helper
def _choose(descent: Descent, items: Array, is_second: bool) -> int:
    """Put in `batch` those that are to be listed as things stand, so as to prefetch their lists."""
    chosen = 0
    for place, item in enumerate(items):
        if is_second:
            _prefetch_faces(descent.faces, items, place)
        descent.batch[Id(chosen)] = item
        chosen += _is_to_list(descent, item, is_second)
    return chosen


@inline
def _prefetch_faces(faces: _Faces, items: Array, place: int) -> None:
    prefetch(faces.of, items[min(place + 16, len(items) - 1)])
    for face in faces.of[items[min(place + 8, len(items) - 1)]]:
        prefetch(faces.anchors, face)
        prefetch(faces.strays, face)


@inline
def _find(sets: _Sets, item: int) -> int:
    links = sets.links
    leader = links[Id(item)]
    if leader < 0:
        return item
    while links[Id(leader)] >= 0:
        links[Id(item)] = links[Id(leader)]
        item, leader = leader, links[Id(leader)]
    return int(leader)


@inline
def _reopen(sets: _Sets, leader: int) -> int:
    """Note that the set is about to grow, and return its rank."""
    link, tally = sets.links[leader], sets.tally[0]
    if _CLOSED < link <= _ALONE:
        return int(_ALONE - link)
    sets.absorbed[tally.absorbed] = ~leader if link == _HOMELESS else _CLOSED - link
    tally.absorbed += 1
    return 0 if link == _HOMELESS else int(sets.nodes[_CLOSED - link].rank)


@inline
def _unite(sets: _Sets, a: int, b: int) -> int:
    """Merge the sets of two leaders, and return the one that stays."""
    rank_a, rank_b = _reopen(sets, a), _reopen(sets, b)
    if rank_a < rank_b:
        a, b = b, a
    sets.links[a], sets.links[b] = _ALONE - max(rank_a, rank_b) - (rank_a == rank_b), a
    return a


@inline
def _join(sets: _Sets, item: int, found: Array, others: int) -> None:
    for group in range(len(found)):
        for side in range(others):
            prefetch(sets.links, found[group, side])
    leader = _find(sets, item)
    for group in range(len(found)):
        is_below, is_joined = False, True
        for side in range(others):
            link = sets.links[found[group, side]]
            is_below, is_joined = is_below | (link == _BELOW), is_joined & (link == leader)
        if not is_below | is_joined:
            for side in range(others):
                other = _find(sets, found[group, side])
                if other != leader:
                    leader = _unite(sets, leader, other)


@helper
def _enter_on_faces(sets: _Sets, faces: _Faces, items: Array) -> None:
    for place, item in enumerate(items):
        _prefetch_faces(faces, items, place)
        leader = _find(sets, item)
        for side in range(faces.of.shape[1]):
            face = faces.of[item, side]
            anchor = faces.anchors[face]
            if anchor in (NONE, leader) or _find(sets, anchor) == leader:
                faces.anchors[face] = leader
            else:
                _push_stray(sets.tally, faces, face, item)


@inline
def _push_stray(tally: Array, faces: _Faces, face: int, item: int) -> None:
    entry = tally[0].spare_stray
    if entry:
        tally[0].spare_stray = faces.stacks[entry].below
    else:
        tally[0].strays += 1
        entry = tally[0].strays
    faces.stacks[entry].item = item
    faces.stacks[entry].below = faces.strays[face]
    faces.strays[face] = entry


@inline
def _has_mixed_face(sets: _Sets, faces: _Faces, item: int) -> bool:
    for face in faces.of[item]:
        while faces.strays[face]:
            entry = faces.strays[face]
            stray, tally = faces.stacks[entry], sets.tally[0]
            if _find(sets, stray.item) != _find(sets, faces.anchors[face]):
                return True
            faces.strays[face] = stray.below
            stray.below, tally.spare_stray = tally.spare_stray, entry
    return False


@inline
def _close_level(sets: _Sets, k: int, items: Array, homes: Array) -> None:
    nodes, tally = sets.nodes, sets.tally[0]
    for item in items:
        leader = _find(sets, item)
        if sets.links[leader] == _ALONE:
            sets.links[item], homes[item] = _HOMELESS, 0
            continue
        if sets.links[leader] > _CLOSED:
            tally.nodes += 1
            node = nodes[tally.nodes]
            node.k, node.item, node.rank = k, item, _ALONE - sets.links[leader]
            sets.links[leader] = _CLOSED - tally.nodes
        homes[item] = _CLOSED - sets.links[leader]
    for child in sets.absorbed[: tally.absorbed]:
        if child < 0:
            homes[~child] = _CLOSED - sets.links[_find(sets, ~child)]
        else:
            nodes[child].parent = _CLOSED - sets.links[_find(sets, nodes[child].item)]
    tally.absorbed = 0


@kernel
def _place_in_preorder(nodes: Array) -> None:
    """Children were made before their parents. `span` becomes the number of descendants."""
    for child in range(1, len(nodes)):
        node = nodes[child]
        node.place = nodes[node.parent].span + 1
        nodes[node.parent].span += node.span + 1
    for child in range(len(nodes) - 1, 0, -1):
        nodes[child].place += nodes[nodes[child].parent].place


@kernel
def _rename(homes: Array, places: Array) -> None:
    """In place, since numpy would first widen every index."""
    for item in range(len(homes)):
        homes[item] = places[homes[item]]
