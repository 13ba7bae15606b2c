"""Copies the numbers out of a maintainer in one pass, with no Python object for each."""

from typing import Any

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.decompositions import NAMES, published_number
from nucleid.core.base.jit import kernel
from nucleid.core.library.vertex_ids import VertexIds
from nucleid.core.order.maintainer import Maintainer
from nucleid.core.order.sequence import ABSENT, LABEL_BITS

_COLUMNS = {1: ["id"], 2: ["u", "v"], 3: ["u", "v", "w"]}


def present_items(maintainer: Maintainer, r: int) -> Array:
    return np.flatnonzero(maintainer.order(r).keys != ABSENT)


def describe(maintainer: Maintainer, r: int, items: Array, labels: Array) -> tuple[Array, Array]:
    """The corners of these r-cliques as r rows of `labels`, which rise in each column, and their
    numbers. An id that is not in use has NONE for both.
    """
    corners, numbers = np.empty((r, len(items)), np.int64), np.empty(len(items), np.int32)
    edges, triangles = maintainer.graph.edges.faces, maintainer.graph.triangles.faces
    keys = maintainer.order(r).keys
    _describe(edges, triangles, keys, items, labels, published_number(r, 0), corners, numbers)
    return corners, numbers


def in_text_order(ids: VertexIds) -> tuple[Array, Array]:
    """The ids as sorted text, and the place among them of each slot."""
    texts = ids.texts()
    slots = np.array(sorted(ids.values(), key=texts.__getitem__), Id)
    places = np.zeros(len(texts), np.int64)
    places[slots] = np.arange(len(slots))
    return np.array(texts, object)[slots], places


def numbers_as_numpy(
    maintainer: Maintainer, ids: VertexIds, r: int, text: bool
) -> tuple[Array, Array]:
    texts, corners, numbers = _all_numbers(maintainer, ids, r, text)
    corners = corners if texts is None else texts.take(corners)
    return corners[0] if r == 1 else corners.T, numbers


def numbers_as_arrow(maintainer: Maintainer, ids: VertexIds, r: int, text: bool) -> Any:
    import pyarrow

    texts, corners, numbers = _all_numbers(maintainer, ids, r, text)

    def column(values: Array) -> Any:  # `pyarrow.array` would first import pandas.
        kind, buffers = pyarrow.from_numpy_dtype(values.dtype), [None, pyarrow.py_buffer(values)]
        return pyarrow.Array.from_buffers(kind, len(values), buffers)

    columns = list(map(column, corners))
    if texts is not None:
        columns = list(map(pyarrow.array(texts, pyarrow.large_string()).take, columns))
    return pyarrow.Table.from_arrays([*columns, column(numbers)], [*_COLUMNS[r], NAMES[r]])


def _all_numbers(
    maintainer: Maintainer, ids: VertexIds, r: int, text: bool
) -> tuple[Array | None, Array, Array]:
    """With texts, the corners are places in them."""
    texts: Array | None
    if ids.are_integers and not text:
        texts, labels = None, ids.integers
    elif r == 1:  # One id makes a sorted row, and sorting the texts would take most of the time.
        texts, labels = np.array(ids.texts(), object), np.arange(len(ids.by_slot))
    else:
        texts, labels = in_text_order(ids)
    return texts, *describe(maintainer, r, present_items(maintainer, r), labels)


@kernel
def _describe(
    edges: Array,
    triangles: Array,
    keys: Array,
    items: Array,
    labels: Array,
    offset: int,
    corners: Array,
    numbers: Array,
) -> None:
    for place in range(len(items)):
        item = Id(items[place])
        numbers[place] = (keys[item] >> LABEL_BITS) + offset
        if keys[item] == ABSENT:
            numbers[place] = NONE
            for side in range(len(corners)):
                corners[side, place] = NONE
        elif len(corners) == 1:
            corners[0, place] = labels[item]
        elif len(corners) == 2:
            u, v = labels[edges[item, 0]], labels[edges[item, 1]]
            corners[0, place], corners[1, place] = min(u, v), max(u, v)
        else:
            first, second = triangles[item, 0], triangles[item, 1]
            a, b, c, d = edges[first, 0], edges[first, 1], edges[second, 0], edges[second, 1]
            u, v, w = labels[a], labels[b], labels[d if (c == a) | (c == b) else c]
            least, most = min(u, v, w), max(u, v, w)
            corners[0, place], corners[2, place] = least, most
            corners[1, place] = u ^ v ^ w ^ least ^ most
