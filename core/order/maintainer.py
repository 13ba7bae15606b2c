"""Exact numbers on a changing graph whose vertices are small integers.

Kernels cannot allocate, so this is where arrays grow. It is also where each decomposition chooses
between repair and a peel.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, enlarged
from nucleid.core.base.decompositions import NAMES
from nucleid.core.base.id_limits import MOST, check_count
from nucleid.core.graph.graph import Graph, build_graph
from nucleid.core.graph.layer import VACANT
from nucleid.core.graph.table import capacity, lookup_all
from nucleid.core.graph.triangles import (
    TooManyTrianglesError,
    build_triangles,
    count_triangles,
    list_triangles,
    triangle_limit,
)
from nucleid.core.order.forecast import Forecast
from nucleid.core.order.journal import Journal, new_journal
from nucleid.core.order.peel import peel
from nucleid.core.order.sequence import (
    LABEL_BITS,
    REPAIRING,
    STALE,
    Order,
    Peeling,
    new_order,
    order_tally,
)
from nucleid.core.order.state import GraphCopy, GraphState, NumberedGraph, copy_numbers
from nucleid.core.order.update import PLAN, Machine, edit, repair

_BULK_SHARE, _SCATTERED_SHARE = 12, 24
_SAMPLE_SHARE, _SAMPLE_BUDGET_SHARE = 64, 32


@dataclass(frozen=True)
class Tuning:
    """These change speed and never a result. Tests set them to reach every path on small graphs."""

    patience: float = 1.0
    """Repair gives up at this multiple of a peel's cost; with infinity it never does."""
    bulk_changes: int = 1024
    """A batch this large that also changes a twelfth of the edges builds the graph afresh."""
    labels: int = 1 << LABEL_BITS
    shortlist: int = 1024
    skew: int = 64


class Effort(NamedTuple):
    """What a batch cost one decomposition."""

    work: int
    """Spent on repair, in the units of `order.costs`."""
    peeled: bool
    seconds: float
    """Spent settling, promoting and peeling, if the maintainer was given a clock."""


