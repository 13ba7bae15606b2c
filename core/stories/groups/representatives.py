"""Choosing, from a forest, the few nuclei that stand for its dense groups.

A nucleus's *surplus* is its edges less its missing edges. A nucleus stands for its subtree if its
surplus beats the best total that nuclei below it can reach. So a chain yields the one level at
which further members would know under half of the group, and a loose parent yields to its children.

A group that touches a denser one, or the web among hubs, has no nucleus to itself. It shows in a
second forest, which leaves out the r-cliques of the first one's winners and those between hubs.
"""

from bisect import bisect_left
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.jit import kernel
from nucleid.core.forests.forest import Forest, build_forest
from nucleid.core.frozen.graph import FrozenGraph, blocks
from nucleid.core.stories.candidate import Candidate
from nucleid.core.stories.member_index import MemberIndex, Members
from nucleid.core.stories.rules import Bar, StoryRules


def find_groups(
    frozen: FrozenGraph, forest: Forest, rules: StoryRules, followed: Sequence[Members] = ()
) -> list[Candidate]:
    """Strongest first, and none of them mostly inside an earlier one.

    The lower bar is tried only near the members of `followed`, the living stories.
    """
    to_start, to_last = rules.bar_to_start(forest.r), rules.bar_to_last(forest.r)
    names = frozenset[str]().union(*followed)
    known = np.array([name in names for name in frozen.names], np.bool_)
    too_few = rules.share_to_link * min([to_last.size, *map(len, followed)])
    found: list[Candidate] = []
    for each in (forest, _leftovers(frozen, forest, to_start)):
        strong = _representatives(frozen, each, _winners(each, to_start), to_start, {})
        found += strong.values()
        if not followed:
            continue
        near = _listings_of(known, each) > too_few
        lasting = [nucleus for nucleus in _winners(each, to_last) if near[nucleus]]
        weak = _representatives(frozen, each, lasting, to_last, strong)
        found += [group._replace(established=False) for group in weak.values()]
    groups, taken = [], MemberIndex()
    for group in sorted(found, key=lambda group: (not group.established, -group.edges)):
        if not taken.holders(group.members, rules.overlap):
            taken.add(group.members)
            groups.append(group)
    return groups


def refusals(forest: Forest, rules: StoryRules) -> dict[str, int]:
    """How many nuclei each rule was the first to turn down. With no story, that is all of them."""
    bar, left, counts = rules.bar_to_start(forest.r), np.ones(len(forest), np.bool_), {}
    for rule, met in (
        ("min_size", forest.size >= bar.size),
        ("min_k", forest.k >= bar.k),
        ("min_density", forest.density >= bar.density),
    ):
        counts[rule], left = int(np.count_nonzero(left & ~met)), left & met
    return counts | {"min_lift": int(np.count_nonzero(left))}


def _listings_of(marked: Array, forest: Forest) -> Array:
    """For each nucleus, at least the number of marked vertices in it."""
    before = np.concatenate([[0], np.cumsum(marked[forest.members])])[forest.member_starts]
    return np.asarray(before[forest.last_descendant + 1] - before[:-1])


