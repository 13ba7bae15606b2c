"""Gives upper bounds on the numbers κ, for a caller that may stop early. They hold after any round,
and equal κ once a round changes nothing. Items and groups are as in `core.order`.

An item starts from its number of groups. A value k is *supported* if k of its groups have all
their other members at k or above. While all bounds are true, κ and everything below it is
supported, so a bound may always fall below an unsupported value. The three rules differ in how
they look for the highest supported one:

- `H_INDEX` finds it at once (Sarıyüce, Seshadhri and Pınar, PVLDB 2018).
- `STEP` tests the bound, and lowers it by one: TriDN (Wang, Zhang, Tan and Tung, PVLDB 2010).
- `HALVE` tests the middle of a range: BiTriDN, from the same paper. Support can be lost in a later
  round, so the range's floor is only a guess, and the bound is always its ceiling.
"""

from itertools import count
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import inline, kernel
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.graph import Graph
from nucleid.core.graph.groups import list_groups

H_INDEX: Final = 0
STEP: Final = 1
HALVE: Final = 2
DN_RULES: Final = {"tridn": STEP, "bitridn": HALVE}


class Iteration(NamedTuple):
    bounds: Array
    rounds: int
    converged: bool


class _State(NamedTuple):
    bounds: Array
    floors: Array
    unsettled: Array
    """Items that may lack support. A round passes by the rest."""
    tally: Array


def iterate(frozen: FrozenGraph, r: int, rule: int, rounds: int | None = None) -> Iteration:
    """Bound the (r, r+1) numbers in at most `rounds` rounds, each in the order of the ids."""
    assert frozen.triangles is not None or r == 1
    graph = frozen.graph.with_own_scratch()
    items = graph.id_limit(r)
    state = _State(
        bounds=np.empty(items, np.int32),
        floors=np.zeros(items if rule == HALVE else 0, np.int32),
        unsettled=np.ones(items, np.bool_),
        tally=np.zeros(len(frozen.names) + 1, np.int32),
    )
    _count_groups(graph, r, state.bounds)
    for done in count():
        converged = not state.unsettled.any()
        if converged or done == rounds:
            break
        _run_round(graph, r, rule, state)
    return Iteration(state.bounds, done, converged)


@kernel
def _count_groups(graph: Graph, r: int, counts: Array) -> None:
    for item in range(len(counts)):
        counts[item] = list_groups(graph, r, item)


@kernel
def _run_round(graph: Graph, r: int, rule: int, state: _State) -> None:
    bounds, found, tally = state.bounds, graph.found, state.tally
    for item in range(len(bounds)):
        if not state.unsettled[item]:
            continue
        old, groups = bounds[item], list_groups(graph, r, item)
        for value in range(old + 1):
            tally[value] = 0
        for group in range(groups):
            weakest = old
            for side in range(r):
                weakest = min(weakest, bounds[found[group, side]])
            tally[weakest] += 1
        for value in range(old, 0, -1):
            tally[value - 1] += tally[value]
        state.unsettled[item] = not _lower(state, rule, item, tally)
        if bounds[item] < old:
            for group in range(groups):
                for side in range(r):
                    member = found[group, side]
                    state.unsettled[member] |= bounds[item] < bounds[member] <= old


@inline
def _lower(state: _State, rule: int, item: int, support: Array) -> bool:
    """`support[k]` groups are at k or above. Return whether the new bound is known supported."""
    bound = state.bounds[item]
    if support[bound] >= bound:
        return True
    if rule == H_INDEX:
        while support[bound] < bound:
            bound -= 1
    elif rule == STEP:
        bound -= 1
    else:
        floor = state.floors[item]
        if support[floor] < floor:  # The guess has lost its support: search below it.
            bound, floor = floor, support[floor]
        middle = (floor + bound) // 2
        if support[middle] >= middle:
            bound, state.floors[item] = bound - 1, middle
        else:
            bound, state.floors[item] = middle - 1, floor
    state.bounds[item] = bound
    return rule == H_INDEX