class Maintainer:
    machine: Machine
    _changes: int
    """Since the graph was last built afresh."""

    def __init__(
        self,
        ranks: tuple[int, ...],
        state: GraphState | None = None,
        tuning: Tuning | None = None,
        max_triangles: int = sys.maxsize,
        clock: Callable[[], float] = float,
        lean: bool = False,
    ) -> None:
        """Start from `state`, peeling only the decompositions that it lacks.

        A `lean` one counts its triangles and stores none. It cannot keep nucleus, or be copied.
        """
        self.ranks = ranks
        self.tuning = tuning or Tuning()
        self.max_triangles = max_triangles
        self.keeps_triangles = max(ranks) > 1
        self._lean = lean
        self._clock = clock
        self._forecasts = {r: Forecast(is_sampled=r == 3) for r in ranks}
        state = state or GraphState.empty()
        self._build(state, new_journal())
        for r in ranks:
            self._load(r, state.peelings.get(r) or peel(self.graph, r))

    @property
    def graph(self) -> Graph:
        return self.machine.graph

    @property
    def edge_count(self) -> int:
        return int(self.graph.edges.tally["count"][0])

    @property
    def triangle_count(self) -> int:
        return int(self.graph.triangles.tally["count"][0])

    def order(self, r: int) -> Order:
        return (self.machine.core, self.machine.truss, self.machine.nucleus)[r - 1]

    def number(self, r: int, item: int) -> int:
        return int(self.order(r).keys[item]) >> LABEL_BITS

    def maximum(self, r: int) -> int:
        # A κ of k takes at least k²/2 edges.
        firsts = self.order(r).levels["first"][: isqrt(2 * self.edge_count) + 1]
        return int(np.flatnonzero(firsts != NONE).max(initial=0))

    def discard(self) -> None:
        """Free the arrays now, whoever still refers to this."""
        vars(self).pop("machine", None)

    def use_journal(self, journal: Journal) -> None:
        self.machine = self.machine._replace(journal=journal)

    def copy(self) -> GraphCopy:
        return GraphCopy(self.graph, {r: self.order(r) for r in self.ranks}, self.keeps_triangles)

    def numbered(self) -> NumberedGraph:
        orders = {r: self.order(r) for r in self.ranks}
        return copy_numbers(self.graph, orders, self.keeps_triangles)

    def update(self, removed: Array, added: Array, vertices: int) -> dict[int, Effort]:
        """Remove these distinct present edges, then add these absent ones, on ids below `vertices`.

        After an exception the numbers are wrong, and the maintainer must be dropped.
        """
        changes = len(removed) + len(added)
        self._changes += changes
        if self.tuning.patience == float("inf") or changes <= 1:
            self._edit(removed, added, vertices)
        elif self._are_many(changes, _BULK_SHARE):
            self._start_over(removed, added, vertices)
        else:
            peeling = [r for r in self.ranks if self._forecasts[r].favours_peel(changes)]
            if 3 in peeling:
                removed, added = self._sample_nucleus(removed, added, vertices)
            for r in peeling:
                self.order(r).tally["mode"] = STALE
            # Changes scatter the triangles in memory, which in time doubles the cost of that peel.
            is_scattered = 3 in peeling and self._are_many(self._changes, _SCATTERED_SHARE)
            (self._start_over if is_scattered else self._edit)(removed, added, vertices)
        return {r: self._finish(r, changes) for r in self.ranks}

    def make_room(self, vertices: int, edges: int) -> None:
        check_count("edges", edges)
        triangles = 0 if self._lean else int(self.machine.plan["triangles_wanted"][0])
        graph = self.graph.with_room(vertices, edges, triangles if self.keeps_triangles else None)
        wedges = enlarged(self.machine.wedges, graph.id_limit(1))
        self.machine = self.machine._replace(graph=graph, wedges=wedges)
        for r in self.ranks:
            if self.order(r).tally["mode"][0] == REPAIRING:
                self._set_order(r, self.order(r).with_room(graph.id_limit(r)))
        self._edge_room = min(graph.id_limit(2), capacity(graph.by_ends), MOST["edges"])

    def _are_many(self, changes: int, share: int) -> bool:
        return changes >= max(self.tuning.bulk_changes, self.edge_count // share)

    def _edit(self, removed: Array, added: Array, vertices: int) -> None:
        plan, edges = self.machine.plan[0], self.edge_count - len(removed) + len(added)
        plan["max_triangles"] = limit = triangle_limit(self.max_triangles)
        if edges > self._edge_room or vertices > len(self.graph.edges.spans):
            self.make_room(vertices, edges)
        while not edit(self.machine, removed, added):
            if plan["triangles_wanted"] > max(limit, self.triangle_count):
                raise TooManyTrianglesError(limit)
            self.make_room(vertices, edges)

    def _sample_nucleus(self, removed: Array, added: Array, vertices: int) -> tuple[Array, Array]:
        """Repair a few of the changes just to learn what they cost, and return the others.

        Trying a whole batch now and then would double its time, which for nucleus is seconds.
        """
        size = (len(removed) + len(added)) // _SAMPLE_SHARE + 1
        # No edge is added until all are removed, so that the triangles stay within their limit.
        step = len(removed) // size
        gone = slice(None, None, step or 1)
        come = slice(0) if step else slice(None, None, max(len(added) // size, 1))
        self._edit(removed[gone].copy(), added[come].copy(), vertices)
        tally = self.order(3).tally[0]
        budget = max(int(tally["budget"]), 1)
        tally["budget"] //= _SAMPLE_BUDGET_SHARE
        for r in self.ranks:
            self._repair(r)
        count, gave_up = len(removed[gone]) + len(added[come]), tally["mode"] == STALE
        self._forecasts[3].learn(count, tally["work"] / budget, gave_up, is_sample=True)
        return np.delete(removed, gone, axis=0), np.delete(added, come, axis=0)

    def _repair(self, r: int) -> None:
        tally = self.order(r).tally[0]
        if tally["mode"] == REPAIRING and (tally["queued"] or tally["heap_size"]):
            repair(self.graph, self.order(r), self.machine.journal)

    def _start_over(self, removed: Array, added: Array, vertices: int) -> None:
        """Build the graph afresh, which renumbers edges and triangles, and leaves all to a peel."""
        faces = self.graph.edges.faces[: self.graph.edges.tally["high"][0]]
        kept = faces[:, 0] != VACANT
        kept[lookup_all(self.graph.by_ends, removed)] = False
        edges = np.concatenate([faces.compress(kept, axis=0), added])
        vertices, journal = max(vertices, self.graph.id_limit(1)), self.machine.journal
        del self.machine  # Before the new one takes its memory.
        self._build(GraphState(vertices, edges), journal)

    def _build(self, state: GraphState, journal: Journal) -> None:
        graph, tuning = build_graph(state.vertices, state.edges), self.tuning
        graph.tally["skew"] = tuning.skew
        if self.keeps_triangles and self._lean:
            graph = graph._replace(triangles=count_triangles(graph.edges, self.max_triangles))
        elif self.keeps_triangles:
            triangles, limit = state.triangles, triangle_limit(self.max_triangles)
            if triangles is None:
                triangles = list_triangles(graph.edges, limit)
            elif len(triangles) > limit:
                raise TooManyTrianglesError(limit)
            # Partners spare truss a cache miss a triangle, but beside nucleus that hardly shows.
            layer = build_triangles(graph.edges, triangles, partners=3 not in self.ranks)
            graph = graph._replace(triangles=layer)
        core, truss, nucleus = (
            new_order(order_tally(r, tuning.labels, tuning.shortlist)) for r in NAMES
        )
        wedges, plan = np.zeros((state.vertices, 3), Id), np.zeros(1, PLAN)
        plan["patience"], plan["keeps_triangles"] = tuning.patience, self.keeps_triangles
        self.machine = Machine(graph, core, truss, nucleus, journal, wedges, plan)
        self._edge_room = self._changes = 0
        for r in self.ranks:
            self.order(r).tally["mode"] = STALE

    def _finish(self, r: int, changes: int) -> Effort:
        started, tally = self._clock(), self.order(r).tally[0]
        self._repair(r)
        work, peeled = int(tally["work"]), int(tally["mode"]) == STALE
        if work:
            self._forecasts[r].learn(changes, work / max(int(tally["budget"]), 1), peeled)
        if peeled:
            # Free the old order first: it is the largest thing in memory.
            self._set_order(r, new_order(self.order(r).tally))
            self._load(r, peel(self.graph, r))
        return Effort(work, peeled, self._clock() - started)

    def _load(self, r: int, peeling: Peeling) -> None:
        self._set_order(r, self.order(r).loaded(peeling, self.graph.id_limit(r)))
        self.order(r).tally["mode"] = REPAIRING

    def _set_order(self, r: int, order: Order) -> None:
        core, truss, nucleus = (order if rank == r else self.order(rank) for rank in NAMES)
        self.machine = self.machine._replace(core=core, truss=truss, nucleus=nucleus)
