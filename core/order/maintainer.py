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

from nucleid.core.base.arrays import NONE, Array, Id, enlarged, grown
from nucleid.core.base.decompositions import NAMES
from nucleid.core.base.id_limits import MOST, check_count
from nucleid.core.base.pinning import new_pin
from nucleid.core.base.threads import spread, worthwhile
from nucleid.core.graph.graph import Graph, build_graph
from nucleid.core.graph.layer import VACANT, Layer
from nucleid.core.graph.table import capacity, lookup_all
from nucleid.core.graph.triangles import (
    TooManyTrianglesError,
    build_triangles,
    count_triangles,
    find_triangles,
    triangle_limit,
)
from nucleid.core.order.forecast import Forecast
from nucleid.core.order.journal import Journal, new_journal
from nucleid.core.order.machine import Machine, new_machine, pin_machine
from nucleid.core.order.peel import peel
from nucleid.core.order.sequence import (
    LABEL_BITS,
    REPAIRING,
    STALE,
    Order,
    Peeling,
    new_order,
)
from nucleid.core.order.state import GraphCopy, GraphState, NumberedGraph, copy_numbers
from nucleid.core.order.update import GAVE_UP, NO_ROOM, edit, repair_cliques, repair_core

_BULK_SHARE, _SCATTERED_SHARE = 12, 24
_SAMPLE_SHARE, _SAMPLE_BUDGET_SHARE = 64, 48
_RANKS_IN = [tuple(r for r in NAMES if ranks >> r & 1) for ranks in range(16)]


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
    patch_after: int = 4_000_000
    """What a level of nucleus must cost, in the units of `costs`, before a patch is tried."""
    spare_share: float = 0.0
    """A graph that is built afresh can grow by this share before an array has to be copied."""
    threads: int = 1
    """How many may share a peel."""


class Effort(NamedTuple):
    """What a batch cost one decomposition."""

    work: int
    """Spent on repair, in the units of `order.costs`."""
    peeled: bool
    seconds: float
    """Spent settling, promoting and peeling, if the maintainer was given a clock."""


