"""Sorts edges and triangles by their faces, in linear time but for the short run on each face."""

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.jit import inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.graph.layer import VACANT


def sorted_cliques(faces: Array, new_ids: Array) -> tuple[Array, Array]:
    """Rename the faces in place, and sort them within rows. Then sort the rows, which two faces
    tell apart, leaving out the vacant ones. Also return the old rows.
    """
    starts = np.zeros(len(new_ids) + 2, np.int64)
    _rename_faces(faces, new_ids, starts)
    np.cumsum(starts, out=starts)
    keys = np.empty(starts[-1], np.int64)
    _file_by_first_face(faces, starts, keys)
    cliques, old_ids = np.empty((len(keys), faces.shape[1]), Id), np.empty(len(keys), Id)
    _gather_sorted(faces, starts, keys, cliques, old_ids)
    return cliques, old_ids


@kernel
def _rename_faces(faces: Array, new_ids: Array, counts: Array) -> None:
    last = faces.shape[1] - 1
    for row in range(len(faces)):
        if faces[row, 0] != VACANT:
            a, b, c = new_ids[faces[row, 0]], new_ids[faces[row, 1]], new_ids[faces[row, last]]
            least, most = min(a, b, c), max(a, b, c)
            faces[row, 1] = a ^ b ^ c ^ least ^ most  # With two faces, `most` replaces it.
            faces[row, 0], faces[row, last] = least, most
            counts[least + 2] += 1


@kernel
def _file_by_first_face(faces: Array, starts: Array, keys: Array) -> None:
    for row in range(len(faces)):
        if faces[row, 0] != VACANT:
            keys[starts[faces[row, 0] + 1]] = np.int64(faces[row, 1]) << 32 | row
            starts[faces[row, 0] + 1] += 1


@kernel
def _gather_sorted(faces: Array, starts: Array, keys: Array, out: Array, old_ids: Array) -> None:
    for face in range(len(starts) - 2):
        shell_sort(keys[starts[face] : starts[face + 1]])
    for place in range(len(keys)):
        prefetch(faces, keys[min(place + 16, len(keys) - 1)] & 0xFFFFFFFF)
        old_ids[place] = keys[place]
        for side in range(faces.shape[1]):
            out[place, side] = faces[old_ids[place], side]


@inline
def shell_sort(keys: Array) -> None:
    """Most runs are short, and a kernel has no memory for another sort."""
    gap = 1
    while 9 * gap < len(keys):
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, len(keys)):
            key, place = keys[Id(end)], end
            while place >= gap and keys[Id(place - gap)] > key:
                keys[Id(place)] = keys[Id(place - gap)]
                place -= gap
            keys[Id(place)] = key
        gap //= 3
