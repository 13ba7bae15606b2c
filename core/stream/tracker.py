"""Holds the daemon's whole state in one object, with no I/O: events go in, and numbers come out.

A batch goes through the window, then the maintainer, then the query view. Readers see only the
state at a boundary, which is the moment between two batches.
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, as_pairs
from nucleid.core.base.events import Events
from nucleid.core.base.names import Names
from nucleid.core.frozen.graph import FrozenGraph, freeze
from nucleid.core.order.maintainer import Effort, Maintainer, Tuning
from nucleid.core.order.state import GraphCopy, GraphState
from nucleid.core.stream.query_view import QueryView
from nucleid.core.stream.window import Window, WindowCopy, WindowState
from nucleid.core.witnesses.lower_bounds import Witnesses, catch_up, no_witnesses, weaken

Allowance = Callable[[int, int, int, int, int], int]
"""How many triangles fit beside so many vertices, edges, pairs, sightings and bytes of posts."""


@dataclass(frozen=True)
class TrackerState:
    """What a checkpoint stores."""

    window: WindowState = field(default_factory=WindowState)
    texts: list[str | None] = field(default_factory=list)
    graph: GraphState = field(default_factory=GraphState.empty)
    batches: int = 0


class TrackerCopy(NamedTuple):
    """Plain copies of the live arrays; `state` does the rest, on any thread."""

    window: WindowCopy
    texts: list[str | None]
    graph: GraphCopy
    batches: int

    def state(self) -> TrackerState:
        return TrackerState(self.window.state(), self.texts, self.graph.state(), self.batches)

    def freeze(self) -> FrozenGraph:
        return freeze(self.texts, self.graph.state())


class Boundary(NamedTuple):
    """Where the last finished batch left things."""

    batch: int
    outcomes: dict[str, int]
    watermark: int
    vertices: int
    edges: int
    triangles: int
    maxima: dict[int, int]
    """The greatest κ, for each maintained r."""
    posts: int

    @property
    def events(self) -> int:
        return sum(self.outcomes.values())


class BatchReport(NamedTuple):
    removed: int
    added: int
    efforts: dict[int, Effort]


class Tracker:
    """One thread calls its methods. Others may read `names`, `query_view` and `boundary` together
    while they hold `gate`, a lock that it takes only for the moment when a batch becomes visible.
    """

    def __init__(
        self,
        ranks: tuple[int, ...],
        state: TrackerState,
        gate: AbstractContextManager[object] | None = None,
        tuning: Tuning | None = None,
        allowance: Allowance = lambda *_: sys.maxsize,
        clock: Callable[[], float] = float,
    ) -> None:
        self.gate = gate or nullcontext()
        self.names = Names(state.texts)
        self.window = Window(state.window, len(state.texts))
        self._allowance = allowance
        max_triangles = self._max_triangles(len(state.graph.edges))
        self.maintainer = Maintainer(ranks, state.graph, tuning, max_triangles, clock)
        self._witnesses = no_witnesses()
        self.query_view = QueryView(self.maintainer, self._witnesses)
        self.boundary = self._boundary(
            state.batches, int(np.count_nonzero(self.maintainer.graph.degrees))
        )

    def apply(self, events: Events) -> BatchReport:
        removed, added, unseen = self.window.apply(events, self.names)
        edges = self.boundary.edges - len(removed) + len(added)
        self.maintainer.max_triangles = self._max_triangles(edges)
        efforts, staged, vertex_count = {}, None, self.boundary.vertices
        if len(removed) or len(added):
            efforts = self.maintainer.update(removed, added, len(self.names.texts))
            machine = self.maintainer.machine
            if len(self._witnesses.bounds):
                weaken(self._witnesses, machine.graph, machine.journal, removed, added)
            peeled = [r for r, effort in efforts.items() if effort.peeled]
            staged = self.query_view.stage(removed, added, peeled, self._witnesses)
            vertex_count += self._vertices_gained(removed, added)
        boundary = self._boundary(self.boundary.batch + 1, vertex_count)
        with self.gate:
            if staged:
                self.query_view.commit(staged)
            self.boundary = boundary
        # Readers already see these vertices as absent, so their names can go at leisure.
        self.names.release(unseen.tolist())
        return BatchReport(len(removed), len(added), efforts)

    def adopt(self, witnesses: Witnesses, found_on: Array) -> None:
        """Replace the witnesses with ones that a rebuild found on an older set of edges."""
        catch_up(witnesses, as_pairs(found_on), self.maintainer.graph)
        self._witnesses = witnesses
        with self.gate:
            self.query_view.show_witnesses(witnesses)

    def copy(self) -> TrackerCopy:
        return TrackerCopy(
            self.window.copy(),
            self.names.texts.copy(),
            self.maintainer.copy(),
            self.boundary.batch,
        )

    def _max_triangles(self, edges: int) -> int:
        window = self.window
        return self._allowance(
            len(self.names),
            edges,
            window.pair_count,
            window.sighting_count,
            window.posts.peak_bytes,
        )

    def _vertices_gained(self, removed: Array, added: Array) -> int:
        ends = np.unique(np.concatenate([removed.ravel(), added.ravel()]))
        shown = self.query_view.vertices["degree"]
        before = np.count_nonzero(shown[ends[ends < len(shown)]])
        return int(np.count_nonzero(self.maintainer.graph.degrees[ends]) - before)

    def _boundary(self, batch: int, vertices: int) -> Boundary:
        window, maintainer = self.window, self.maintainer
        return Boundary(
            batch,
            window.outcomes,
            window.watermark,
            vertices,
            maintainer.edge_count,
            maintainer.triangle_count,
            {r: maintainer.maximum(r) for r in maintainer.ranks},
            len(window.posts),
        )