class Maintainer:
    machine: Machine
    """Replace it only through `_install`, as kernels read it through a pin."""
    address: int
    """Of that pin. It is there only while the machine is."""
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
        self._pin = new_pin()
        self._forecasts = {r: Forecast(is_sampled=r == 3) for r in ranks}
        state = state or GraphState.empty()
        self._build(state, new_journal())
        for r in ranks:
            peeling = state.peelings.get(r) or peel(self.graph, r, self.tuning.threads)
            self._set_order(r, self._loaded(r, peeling))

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
        vars(self).pop("address", None)

    def use_journal(self, journal: Journal) -> None:
        self._install(self.machine._replace(journal=journal))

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
        return self._repair_or_peel(changes)

    def suits_repair(self, changes: int) -> bool:
        """Whether `update` would start to repair every number, so that `repair` can stand in."""
        for forecast in self._forecasts.values():
            if not forecast.trusts_repair(changes):
                return changes <= 1
        return changes < self.tuning.bulk_changes

    def repair(self, removed: Array, added: Array, vertices: int) -> tuple[int, int]:
        """Like `update` for a small batch, with a microsecond of Python in place of tens.

        It skips self-loops, and other edges that would change nothing.

        Returns:
            How many edges changed, and how many vertices are in `machine.isolated`.
        """
        changed, isolated, unsound = edit(self.address, removed, added)
        if changed == NO_ROOM:
            changed, isolated, unsound = self._resume(removed, added, vertices)
        self._changes += changed
        if unsound:
            self._finish(_RANKS_IN[unsound], changed)
        return changed, isolated

    def make_room(self, vertices: int, edges: int) -> None:
        check_count("edges", edges)
        triangles = 0 if self._lean else int(self.machine.plan["triangles_wanted"][0])
        graph = self.graph.with_room(vertices, edges, triangles if self.keeps_triangles else None)
        wedges = enlarged(self.machine.wedges, graph.id_limit(1))
        isolated = grown(self.machine.isolated, graph.id_limit(1))
        self._install(self.machine._replace(graph=graph, wedges=wedges, isolated=isolated))
        for r in self.ranks:
            if self.order(r).tally["mode"][0] == REPAIRING:
                self._set_order(r, self.order(r).with_room(graph.id_limit(r)))

    def _finish(self, ranks: tuple[int, ...], changes: int) -> None:
        for r in ranks:
            share = repair_core(self.address) if r == 1 else repair_cliques(self.address, r)
            if share == GAVE_UP:
                self._repair_or_peel(changes)
                return
            if changes > 1:  # For one edge, learning would take longer than most repairs.
                self._forecasts[r].learn(changes, share, False)

    def _install(self, machine: Machine) -> None:
        graph = machine.graph
        if 3 in self.ranks:
            patch = machine.patch.with_room(graph.id_limit(1), graph.id_limit(3))
            machine = machine._replace(patch=patch)
        machine.plan["edge_room"] = min(graph.id_limit(2), capacity(graph.by_ends), MOST["edges"])
        self.machine, self.address = machine, self._pin.ctypes.data
        pin_machine(machine, self.address)

    def _are_many(self, changes: int, share: int) -> bool:
        return changes >= max(self.tuning.bulk_changes, self.edge_count // share)

    def _edit(self, removed: Array, added: Array, vertices: int) -> None:
        plan, edges = self.machine.plan[0], self.edge_count - len(removed) + len(added)
        plan["max_triangles"] = triangle_limit(self.max_triangles)
        if edges > plan["edge_room"] or vertices > len(self.graph.edges.spans):
            self.make_room(vertices, edges)
        if edit(self.address, removed, added)[0] == NO_ROOM:
            self._resume(removed, added, vertices)

    def _resume(self, removed: Array, added: Array, vertices: int) -> tuple[int, int, int]:
        """Make room for an edit that has stopped, as often as it takes to end it."""
        plan = self.machine.plan[0]
        while True:
            if plan["triangles_wanted"] > max(plan["max_triangles"], self.triangle_count):
                raise TooManyTrianglesError(int(plan["max_triangles"]))
            self.make_room(vertices, self.edge_count + len(removed) + len(added) - plan["done"])
            if (outcome := edit(self.address, removed, added))[0] != NO_ROOM:
                return outcome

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
            repair_core(self.address) if r == 1 else repair_cliques(self.address, r)

    def _start_over(self, removed: Array, added: Array, vertices: int) -> None:
        """Build the graph afresh, which renumbers edges and triangles, and leaves all to a peel."""
        faces = self.graph.edges.faces[: self.graph.edges.tally["high"][0]]
        kept = faces[:, 0] != VACANT
        kept[lookup_all(self.graph.by_ends, removed)] = False
        edges = np.concatenate([faces.compress(kept, axis=0), added])
        least_vertices, journal = self.graph.id_limit(1), self.machine.journal
        del faces
        self.discard()  # Before the new one takes its memory.
        self._build(GraphState(vertices, edges), journal, least_vertices)

    def _build(self, state: GraphState, journal: Journal, least_vertices: int = 0) -> None:
        tuning, limit = self.tuning, triangle_limit(self.max_triangles)
        vertices = max(int(state.vertices * (1 + tuning.spare_share)), least_vertices)
        spare_edges = int(len(state.edges) * tuning.spare_share)
        graph = build_graph(vertices, state.edges, spare_edges=spare_edges)
        graph.tally["skew"] = tuning.skew
        if self.keeps_triangles:
            graph = graph._replace(triangles=self._triangle_layer(graph.edges, state, limit))
        machine = new_machine(graph, journal, tuning.labels, tuning.shortlist)
        plan = machine.plan[0]
        plan["patience"], plan["keeps_triangles"] = tuning.patience, self.keeps_triangles
        plan["max_triangles"], plan["patch_after"] = limit, tuning.patch_after
        self._install(machine)
        self._changes = 0
        for r in self.ranks:
            self.order(r).tally["mode"] = STALE

    def _triangle_layer(self, edges: Layer, state: GraphState, limit: int) -> Layer:
        if self._lean:
            return count_triangles(edges, limit)
        # Partners spare truss a cache miss a triangle, but beside nucleus that hardly shows.
        partners = 3 not in self.ranks
        if state.triangles is None:
            return find_triangles(edges, limit, partners, self.tuning.spare_share)
        if len(state.triangles) > limit:
            raise TooManyTrianglesError(limit)
        return build_triangles(edges, np.require(state.triangles, Id, ["C", "W"]), partners)

    def _repair_or_peel(self, changes: int) -> dict[int, Effort]:
        """Repair each order, and peel those that give up: side by side, if there are threads."""
        efforts = {r: self._try_repair(r, changes) for r in self.ranks}
        stale = [r for r in self.ranks if efforts[r].peeled]
        for r in stale:  # Free the old orders first: they are the largest things in memory.
            self._set_order(r, new_order(self.order(r).tally))
        threads = worthwhile(self.tuning.threads, self.edge_count)
        peeled = spread(threads, lambda r: self._peeled(r, threads > 1), stale)
        for r, (order, seconds) in zip(stale, peeled, strict=True):
            self._set_order(r, order)
            efforts[r] = efforts[r]._replace(seconds=efforts[r].seconds + seconds)
        return efforts

    def _try_repair(self, r: int, changes: int) -> Effort:
        started, tally = self._clock(), self.order(r).tally[0]
        self._repair(r)
        work, gave_up = int(tally["work"]), int(tally["mode"]) == STALE
        if work:
            self._forecasts[r].learn(changes, work / max(int(tally["budget"]), 1), gave_up)
        return Effort(work, gave_up, self._clock() - started)

    def _peeled(self, r: int, has_company: bool) -> tuple[Order, float]:
        started = self._clock()
        graph = self.graph.with_own_scratch() if has_company else self.graph
        return self._loaded(r, peel(graph, r, self.tuning.threads)), self._clock() - started

    def _loaded(self, r: int, peeling: Peeling) -> Order:
        order = self.order(r).loaded(peeling, self.graph.id_limit(r), self.tuning.threads)
        order.tally["mode"] = REPAIRING
        return order

    def _set_order(self, r: int, order: Order) -> None:
        core, truss, nucleus = (order if rank == r else self.order(rank) for rank in NAMES)
        self._install(self.machine._replace(core=core, truss=truss, nucleus=nucleus))
