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

from nucleid.core.arrays import NONE, Array, enlarged
from nucleid.core.decompositions import NAMES
from nucleid.core.graph.graph import Graph, build_graph
from nucleid.core.graph.table import capacity
from nucleid.core.graph.triangles import TooManyTrianglesError, build_triangles, list_triangles
from nucleid.core.journal import Journal, new_journal
from nucleid.core.order.forecast import Forecast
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
from nucleid.core.order.update import PLAN, WEDGE, Machine, edit, repair
from nucleid.core.state import GraphCopy, GraphState


@dataclass(frozen=True)
class Tuning:
    """These change speed and never a result. Tests set them to reach every path on small graphs."""

    patience: float = 1.0
    """Repair gives up at this multiple of a peel's cost; with infinity it never does."""
    bulk_changes: int = 1024
    """A batch this large that also changes a quarter of the edges lists all triangles afresh."""
    labels: int = 1 << LABEL_BITS
    shortlist: int = 256
    skew: int = 64


class Effort(NamedTuple):
    """What a batch cost one decomposition."""

    work: int
    """Spent on repair, in the units of `order.costs`."""
    peeled: bool
    seconds: float
    """Spent settling, promoting and peeling, if the maintainer was given a clock."""


class Maintainer:
    def __init__(
        self,
        ranks: tuple[int, ...],
        state: GraphState | None = None,
        tuning: Tuning | None = None,
        max_triangles: int = sys.maxsize,
        clock: Callable[[], float] = float,
    ) -> None:
        """Start from `state`, peeling only the decompositions that it lacks."""
        state = state or GraphState.empty()
        self.ranks = ranks
        self._clock = clock
        self.tuning = tuning or Tuning()
        self.max_triangles = max_triangles
        self.keeps_triangles = max(ranks) > 1
        self._forecasts = {r: Forecast() for r in ranks}
        graph = build_graph(
            state.vertices, state.edges, state.triangles if self.keeps_triangles else None
        )
        graph.tally["skew"] = self.tuning.skew
        core, truss, nucleus = (
            new_order(order_tally(r, self.tuning.labels, self.tuning.shortlist)) for r in NAMES
        )
        wedges, plan = np.zeros(state.vertices, WEDGE), np.zeros(1, PLAN)
        self.machine = Machine(graph, core, truss, nucleus, new_journal(), wedges, plan)
        self._plan = plan[0]
        self._plan["patience"] = self.tuning.patience
        self._unlisted = self.keeps_triangles and state.triangles is None
        self._edge_room = 0
        if self._unlisted:
            self._list_triangles()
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

    def use_journal(self, journal: Journal) -> None:
        self.machine = self.machine._replace(journal=journal)

    def copy(self) -> GraphCopy:
        return GraphCopy(self.graph, {r: self.order(r) for r in self.ranks}, self.keeps_triangles)

    def update(self, removed: Array, added: Array, vertices: int) -> dict[int, Effort]:
        """Remove these distinct present edges, then add these absent ones, on ids below `vertices`.

        After an exception the numbers are wrong, and the maintainer must be dropped.
        """
        changes = len(removed) + len(added)
        edges = self.edge_count - len(removed) + len(added)
        self._choose_peels(changes)
        self._plan["keeps_triangles"] = self.keeps_triangles and not self._unlisted
        self._plan["max_triangles"] = self.max_triangles
        if edges > self._edge_room or vertices > len(self.graph.edges.spans):
            self.make_room(vertices, edges)
        while not edit(self.machine, removed, added):
            if self._plan["keeps_triangles"] and self._plan["triangles_wanted"] > max(
                self.max_triangles, self.triangle_count
            ):
                raise TooManyTrianglesError(self.max_triangles)
            self.make_room(vertices, edges)
        if self._unlisted:
            self._list_triangles()
        return {r: self._finish(r, changes) for r in self.ranks}

    def make_room(self, vertices: int, edges: int) -> None:
        listed = self.keeps_triangles and not self._unlisted
        triangles = int(self._plan["triangles_wanted"]) if listed else None
        graph = self.graph.with_room(vertices, edges, triangles)
        for r in self.ranks:
            if self.order(r).tally["mode"][0] == REPAIRING:
                self._set_order(r, self.order(r).with_room(graph.id_limit(r)))
        wedges = enlarged(self.machine.wedges, graph.id_limit(1))
        self.machine = self.machine._replace(graph=graph, wedges=wedges)
        self._edge_room = min(graph.id_limit(2), capacity(graph.by_ends))

    def _choose_peels(self, changes: int) -> None:
        if changes <= 1 or self.tuning.patience == float("inf"):
            return
        bulk = changes >= max(self.tuning.bulk_changes, self.edge_count // 4)
        for r in self.ranks:
            if bulk or self._forecasts[r].favours_peel(changes):
                self.order(r).tally["mode"] = STALE
        if bulk and self.keeps_triangles:
            self._unlisted = True
            self._set_triangles(None)

    def _set_triangles(self, triangles: Array | None) -> None:
        graph = self.graph._replace(triangles=build_triangles(self.graph.edges, triangles))
        self.machine = self.machine._replace(graph=graph)

    def _list_triangles(self) -> None:
        self._set_triangles(list_triangles(self.graph.edges, self.max_triangles))
        self._unlisted = False
        self._plan["triangles_wanted"] = 0

    def _finish(self, r: int, changes: int) -> Effort:
        started, tally = self._clock(), self.order(r).tally[0]
        if tally["queued"] or tally["heap_size"]:
            repair(self.graph, self.order(r), self.machine.journal)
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
