"""DN-graphs (Wang, Zhang, Tan and Tung, PVLDB 2010), by local search from the peaks of λ.

From the witness of a peak edge, drop a vertex if that raises λ, and add any neighbour that does not
lower it. Each round raises λ, or keeps it and adds vertices. A set is reported only after a round
in which it is connected and no move applies, which is the definition.
"""

from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.layer import cofaces
from nucleid.core.witnesses.findings import Findings
from nucleid.core.witnesses.lower_bounds import Witnesses
from nucleid.core.witnesses.search import Proofs, workspace
from nucleid.core.witnesses.subset import (
    Subset,
    admit,
    common_of,
    cost_of_ties,
    count_shared,
    expel,
    lambda_of,
    list_ties,
    refill,
    weakest_edge,
)
from nucleid.core.witnesses.trimming import offer


class _Walk(NamedTuple):
    seen: Array
    """The last `stamp` at which each vertex was met."""
    stamp: Array
    queue: Array
    ties: Array
    """While neighbours are added, each vertex's ties to the members counted. Otherwise 0."""


def find_dn_graphs(frozen: FrozenGraph, proofs: Proofs) -> Witnesses:
    """Distinct DN-graphs with λ ≥ 2, by falling λ and then size. There may be others."""
    subset, findings = workspace(frozen)
    vertices, peaks = len(frozen.names), _peaks(frozen, proofs)
    walk = _Walk(np.zeros(vertices, np.int64), np.zeros(1, np.int64), *np.zeros((2, vertices), Id))
    seeds = proofs.best[peaks]
    seeds_left = np.cumsum(np.diff(seeds, append=NONE)[::-1] != 0)[::-1].copy()
    _search_all(subset, findings, walk, proofs.witnesses, peaks, seeds, seeds_left)
    found = findings.sets[: findings.tally["sets"][0]]
    return findings.chosen(np.lexsort((-found["size"], -found["bound"])))


def _peaks(frozen: FrozenGraph, proofs: Proofs) -> Array:
    """The edges that no adjacent edge outdoes, strongest first."""
    highest = np.zeros(len(frozen.names), proofs.lower.dtype)
    for ends in frozen.edges.T:
        np.maximum.at(highest, ends, proofs.lower)
    is_peak = proofs.lower == np.maximum(highest[frozen.edges[:, 0]], highest[frozen.edges[:, 1]])
    peaks = np.flatnonzero(is_peak & (proofs.best != NONE))
    return peaks[np.argsort(proofs.best[peaks], kind="stable")]


@kernel
def _search_all(
    subset: Subset,
    findings: Findings,
    walk: _Walk,
    witnesses: Witnesses,
    peaks: Array,
    seeds: Array,
    seeds_left: Array,
) -> None:
    """Half the allowance goes to the strongest seeds as they need it. The others share the rest."""
    tally, tried, whole = subset.tally[0], NONE, False
    reserve = tally.allowance // 2
    for peak in range(len(peaks)):
        edge, seed = peaks[peak], seeds[peak]
        if tally.allowance < 0:
            return
        if findings.lower[edge] >= witnesses.bounds[seed] or (seed == tried and whole):
            continue
        floor = min(reserve, tally.allowance - tally.allowance // seeds_left[peak])
        vertices = witnesses.members[witnesses.starts[seed] : witnesses.starts[seed + 1]]
        if len(vertices) * witnesses.bounds[seed] ** 2 > tally.allowance - floor:
            continue  # Counting its triangles would take more than its share.
        refill(subset, vertices)
        tried, whole = seed, _keep_component(subset, walk, subset.ends[edge, 0])
        while tally.allowance >= floor:
            if _drop_one(subset):
                _keep_component(subset, walk, subset.ends[weakest_edge(subset), 0])
            elif not _add_neighbours(subset, walk, floor):
                # A set found before is no longer news to any edge, so it is not entered again.
                offer(subset, findings, lambda_of(subset))
                break


@helper
def _keep_component(subset: Subset, walk: _Walk, vertex: int) -> bool:
    """Drop whatever `vertex` cannot reach. Return whether W was connected already."""
    walk.stamp[0] += 1
    walk.queue[0], walk.seen[vertex] = vertex, walk.stamp[0]
    done, reached, size = 0, 1, subset.tally[0].size
    while done < reached < size:
        for tie in range(list_ties(subset, walk.queue[done])):
            near = subset.ties[tie].apex
            if walk.seen[near] != walk.stamp[0]:
                walk.queue[reached], walk.seen[near] = near, walk.stamp[0]
                reached += 1
        done += 1
    for place in range(size - 1, -1, -1):
        if walk.seen[subset.members[place]] != walk.stamp[0]:
            expel(subset, subset.members[place])
    return bool(reached == size)


@helper
def _drop_one(subset: Subset) -> bool:
    """λ can rise only if the weakest edge goes, so its two ends are all that need trying."""
    edge = weakest_edge(subset)
    before = common_of(subset, edge)
    for side in range(2):
        expel(subset, subset.ends[edge, side])
        if lambda_of(subset) > before:
            return True
        admit(subset, subset.ends[edge, side])
    return False


@helper
def _add_neighbours(subset: Subset, walk: _Walk, floor: int) -> bool:
    """Return whether any was added. One that fits has several ties, so one list can go unread."""
    tally, spans = subset.tally[0], subset.neighbours.spans
    bound, size, hub = lambda_of(subset), tally.size, subset.members[0]
    entries = 0
    for member in subset.members[:size]:
        entries += spans[member].size
        hub = member if spans[member].size > spans[hub].size else hub
    walk.stamp[0] += 1
    # Counting all ties at once spares listing most, but it must not outrun the allowance.
    counted = size if entries - spans[hub].size <= tally.allowance - floor else 0
    _count_ties(subset, walk, counted, hub, 1)
    place = 0
    while place < tally.size and (tally.allowance >= floor or tally.size == size):
        member = subset.members[place]
        place += 1
        if member == hub:
            continue
        tally.allowance -= spans[member].size
        for entry in cofaces(subset.neighbours, member):
            near = entry.apex
            if subset.is_member[near] or walk.seen[near] == walk.stamp[0]:
                continue
            walk.seen[near] = walk.stamp[0]
            if subset.triangles[entry.clique] < bound:
                continue
            most_ties = walk.ties[near] + 1 + tally.size - counted
            if most_ties <= bound:
                tally.allowance -= cost_of_ties(subset, near)
            elif _fits(subset, near, bound):
                admit(subset, near)
    _count_ties(subset, walk, counted, hub, -1)
    return bool(tally.size > size)


@inline
def _count_ties(subset: Subset, walk: _Walk, size: int, hub: int, step: int) -> None:
    for member in subset.members[:size]:
        if member != hub:
            for entry in cofaces(subset.neighbours, member):
                walk.ties[entry.apex] += step


@helper
def _fits(subset: Subset, vertex: int, bound: int) -> bool:
    """A newcomer harms no old edge, so λ holds if each of its own has `bound` triangles in W."""
    ties = list_ties(subset, vertex)
    if ties <= bound:
        return False
    for tie in range(ties):
        if subset.triangles[subset.ties[tie].clique] < bound:
            return False
    count_shared(subset, ties, 0)
    for tie in range(ties):
        subset.tally[0].allowance -= subset.triangles[subset.ties[tie].clique]
        if subset.shared[tie + 1] < bound:
            return False
    return True
