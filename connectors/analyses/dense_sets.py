"""Adds the analyses that find dense vertex sets to a snapshot: `levels`, `densest`, `cliques` and
`cohesion`.
"""

from typing import Final

import numpy as np
import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.core.dense.clique_count import clique_count
from nucleid.core.dense.clique_search import first_cliques
from nucleid.core.dense.cohesion import cohesion_walk
from nucleid.core.dense.degeneracy import degeneracy_order, orient, places_in
from nucleid.core.dense.densest import TooManyCliquesError, exact_densest, greedy_densest
from nucleid.core.dense.levels import exact_levels, greedy_levels

MAX_LISTED_VERTICES: Final = 4_000_000
"""For each size of clique. The count is exact however few are listed."""


def add_levels(draft: Draft, *, exact: bool = False) -> None:
    """Greedy levels never replace exact ones."""
    if "levels" in draft.facts and not exact:
        return
    levels = (exact_levels if exact else greedy_levels)(draft.frozen)
    common = np.gcd(levels.gains, levels.sizes)
    draft.tables["levels"] = pa.table(
        {
            "level": np.arange(len(common), dtype=np.int32),
            "size": levels.sizes,
            "numerator": levels.gains // common,
            "denominator": levels.sizes // common,
            "edges": levels.gains,
            "density": levels.gains / levels.sizes,
        }
    )
    draft.put_column("vertices", "level", levels.of_vertices())
    draft.facts["levels"] = {"method": "exact" if exact else "greedy"}


def add_densest(draft: Draft, *, clique_size: int = 2, exact: bool = False) -> None:
    """Where an exact answer would not fit in memory, the greedy one stands in, and says why."""
    facts = draft.facts.setdefault("densest", {})
    if str(clique_size) in facts and not exact:
        return
    try:
        found = (exact_densest if exact else greedy_densest)(draft.frozen, clique_size)
        fact = {"method": "exact" if exact else "greedy"}
    except TooManyCliquesError as error:
        found = greedy_densest(draft.frozen, clique_size)
        fact = {"method": "greedy", "reason": str(error)}
    row = {
        "clique_size": np.array([clique_size], np.int32),
        "method": [fact["method"]],
        "size": [len(found.vertices)],
        "cliques": [found.cliques],
        "numerator": [found.density.numerator],
        "denominator": [found.density.denominator],
        "density": [float(found.density)],
        "vertices": draft.id_lists(np.array([0, len(found.vertices)]), found.vertices),
    }
    _put_rows(draft, "densest", clique_size, pa.table(row))
    facts[str(clique_size)] = fact


def add_degeneracy(draft: Draft) -> None:
    degeneracy, order = degeneracy_order(draft.frozen)
    draft.put_column("vertices", "degeneracy_order", places_in(order))
    draft.facts["degeneracy"] = {"method": "exact", "degeneracy": degeneracy}


def add_cliques(draft: Draft, k: int = 4) -> None:
    upward = orient(draft.frozen)
    count = clique_count(upward, k)
    listed = min(count, MAX_LISTED_VERTICES // k)
    cliques = np.sort(first_cliques(upward, k, listed), axis=1)
    rows = {
        "clique_size": np.full(listed, k, np.int64),
        "vertices": draft.id_lists(np.arange(listed + 1) * k, cliques.ravel()),
    }
    _put_rows(draft, "cliques", k, pa.table(rows))
    # As text, since a count can outgrow the numbers of any JSON reader.
    fact = {"method": "exact", "count": str(count), "listed": listed}
    draft.facts.setdefault("cliques", {})[str(k)] = fact


def add_cohesion(draft: Draft) -> None:
    order, strengths = cohesion_walk(draft.frozen)
    draft.tables["cohesion"] = pa.table(
        {"position": np.arange(len(order)), "id": draft.ids(order), "strength": strengths}
    )
    bounds = ["truss", "nucleus"] if 3 in draft.frozen.numbers else ["truss"]
    draft.facts["cohesion"] = {"method": "upper bound", "from": bounds}


def _put_rows(draft: Draft, table: str, clique_size: int, rows: pa.Table) -> None:
    """Keep a table that several analyses share in the order of `clique_size`."""
    if (old := draft.tables.get(table)) is not None:
        start, end = np.searchsorted(old["clique_size"], [clique_size, clique_size + 1])
        rows = pa.concat_tables([old[:start], rows, old[end:]])
    draft.tables[table] = rows
