"""Builds the upper parts of the forests from a k-core alone, for a graph that is too large to build
them whole.

Each vertex of a j-(r, r+1) nucleus has j + r − 1 neighbours or more within it. So the k-core holds
every nucleus from j = k − r + 1 up, with all the edges that it induces.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.analyses.forests import add_forests
from nucleid.connectors.snapshots.schema import NUCLEI
from nucleid.core.base.arrays import Array, as_pairs
from nucleid.core.base.buckets import starts_of
from nucleid.core.frozen.graph import decompose


def numbered_edges(edges: pa.Table) -> tuple[list[str], Array]:
    """The names in the columns u and v, and each row as a rising pair of places among them."""
    names = pc.unique(pa.chunked_array(edges["u"].chunks + edges["v"].chunks, pa.string()))
    ends = [pc.index_in(edges[end], names).to_numpy() for end in "uv"]
    return names.to_pylist(), as_pairs(np.sort(np.column_stack(ends), axis=1))


def forests_of_core(names: Sequence[str], edges: Array, k: int, ranks: Sequence[int]) -> Draft:
    """The tables `nuclei` and `members` for each (r, r+1), given the edges of the k-core."""
    draft = Draft(decompose(names, edges, ranks))
    add_forests(draft, [(r, r + 1) for r in ranks])
    nuclei, members = draft.tables["nuclei"], draft.tables["members"]
    kept = nuclei["k"].to_numpy() >= k - nuclei["r"].to_numpy() + 1
    kept_before = starts_of(kept)
    new_ids = pa.array(kept_before[:-1], mask=~kept)
    renumbered = {name: new_ids.take(nuclei[name]) for name in ("id", "parent", "last_descendant")}
    columns = {name: renumbered.get(name, nuclei[name]) for name in NUCLEI.names}
    draft.tables["nuclei"] = pa.table(columns).filter(kept)
    draft.tables["members"] = pa.table(
        {"nucleus": new_ids.take(members["nucleus"]), "vertex": members["vertex"]}
    ).drop_null()
    for forest in draft.facts["forests"]:
        forest["complete_from"] = max(k - forest["r"] + 1, 1)
        forest["first_id"] = int(kept_before[forest["first_id"]])
    draft.facts["forest_core"] = k
    return draft
