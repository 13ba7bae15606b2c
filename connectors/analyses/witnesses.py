"""Adds to a snapshot the lower bounds on each edge's λ, the vertex sets that prove them
(`witnesses`), and the table `dn_graphs`. `core.witnesses` defines λ.
"""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.snapshots.schema import WITNESS_COLUMN
from nucleid.core.base.arrays import NONE
from nucleid.core.forests.forest import build_forest
from nucleid.core.witnesses.dn_graphs import find_dn_graphs
from nucleid.core.witnesses.lower_bounds import Witnesses
from nucleid.core.witnesses.search import Proofs, find_witnesses


def begin_searches(
    draft: Draft, beside: Callable[[Callable[[], Any]], Future[Any]], with_dn_graphs: bool
) -> None:
    """They take half of a snapshot's time, and need nothing of the other half."""
    frozen = draft.frozen
    trusses = draft.under_way[2, 3] = beside(partial(build_forest, frozen, 2, 3))
    proofs = draft.under_way["proofs"] = beside(lambda: find_witnesses(frozen, trusses.result()))
    if with_dn_graphs:
        draft.under_way["dn-graphs"] = beside(lambda: find_dn_graphs(frozen, proofs.result()))


def add_witnesses(draft: Draft) -> None:
    """Follows `add_numbers`, and needs truss."""
    search = partial(find_witnesses, draft.frozen, draft.forests.get((2, 3)))
    witnesses, lower, best = draft.result("proofs", search)
    edges = draft.tables["edges"]
    edges = edges.set_column(edges.column_names.index("lambda_lower"), "lambda_lower", [lower])
    column = pa.array(best, WITNESS_COLUMN.type, mask=best == NONE)
    draft.tables["edges"] = edges.append_column(WITNESS_COLUMN, column)
    draft.tables["witnesses"] = _sets(draft, witnesses)
    gaps = draft.frozen.numbers[2] - lower
    draft.facts["lambda"] = {
        "witnesses": len(witnesses.bounds),
        "tight_share": float(np.mean(gaps == 0)) if len(gaps) else 1.0,
        "mean_gap": float(gaps.mean()) if len(gaps) else 0.0,
        "max_gap": int(gaps.max(initial=0)),
    }
    draft.witnesses = witnesses


def add_dn_graphs(draft: Draft) -> None:
    """Follows `add_witnesses`."""
    witnesses = draft.witnesses
    assert witnesses is not None
    edges = draft.tables["edges"]
    best = edges[WITNESS_COLUMN.name].fill_null(NONE).to_numpy().astype(np.int32)
    proofs = Proofs(witnesses, edges["lambda_lower"].to_numpy().copy(), best)
    found = draft.result("dn-graphs", partial(find_dn_graphs, draft.frozen, proofs))
    draft.tables["dn_graphs"] = _sets(draft, found).add_column(2, "size", [np.diff(found.starts)])
    draft.facts["dn_graphs"] = {"count": len(found.bounds), "complete": False}


def _sets(draft: Draft, sets: Witnesses) -> pa.Table:
    return pa.table(
        {
            "id": np.arange(len(sets.bounds)),
            "lambda": sets.bounds.copy(),  # Arrow would share them, and updates weaken them.
            "vertices": draft.id_lists(sets.starts, sets.members),
        }
    )
