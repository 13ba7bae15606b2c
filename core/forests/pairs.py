"""Gives the numbers and the nesting for any *pair* (r,s) with r < s ≤ 4, so that callers need not
know which code serves which. The pair says that r-cliques are numbered by the s-cliques that hold
them.
"""

from functools import partial
from itertools import combinations
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.forests.nesting import Nesting, descend_groups, nest
from nucleid.core.forests.wide_groups import WideGroups
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.order.peel import numbers_by_id, peel

PAIRS: Final = tuple(combinations(range(1, 5), 2))


def pair_numbers(frozen: FrozenGraph, r: int, s: int) -> Array:
    """κ of each r-clique."""
    _check(frozen, r, s)
    if s > r + 1:
        return WideGroups(frozen.graph, r, s).numbers()
    if r in frozen.numbers:
        return frozen.numbers[r]
    return numbers_by_id(peel(frozen.graph.with_own_scratch(), r), frozen.graph.id_limit(r))


def nest_pair(frozen: FrozenGraph, r: int, s: int) -> Nesting:
    _check(frozen, r, s)
    graph = (frozen.graph if s > 2 else frozen.lean).with_own_scratch()
    # Two vertices, or opposite edges of a 4-clique, share only the empty face.
    empty_face = np.zeros((graph.id_limit(r), 1), Id)
    if s > r + 1:
        groups = WideGroups(graph, r, s)
        return nest(groups.numbers(), empty_face, groups.descend)
    faces = (empty_face, graph.edges.faces, graph.triangles.faces)[r - 1]
    return nest(pair_numbers(frozen, r, s), faces, partial(descend_groups, graph, r))


def _check(frozen: FrozenGraph, r: int, s: int) -> None:
    if not (isinstance(r, int | np.integer) and isinstance(s, int | np.integer)) or (
        (r, s) not in PAIRS
    ):
        raise ValueError(f"a pair needs whole numbers with 1 ≤ r < s ≤ 4, not ({r!r}, {s!r})")
    if s > 2 and frozen.triangles is None:
        raise ValueError(f"the pair ({r}, {s}) needs triangles; maintain truss or nucleus too")
