"""Adds the nuclei, and how they nest, to a snapshot, as the tables `nuclei` and `members`."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.snapshots.schema import NUCLEI
from nucleid.core.base.arrays import NONE
from nucleid.core.forests.forest import Forest, build_forest


def add_forests(draft: Draft, pairs: Iterable[tuple[int, int]]) -> None:
    """Follows `add_numbers`. A forest's ids in the tables are its own plus its `first_id` fact."""
    built = {
        pair: draft.result(pair, partial(build_forest, draft.frozen, *pair))
        for pair in sorted(set(pairs), key=lambda pair: pair in draft.under_way)
    }
    forests = draft.forests = dict(sorted(built.items()))
    if not forests:
        return
    nuclei, listed_at, facts, first_id = [], [], [], 0
    for (r, s), forest in forests.items():
        nuclei.append(_nuclei(forest, first_id))
        listed_at.append(forest.listed_at + first_id)
        facts.append({"r": r, "s": s, "complete_from": 1, "first_id": first_id})
        first_id += len(forest)
        if s > r + 1:
            name = "vertices" if r == 1 else "edges"
            column = pa.array(forest.numbers)
            draft.tables[name] = draft.tables[name].append_column(f"nucleus_{r}_{s}", column)
    members = np.concatenate([forest.members for forest in forests.values()])
    draft.tables["nuclei"] = pa.concat_tables(nuclei)
    draft.tables["members"] = pa.table(
        {"nucleus": np.concatenate(listed_at), "vertex": draft.ids(members)}
    )
    draft.facts["forests"] = facts


def _nuclei(forest: Forest, first_id: int) -> pa.Table:
    columns = {
        "id": np.arange(len(forest)) + first_id,
        "r": np.full(len(forest), forest.r),
        "s": np.full(len(forest), forest.s),
        "k": forest.k,
        "parent": pa.array(forest.parent.astype(np.int64) + first_id, mask=forest.parent == NONE),
        "size": forest.size,
        "edges": forest.edges,
        "density": forest.density,
        "last_descendant": forest.last_descendant.astype(np.int64) + first_id,
    }
    return pa.table(columns).cast(NUCLEI)
