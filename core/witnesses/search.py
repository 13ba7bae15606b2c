"""Finding the witnesses that give each edge a lower bound on λ.

Limits count steps and not seconds, so a graph always gets the same witnesses.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.forests.forest import Forest, build_forest
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.witnesses.arcs import arcs_of
from nucleid.core.witnesses.findings import Findings, new_findings
from nucleid.core.witnesses.greedy_cliques import grow_cliques
from nucleid.core.witnesses.lower_bounds import Witnesses
from nucleid.core.witnesses.subset import Subset, empty_subset
from nucleid.core.witnesses.trimming import trim_nuclei

_STEPS_PER_CLIQUE: Final = 40
_MEMBERS_PER_EDGE: Final = 8
_SMALL_GRAPH: Final = 100_000
"""Every graph is allowed as much as one of this many edges."""


class Proofs(NamedTuple):
    witnesses: Witnesses
    """Strongest first. Each is the best for some edge, and its bound is exactly its λ."""
    lower: Array
    """The lower bound of each edge."""
    best: Array
    """The witness of each edge, or NONE where the bound is 0 or 1."""


def find_witnesses(frozen: FrozenGraph, trusses: Forest | None = None) -> Proofs:
    """`trusses` is the (2,3) forest, if it is at hand."""
    trusses = build_forest(frozen, 2, 3) if trusses is None else trusses
    upper = trusses.numbers
    subset, findings = workspace(frozen)
    trim_nuclei(trusses, subset, findings)
    grow_cliques(frozen, subset.arcs, upper, findings)
    kept = np.flatnonzero(np.bincount(findings.best[findings.best != NONE]))
    kept = kept[np.argsort(-findings.sets["bound"][kept], kind="stable")]
    new_ids = np.full(findings.tally["sets"][0] + 1, NONE, np.int32)  # The last entry maps NONE.
    new_ids[kept] = np.arange(len(kept))
    return Proofs(findings.chosen(kept), np.minimum(findings.lower, upper), new_ids[findings.best])


def workspace(frozen: FrozenGraph) -> tuple[Subset, Findings]:
    """The time and memory that one search may take, both in proportion to the graph."""
    edges, triangles = len(frozen.edges) + _SMALL_GRAPH, frozen.lean.triangles.tally["count"][0]
    subset = empty_subset(frozen, arcs_of(frozen), _STEPS_PER_CLIQUE * (edges + triangles))
    return subset, new_findings(len(frozen.edges), _MEMBERS_PER_EDGE * edges)
