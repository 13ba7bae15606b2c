"""A binary min-heap of ids, ordered by `keys[id]`, for compiled code that cannot use `heapq`.

Keys are read afresh at each comparison, so they may be relabelled while their order holds.
`places`, where given, is kept as each id's index in the heap.
"""

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import helper, inline


@inline
def _put(heap: Array, places: Array | None, place: int, member: int) -> None:
    heap[place] = member
    if places is not None:
        places[member] = place


@helper
def sift_up(heap: Array, keys: Array, places: Array | None, place: int, member: int) -> None:
    """Put `member` at `place` or above. With `place` as the heap's size, this is a push."""
    while place > 0:
        parent = (place - 1) >> 1
        if keys[heap[parent]] <= keys[member]:
            break
        _put(heap, places, place, heap[parent])
        place = parent
    _put(heap, places, place, member)


@helper
def remove_at(heap: Array, keys: Array, places: Array | None, place: int, size: int) -> None:
    """Take out the id at `place`, leaving `size` ids."""
    if place == size:
        return
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[heap[child + 1]] < keys[heap[child]]:
            child += 1
        _put(heap, places, place, heap[child])
        place = child
    sift_up(heap, keys, places, place, heap[size])
