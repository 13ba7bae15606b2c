"""Finds the part of a graph that beats a given density, by a minimum cut (Goldberg 1984). Exact
densest subgraphs and exact levels both rest on it, for cliques of any one size.

To test the density p/q, in plain steps:

    each clique shares q units among its vertices, and each vertex has room for p
    while a vertex with too much can reach one with spare room, through cliques in which
    each vertex on the way holds a share:
        pass units along that way
    answer with the vertices that cannot reach spare room

Those are the largest set S that maximises cliques(S) - |S| p/q.

The tuning is highest-label push-relabel (Goldberg and Tarjan 1988): rather than search for whole
ways, it labels each vertex with its distance from spare room, and passes excess one step nearer,
the farthest first. The source, the sink and the cliques' own nodes are left implicit, which saves
their memory. Only the cut is wanted, so the preflow is never made a flow. Exact levels take less
than half the time with this that they take with SciPy's `maximum_flow`.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.jit import inline, kernel


class _Network(NamedTuple):
    members: Array
    """A row of vertices for each clique."""
    shares: Array
    """What each of them holds of that clique."""
    starts: Array
    cliques: Array
    """Those of vertex v are `cliques[starts[v] : starts[v + 1]]`."""
    excess: Array
    """Negative where there is room."""
    labels: Array
    """At most the distance to spare room; the number of vertices where there is no way."""
    cursors: Array
    tops: Array
    below: Array
    """With `tops`, a stack for each label of the vertices that have an excess."""
    queue: Array


def denser_part(cliques: Array, credits: Array, density: Fraction) -> Array:
    """A mask of the largest S that maximises cliques(S) + credits(S) - density * |S|."""
    count, room, units = len(credits), density.numerator, density.denominator
    if units >= 2**31 or max(units * (len(cliques) + int(credits.sum())), room) >= 2**62:
        raise OverflowError(f"the density {density} needs capacities beyond 64 bits")
    check_count("rows in one analysis", cliques.size)
    network = _Network(
        members=cliques,
        shares=np.empty(cliques.shape, np.int32),
        starts=np.zeros(count + 1, np.int64),
        cliques=np.empty(cliques.size, Id),
        excess=credits.astype(np.int64) * units - room,
        labels=np.empty(count, np.int32),
        cursors=np.empty(count, np.int64),
        tops=np.empty(count + 1, np.int32),
        below=np.empty(count, np.int32),
        queue=np.empty(count, Id),
    )
    _index_cliques(network)
    _share_evenly(network, units)
    while (highest := _measure_distances(network)) != NONE:
        _push_excess(network, highest, cliques.size + count)
    return np.asarray(network.labels == count)


def induced(cliques: Array, chosen: Array) -> Array:
    """The cliques within a mask of vertices, which are numbered afresh from 0."""
    within = chosen[cliques[:, 0]]
    for side in range(1, cliques.shape[1]):
        within &= chosen[cliques[:, side]]
    new_ids = (np.cumsum(chosen) - 1).astype(Id)
    return np.asarray(new_ids[np.compress(within, cliques, axis=0)])


@kernel
def _index_cliques(network: _Network) -> None:
    members, starts = network.members, network.starts
    for clique in range(len(members)):
        for side in range(members.shape[1]):
            starts[members[clique, side]] += 1
    for vertex in range(1, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for clique in range(len(members)):
        for side in range(members.shape[1]):
            starts[members[clique, side]] -= 1
            network.cliques[starts[members[clique, side]]] = clique


@kernel
def _share_evenly(network: _Network, units: int) -> None:
    size = network.members.shape[1]
    share, left_over = units // size, units % size
    for clique in range(len(network.members)):
        for side in range(size):
            network.shares[clique, side] = share + (side < left_over)
            network.excess[network.members[clique, side]] += network.shares[clique, side]


@inline
def _activate(network: _Network, vertex: int) -> None:
    label = network.labels[vertex]
    network.below[vertex], network.tops[label] = network.tops[label], vertex


@kernel
def _measure_distances(network: _Network) -> int:
    """Search back from spare room. Return the highest label of an excess that can reach it."""
    labels, queue, members = network.labels, network.queue, network.members
    cut_off, done, queued, highest = len(labels), 0, 0, NONE
    for vertex in range(len(labels)):
        labels[vertex], network.tops[vertex] = cut_off, NONE
        network.cursors[vertex] = network.starts[vertex]
        if network.excess[vertex] < 0:
            labels[vertex], queue[queued] = 0, vertex
            queued += 1
    while done < queued < len(labels):
        taker = queue[done]
        done += 1
        for clique in network.cliques[network.starts[taker] : network.starts[taker + 1]]:
            for side in range(members.shape[1]):
                giver = members[clique, side]
                if labels[giver] == cut_off and network.shares[clique, side] > 0:
                    labels[giver], queue[queued] = labels[taker] + 1, giver
                    queued += 1
                    if network.excess[giver] > 0:
                        _activate(network, giver)
                        highest = labels[giver]
    return highest


@kernel
def _push_excess(network: _Network, label: int, budget: int) -> None:
    """Sweep down the labels. A vertex that rises too far, or after relabelling has cost `budget`,
    waits for the next measurement: it may be cut off, and would only climb on in vain."""
    ceiling = min(label + 2, len(network.labels) - 1)
    while label >= 0:
        vertex = network.tops[label]
        if vertex == NONE:
            label -= 1
            continue
        network.tops[label] = network.below[vertex]
        if not _discharge(network, vertex):
            budget -= network.starts[vertex + 1] - network.starts[vertex]
            network.cursors[vertex] = network.starts[vertex]
            network.labels[vertex] += 1
            if label < ceiling and budget > 0:
                _activate(network, vertex)
                label += 1


@inline
def _discharge(network: _Network, vertex: int) -> bool:
    """Pass shares to members one label lower. Return whether the whole excess has gone."""
    members, shares, excess = network.members, network.shares, network.excess
    lower = network.labels[vertex] - 1
    for cursor in range(network.cursors[vertex], network.starts[vertex + 1]):
        clique, own, other = network.cliques[cursor], 0, NONE
        for side in range(members.shape[1]):
            if members[clique, side] == vertex:
                own = side
            elif network.labels[members[clique, side]] == lower:
                other = side
        if other == NONE:
            continue
        taker, amount = members[clique, other], min(excess[vertex], shares[clique, own])
        if -amount < excess[taker] <= 0:
            _activate(network, taker)
        shares[clique, own] -= amount
        shares[clique, other] += amount
        excess[vertex] -= amount
        excess[taker] += amount
        if excess[vertex] == 0:
            network.cursors[vertex] = cursor
            return True
    return False
