"""Holds the daemon's whole state in one object, with no I/O: events go in, and numbers come out.

A batch goes through the window, then the maintainer, then the query view. Readers see only the
state at a boundary, which is the moment between two batches.

Triangles can outgrow the memory within one batch. The tracker may then *suspend* nucleus numbers,
and truss numbers too if it must. The window still has every edge, so one peel brings them back.
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from threading import RLock
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, as_pairs
from nucleid.core.base.events import Events
from nucleid.core.base.names import Names
from nucleid.core.frozen.graph import FrozenGraph, freeze
from nucleid.core.graph.triangles import list_triangles
from nucleid.core.order.maintainer import Effort, Maintainer, Tuning
from nucleid.core.order.state import GraphCopy, GraphState
from nucleid.core.stream.query_view import QueryView
from nucleid.core.stream.window import NetChanges, Window, WindowCopy, WindowState
from nucleid.core.witnesses.lower_bounds import Witnesses, catch_up, no_witnesses, weaken

Allowance = Callable[[int, int, int, int, int, int], int]
"""How many triangles fit beside so many vertices, edges, pairs, sightings and bytes of posts, with
numbers up to the given rank. It raises MemoryError if not even those fit.
"""

_SHARE_TO_RESUME: Final = 0.9
"""Of the allowance, so that a graph at the limit is not peeled again and again."""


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
    """The greatest κ, for each r that is maintained and not suspended."""
    posts: int

    @property
    def ranks(self) -> tuple[int, ...]:
        return tuple(self.maxima)

    @property
    def keeps_triangles(self) -> bool:
        return max(self.maxima) > 1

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

    maintainer: Maintainer
    query_view: QueryView
    boundary: Boundary

    def __init__(
        self,
        ranks: tuple[int, ...],
        state: TrackerState,
        gate: AbstractContextManager[object] | None = None,
        tuning: Tuning | None = None,
        allowance: Allowance = lambda *_: sys.maxsize,
        clock: Callable[[], float] = float,
        sheds: bool = False,
    ) -> None:
        """Unless it `sheds`, it raises MemoryError where it would suspend numbers."""
        self.ranks = ranks
        self.gate: AbstractContextManager[object] = nullcontext()  # Nobody reads yet.
        self.admission = RLock()
        """Held while the window or the names change. Whoever holds it may call `admit`."""
        self.names = Names(state.texts)
        self.window = Window(state.window, len(state.texts))
        self.shortage: str | None = None
        """Why some of `ranks` are suspended, while they are."""
        self._allowance, self._tuning, self._clock = allowance, tuning, clock
        lower = (tuple(r for r in ranks if r <= top) or (1,) for top in (2, 1) if sheds)
        self._choices = list(dict.fromkeys([ranks, *lower]))
        self._ceilings: dict[tuple[int, ...], int] = {}
        """Numbers of triangles that proved too many, though the allowance had room for them."""
        self._build(state.graph, self._choices, state.batches)
        self.gate = gate or self.gate

    def apply(self, events: Events) -> BatchReport:
        return self.follow(self.admit(events))

    def admit(self, events: Events) -> NetChanges:
        """The quick first half of a batch, after which the window is whole again."""
        with self.admission:
            return self.window.apply(events, self.names)

    def follow(self, changes: NetChanges) -> BatchReport:
        """The second half: bring the numbers up to date."""
        removed, added, unseen = changes
        efforts, batch = None, self.boundary.batch + 1
        try:
            efforts = self._update(removed, added)
        except MemoryError as error:
            if not self._lower_choices():
                raise
            self.shortage = str(error) or "an allocation failed"
        if efforts is None:  # Out here, since the exception would keep the old arrays alive.
            self._build_afresh(self._lower_choices(), batch)
        # Readers already see these vertices as absent, so their names can go at leisure.
        with self.admission:
            self.names.release(unseen.tolist())
        return BatchReport(len(removed), len(added), efforts or {})

    def shed(self, reason: str) -> bool:
        """Suspend the costliest numbers that are left. Return False if that cannot be done."""
        if choices := self._lower_choices():
            self._ceilings[self.maintainer.ranks] = self.boundary.triangles
            self.shortage = reason
            self._build_afresh(choices, self.boundary.batch)
        return bool(choices)

    def resume(self) -> bool:
        """Bring back what is suspended, as far as it fits by now. Return whether any did."""
        before, room = self.maintainer.ranks, {}
        for ranks in self._choices[: self._choices.index(before)]:
            with suppress(MemoryError):
                most = self._max_triangles(self.boundary.edges, ranks)
                room[ranks] = int(_SHARE_TO_RESUME * min(most, self._ceilings.get(ranks, most)))
        self._max_triangles(self.boundary.edges, before)  # The last word is on what is kept.
        triangles = self._count_triangles(max(room.values(), default=0))
        if fitting := [ranks for ranks, most in room.items() if triangles <= most]:
            self._build_afresh(
                self._choices[self._choices.index(fitting[0]) :], self.boundary.batch
            )
        return self.maintainer.ranks != before

    def adopt(self, witnesses: Witnesses, found_on: Array) -> None:
        """Replace the witnesses with ones that a rebuild found on an older set of edges."""
        if 2 not in self.maintainer.ranks:
            return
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

    def state_without_numbers(self) -> TrackerState:
        """For whoever holds `admission` while a batch is under way. The next start peels it."""
        texts = self.names.texts.copy()
        graph = GraphState(len(texts), self.window.edges())
        return TrackerState(self.window.copy().state(), texts, graph, self.boundary.batch + 1)

    def _update(self, removed: Array, added: Array) -> dict[int, Effort]:
        edges = self.boundary.edges - len(removed) + len(added)
        self.maintainer.max_triangles = self._max_triangles(edges, self.maintainer.ranks)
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
        return efforts

    def _lower_choices(self) -> list[tuple[int, ...]]:
        return self._choices[self._choices.index(self.maintainer.ranks) + 1 :]

    def _build_afresh(self, choices: list[tuple[int, ...]], batch: int) -> None:
        self.maintainer.discard()
        with self.admission:
            graph = GraphState(len(self.names.texts), self.window.edges())
        self._build(graph, choices, batch)

    def _build(self, graph: GraphState, choices: list[tuple[int, ...]], batch: int) -> None:
        """Maintain the first of `choices` that fits, and show it to readers."""
        for ranks in choices:
            try:
                most = self._max_triangles(len(graph.edges), ranks)
                self.maintainer = Maintainer(ranks, graph, self._tuning, most, self._clock)
                break
            except MemoryError as error:
                if ranks == choices[-1]:
                    raise
                self.shortage = str(error) or "an allocation failed"
        self._witnesses = no_witnesses()
        view = QueryView(self.maintainer, self._witnesses)
        boundary = self._boundary(batch, int(np.count_nonzero(self.maintainer.graph.degrees)))
        with self.gate:
            self.query_view, self.boundary = view, boundary
        self.shortage = None if ranks == self.ranks else self.shortage

    def _count_triangles(self, limit: int) -> int:
        """Any number over `limit` stands for too many."""
        if self.maintainer.keeps_triangles:
            return self.maintainer.triangle_count
        with suppress(MemoryError):
            return len(list_triangles(self.maintainer.graph.edges, limit))
        return limit + 1

    def _max_triangles(self, edges: int, ranks: tuple[int, ...]) -> int:
        window = self.window
        sizes = window.pair_count, window.sighting_count, window.posts.peak_bytes
        return self._allowance(len(self.names), edges, *sizes, max(ranks))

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
