"""Finds the groups of a small graph that is dense throughout, such as a school's contacts.

There everyone is near everyone, so no nucleus stands out from chance, and those that come closest
are fragments. The groups are rather *circles*: parts that keep most of their edges to themselves.

Each edge weighs the share of neighbours that its ends have in common, which its triangles give. The
parts then come from the Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008):

    until nothing moves:
        move each vertex to the part that it is tied to most, beyond what chance would give
        take each part as one vertex
"""

from collections.abc import Sequence
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import kernel
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.stories.candidate import Candidate, highest_number
from nucleid.core.stories.matrices import Sparse, membership, sparse

RESOLUTION: Final = 1.5
"""Chance counts this many times. With 1, neighbouring groups tend to be taken as one."""

_FEWEST_VERTICES: Final = 50
_LEAST_DENSITY: Final = 0.01
_SHARE_EXPLAINED: Final = 0.85
_LEAST_SHARE_KEPT: Final = 0.4
"""Of its members' edges. The best parts of a random graph keep about a third."""
_MOST_PASSES: Final = 32


def is_dense_throughout(frozen: FrozenGraph, groups: Sequence[Candidate]) -> bool:
    """Whether the graph is small, most edges lie in triangles, and `groups` leave many out."""
    vertices, edges = len(frozen.names), len(frozen.edges)
    if frozen.triangles is None or vertices < _FEWEST_VERTICES:
        return False
    return bool(
        2 * edges >= _LEAST_DENSITY * vertices * (vertices - 1)
        and 2 * np.count_nonzero(frozen.lean.triangle_counts) > edges
        and sum(group.edges for group in groups) < _SHARE_EXPLAINED * edges
    )


def find_circles(
    frozen: FrozenGraph, min_size: int, resolution: float = RESOLUTION
) -> list[Candidate]:
    """The largest first."""
    assert frozen.triangles is not None
    (us, vs), degrees = frozen.edges.T.astype(np.int64), np.bincount(frozen.edges.ravel())
    shared = 1 + frozen.lean.triangle_counts
    ties = sparse((shared / np.sqrt(degrees[us] * degrees[vs]), (us, vs)), (len(degrees),) * 2)
    parts = _parts(ties + ties.T, resolution)
    inner = np.bincount(parts[us][parts[us] == parts[vs]], minlength=parts.max() + 1)
    keeps = 2 * inner >= _LEAST_SHARE_KEPT * np.bincount(parts, degrees)
    circles = []
    for part in np.flatnonzero(keeps & (np.bincount(parts) >= min_size)):
        members = np.flatnonzero(parts == part)
        k = highest_number(
            frozen, members, np.flatnonzero((parts[us] == part) & (parts[vs] == part))
        )
        names = frozenset(frozen.names[vertex] for vertex in members.tolist())
        circles.append(Candidate(names, k, int(inner[part])))
    return sorted(circles, key=lambda circle: -circle.edges)


def _parts(ties: Sparse, resolution: float) -> Array:
    parts = np.arange(ties.shape[0])
    while True:
        count = ties.shape[0]
        moved, strengths = np.arange(count), np.asarray(ties.sum(axis=1))
        rows = ties.indptr.astype(np.int64), ties.indices.astype(np.int64), ties.data
        chance = resolution / strengths.sum()
        _move(*rows, strengths, strengths.copy(), np.zeros(count), moved, chance)
        labels, moved = np.unique(moved, return_inverse=True)
        if len(labels) == count:
            return parts
        merging = membership(moved, len(labels))
        parts, ties = moved[parts], sparse(merging @ ties @ merging.T)


@kernel
def _move(
    starts: Array,
    others: Array,
    weights: Array,
    strengths: Array,
    totals: Array,
    pulls: Array,
    parts: Array,
    chance: float,
) -> None:
    for _ in range(_MOST_PASSES):
        moves = 0
        for vertex in range(len(parts)):
            own, strength = parts[vertex], strengths[vertex]
            totals[own] -= strength
            for entry in range(starts[vertex], starts[vertex + 1]):
                pulls[parts[others[entry]]] += weights[entry] if others[entry] != vertex else 0.0
            best, most = own, pulls[own] - chance * strength * totals[own]
            for entry in range(starts[vertex], starts[vertex + 1]):
                part = parts[others[entry]]
                gain = pulls[part] - chance * strength * totals[part]
                if gain > most + 1e-12:
                    best, most = part, gain
            for entry in range(starts[vertex], starts[vertex + 1]):
                pulls[parts[others[entry]]] = 0
            parts[vertex] = best
            totals[best] += strength
            moves += best != own
        if not moves:
            return
