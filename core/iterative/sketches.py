"""Estimates each edge's truss - 2 with memory for the vertices only: StreamDN (Wang, Zhang, Tan and
Tung, PVLDB 2010).

Edges are only ever seen in sequential passes. Each vertex keeps a min-wise sketch: its neighbours
of least hash, with the estimates of the edges to them. Two sketches give a uniform sample of an
edge's triangles, and each pass lowers the edge's estimate to the value that the sample supports.
Where no degree exceeds the sketch's size, the sample is everything and the result is exact.

Vertices are numbered in the order of their hashes, so "least hash" is "least number". A pass reads
only what the pass before it wrote, so the order of the edges does not matter.
"""

from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, record
from nucleid.core.base.jit import inline, kernel
from nucleid.core.dense.degeneracy import places_in
from nucleid.core.frozen.graph import FrozenGraph

SKETCH_SIZE: Final = 128
EDGE_STATE: Final = record(u=Id, v=Id, estimate=np.int32)

Pass = Callable[[], Iterable[Array]]
"""Gives every edge once, in chunks of `EDGE_STATE`, and keeps what is written to them."""


class _Sketches(NamedTuple):
    degrees: Array
    starts: Array
    neighbours: Array
    """Rising within each vertex's range."""
    estimates: Array
    next_estimates: Array


def hash_ranks(names: Sequence[str]) -> Array:
    """Each name's place in the order of a fixed hash."""
    digests = (blake2b(name.encode(errors="surrogatepass"), digest_size=8) for name in names)
    hashes = np.frombuffer(b"".join(digest.digest() for digest in digests), "<u8")
    return places_in(np.argsort(hashes, kind="stable"))


def estimate_in_passes(edges: Pass, vertices: int, size: int, rounds: int | None) -> int:
    """Write each edge's estimate, in two passes and one more a round. Return the rounds taken."""
    degrees = np.zeros(vertices, np.int64)
    for chunk in edges():
        _count_ends(chunk, degrees)
    starts = np.concatenate(([0], np.cumsum(np.minimum(degrees, size))))
    neighbours = np.full(starts[-1], vertices, Id)
    sketches = _Sketches(degrees, starts, neighbours, *np.zeros((2, starts[-1]), np.int32))
    for chunk in edges():
        _sketch(chunk, sketches)
    done, triangles = 0, np.zeros(min(size, vertices) + 1, np.int32)
    while done != rounds:
        done += 1
        if not sum(_refine(chunk, sketches, triangles) for chunk in edges()):
            break
        sketches.estimates[:] = sketches.next_estimates
    return done


def estimate_frozen(frozen: FrozenGraph, size: int, rounds: int | None) -> tuple[Array, int]:
    """The estimates that a file of these edges would get, and the rounds taken."""
    state = np.zeros(len(frozen.edges), EDGE_STATE)
    state["u"], state["v"] = hash_ranks(frozen.names)[frozen.edges].T
    done = estimate_in_passes(lambda: [state], len(frozen.names), size, rounds)
    return state["estimate"].copy(), done


def estimate_errors(estimates: Array, truth: Array) -> dict[str, float]:
    errors, edges = estimates.astype(np.int64) - truth, max(len(truth), 1)
    return {
        "mean_error": int(errors.sum()) / edges,
        "mean_absolute_error": int(np.abs(errors).sum()) / edges,
        "max_absolute_error": int(np.abs(errors).max(initial=0)),
        "share_exact": 1 - int(np.count_nonzero(errors)) / edges,
    }


@kernel
def _count_ends(chunk: Array, degrees: Array) -> None:
    for edge in chunk:
        degrees[edge.u] += 1
        degrees[edge.v] += 1


@kernel
def _sketch(chunk: Array, sketches: _Sketches) -> None:
    for edge in chunk:
        edge.estimate = min(sketches.degrees[edge.u], sketches.degrees[edge.v]) - 1
        _offer(sketches, edge.u, edge.v, edge.estimate)
        _offer(sketches, edge.v, edge.u, edge.estimate)


@inline
def _offer(sketches: _Sketches, vertex: int, neighbour: int, estimate: int) -> None:
    neighbours, estimates = sketches.neighbours, sketches.estimates
    slot = sketches.starts[vertex + 1] - 1
    if neighbour > neighbours[slot]:
        return
    while slot > sketches.starts[vertex] and neighbours[slot - 1] > neighbour:
        neighbours[slot], estimates[slot] = neighbours[slot - 1], estimates[slot - 1]
        slot -= 1
    neighbours[slot], estimates[slot] = neighbour, estimate


@kernel
def _refine(chunk: Array, sketches: _Sketches, triangles: Array) -> int:
    """Return how many estimates fell."""
    fallen = 0
    for edge in chunk:
        u, v = edge.u, edge.v
        if (sketches.degrees[v], v) < (sketches.degrees[u], u):
            u, v = v, u
        supported = _supported(sketches, u, v, edge.estimate, triangles)
        fallen += supported < edge.estimate
        edge.estimate = supported
        _publish(sketches, u, v, supported)
        _publish(sketches, v, u, supported)
    return fallen


@inline
def _supported(sketches: _Sketches, u: int, v: int, estimate: int, triangles: Array) -> int:
    """The sample is those neighbours of u for which v's sketch can tell if they are v's too."""
    degrees, starts, neighbours, estimates, _ = sketches
    slot, end = starts[v], starts[v + 1]
    horizon = len(degrees) if degrees[v] == end - starts[v] else neighbours[end - 1]
    sampled = shared = 0
    for own in range(starts[u], starts[u + 1]):
        apex = neighbours[own]
        if apex > horizon:
            break
        sampled += apex != v
        while slot < end - 1 and neighbours[slot] < apex:
            slot += 1
        if neighbours[slot] == apex:
            triangles[shared] = min(estimates[own], estimates[slot])
            shared += 1
    if not sampled:
        return estimate
    # Each sampled triangle stands for (degree - 1) / sampled of them.
    low, high = 0, estimate
    while low < high:
        middle, support = (low + high + 1) // 2, 0
        for weakest in triangles[:shared]:
            support += weakest >= middle
        if 2 * support * (degrees[u] - 1) >= (2 * middle - 1) * sampled:
            low = middle
        else:
            high = middle - 1
    return low


@inline
def _publish(sketches: _Sketches, vertex: int, neighbour: int, estimate: int) -> None:
    low, high = sketches.starts[vertex], sketches.starts[vertex + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if sketches.neighbours[middle] < neighbour:
            low = middle + 1
        else:
            high = middle
    if sketches.neighbours[low] == neighbour:
        sketches.next_estimates[low] = estimate
