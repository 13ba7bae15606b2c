"""Bundles all that a batch reads and writes, for kernels to reach through a pin (see `pinning`)."""

from functools import cache
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, as_pairs, record
from nucleid.core.base.decompositions import NAMES
from nucleid.core.base.jit import kernel
from nucleid.core.base.pinning import pinning
from nucleid.core.graph.graph import Graph, build_graph
from nucleid.core.order.journal import Journal, new_journal
from nucleid.core.order.patch import Patch, new_patch
from nucleid.core.order.sequence import LABEL_BITS, Order, new_order, order_tally

_PLAN = record(
    done=np.int64,  # Rows dealt with so far; a batch that stops for room resumes here.
    changed=np.int64,  # Those of them that changed the graph.
    isolated=np.int64,
    keeps_triangles=np.int64,
    edge_room=np.int64,
    triangles_wanted=np.int64,  # How many there would be after the edge that stopped the batch.
    max_triangles=np.int64,
    patch_after=np.int64,
    patience=np.float64,  # Repair gives up at this multiple of a peel's cost.
)


class Machine(NamedTuple):
    graph: Graph
    core: Order
    truss: Order
    nucleus: Order
    journal: Journal
    patch: Patch
    wedges: Array
    """Scratch for `list_wedges`: the triangles of the edge in hand."""
    isolated: Array
    """The vertices whose last edge the batch has removed."""
    plan: Array


def new_machine(graph: Graph, journal: Journal, labels: int, shortlist: int) -> Machine:
    """Its orders are empty and switched off."""
    core, truss, nucleus = (new_order(order_tally(r, labels, shortlist)) for r in NAMES)
    wedges, isolated = np.zeros((graph.id_limit(1), 3), Id), np.zeros(graph.id_limit(1), Id)
    plan = np.zeros(1, _PLAN)
    return Machine(graph, core, truss, nucleus, journal, new_patch(), wedges, isolated, plan)


@cache
def _example() -> Machine:
    return new_machine(build_graph(0, as_pairs([])), new_journal(), 1 << LABEL_BITS, 1)


_store, machine_at = pinning(_example)


@kernel
def pin_machine(machine: Machine, address: int) -> None:
    _store(machine, address)