def _leftovers(frozen: FrozenGraph, forest: Forest, bar: Bar) -> Forest:
    if forest.r == 3:
        frozen.forget_lists()  # The leftovers get their own.
    claimed = np.zeros(len(forest) + 1, np.bool_)  # the last entry answers for NONE
    for nucleus in _winners(forest, bar):
        if not claimed[nucleus]:
            claimed[nucleus : forest.last_descendant[nucleus] + 1] = True
    numbers = frozen.numbers[forest.r].copy()
    degrees, chance = np.bincount(frozen.edges.ravel()), 2.0 * len(frozen.edges)
    for rows in blocks(len(numbers)):
        numbers[rows] *= ~claimed[forest.homes[rows]]
        corners = frozen.clique_vertices(forest.r, rows)
        _clear_between_hubs(corners, degrees, float(bar.lift), chance, numbers[rows])
    frozen = frozen.renumbered(forest.r, numbers)
    del numbers
    rest = build_forest(frozen, forest.r, forest.s)
    # A fringe may owe its κ to the winner. On its own, each member would need degree k + r - 1.
    return replace(rest, k=np.minimum(rest.k, 2 * rest.edges // rest.size - rest.r + 1))


@kernel
def _clear_between_hubs(
    corners: Array, degrees: Array, lift: float, chance: float, numbers: Array
) -> None:
    """Zero each r-clique whose two busiest vertices could be joined by mere chance."""
    r = corners.shape[1]
    for clique in range(len(corners)):
        busiest = second = degrees[corners[clique, 0]]
        for corner in range(1, r):
            degree = degrees[corners[clique, corner]]
            second = max(min(busiest, degree), second if corner > 1 else 0)
            busiest = max(busiest, degree)
        inside = numbers[clique] + r - 1
        if lift * (busiest - inside) * (second - inside) > chance:
            numbers[clique] = 0


def _representatives(
    frozen: FrozenGraph, forest: Forest, winners: list[int], bar: Bar, known: Container[int]
) -> dict[int, Candidate]:
    """The outermost winners that have enough lift, but for those that are `known` to have it.

    This is plain Python on purpose. Each small numpy sort drops the GIL and retakes it at once,
    and thousands in a row starve every other thread.
    """
    degrees, covered = np.bincount(frozen.edges.ravel()).tolist(), NONE
    groups = {}
    for nucleus in winners:
        if nucleus in known:
            covered = max(covered, forest.last_descendant[nucleus])
        if nucleus <= covered:
            continue
        vertices, edges = set(forest.listings(nucleus).tolist()), int(forest.edges[nucleus])
        by_chance = _edges_by_chance([degrees[v] for v in vertices], edges, len(frozen.edges))
        if edges >= bar.lift * by_chance:
            covered = forest.last_descendant[nucleus]
            members = frozenset(frozen.names[vertex] for vertex in vertices)
            groups[nucleus] = Candidate(members, int(forest.k[nucleus]), edges)
    return groups


def _edges_by_chance(degrees: list[int], inner_edges: int, all_edges: int) -> float:
    """How many edges would join these members if their outside edges fell at random."""
    inside = 2 * inner_edges / len(degrees)
    outside = sorted(degree - inside for degree in degrees if degree > inside)
    before, expected = [0.0, *accumulate(outside)], 0.0
    for place, degree in enumerate(outside):
        # Two members are joined with chance d₁d₂ / 2m, or for certain once that passes 1.
        unsure = bisect_left(outside, 2 * all_edges / degree, hi=place)
        expected += degree * before[unsure] / (2 * all_edges) + place - unsure
    return expected


def _winners(forest: Forest, bar: Bar) -> list[int]:
    """In preorder, the nuclei that meet the bar, lift aside, and beat what lies below them."""
    size, edges = forest.size.astype(np.int64), forest.edges.astype(np.int64)
    pairs = np.maximum(1, size * (size - 1) // 2)  # a leftover may be a lone vertex
    eligible = (size >= bar.size) & (forest.k >= bar.k) & (edges / pairs >= bar.density)
    surplus, wins = np.where(eligible, np.maximum(1, 2 * edges - pairs), 0), np.zeros_like(eligible)
    _compare_with_children(forest.parent, surplus, np.zeros_like(surplus), wins)
    return [*np.flatnonzero(wins).tolist()]


@kernel
def _compare_with_children(parents: Array, surplus: Array, below: Array, wins: Array) -> None:
    for nucleus in range(len(parents) - 1, -1, -1):
        wins[nucleus] = surplus[nucleus] > below[nucleus]
        if parents[nucleus] != NONE:
            below[parents[nucleus]] += max(surplus[nucleus], below[nucleus])
