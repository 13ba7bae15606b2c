"""Adds to a snapshot the analyses that work in rounds and may stop early.

Each becomes a column beside the exact number that it approaches.
"""

from typing import Any, Final

from nucleid.connectors.analyses.draft import Draft
from nucleid.core.base.decompositions import NAMES, published_number
from nucleid.core.iterative.anytime import DN_RULES, H_INDEX, Iteration, iterate
from nucleid.core.iterative.sketches import SKETCH_SIZE, estimate_errors, estimate_frozen

_TABLES: Final = {1: "vertices", 2: "edges", 3: "triangles"}


def add_h_index(draft: Draft, rounds: int | None = None) -> None:
    """`core_bound`, `truss_bound` and `nucleus_bound`, for whichever numbers are maintained."""
    facts = {}
    for r in sorted(draft.frozen.numbers):
        iteration = iterate(draft.frozen, r, H_INDEX, rounds)
        bounds = iteration.bounds + published_number(r, 0)
        draft.put_column(_TABLES[r], f"{NAMES[r]}_bound", bounds)
        facts[NAMES[r]] = _fact(iteration)
    draft.facts["h-index"] = facts


def add_tridn(draft: Draft, rounds: int | None = None) -> None:
    _add_lambda_bound(draft, "tridn", rounds)


def add_bitridn(draft: Draft, rounds: int | None = None) -> None:
    _add_lambda_bound(draft, "bitridn", rounds)


def add_streamdn(draft: Draft, rounds: int | None = None) -> None:
    """Where truss is maintained, the error against `lambda_upper` is measured too."""
    estimates, done = estimate_frozen(draft.frozen, SKETCH_SIZE, rounds)
    draft.put_column("edges", "streamdn", estimates)
    truth = draft.frozen.numbers.get(2)
    draft.facts["streamdn"] = {
        "method": "estimate",
        "rounds": done,
        "sketch_size": SKETCH_SIZE,
        "error": None if truth is None else estimate_errors(estimates, truth),
    }


def _add_lambda_bound(draft: Draft, name: str, rounds: int | None) -> None:
    iteration = iterate(draft.frozen, 2, DN_RULES[name], rounds)
    draft.put_column("edges", name, iteration.bounds)
    draft.facts[name] = _fact(iteration)


def _fact(iteration: Iteration) -> dict[str, Any]:
    return {"method": "upper bound", "rounds": iteration.rounds, "converged": iteration.converged}
