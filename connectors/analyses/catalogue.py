"""The dense-subgraph toolbox, by the names that `--analyses` takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Final

from nucleid.connectors.analyses.dense_sets import (
    add_cliques,
    add_cohesion,
    add_degeneracy,
    add_densest,
    add_levels,
)
from nucleid.connectors.analyses.iterations import add_bitridn, add_h_index, add_streamdn, add_tridn


@dataclass(frozen=True)
class Tool:
    add: Callable[..., None]
    """Call `add(draft)`, or `add(draft, n)` for `NAME:n`, after `add_numbers` and in any order."""
    needs: tuple[int, ...] = ()
    """The r values that must be maintained."""
    argument: str | None = None
    """What its optional integer is called, if it takes one. The integer is 1 or more."""
    default: bool = False
    """Cheap enough for every snapshot."""


TOOLBOX: Final[dict[str, Tool]] = {
    "levels": Tool(add_levels, default=True),
    "exact-levels": Tool(partial(add_levels, exact=True)),
    "cohesion": Tool(add_cohesion, needs=(2,), default=True),
    "degeneracy": Tool(add_degeneracy, default=True),
    "densest": Tool(add_densest, default=True),
    "densest-triangles": Tool(partial(add_densest, clique_size=3)),
    "densest-4-cliques": Tool(partial(add_densest, clique_size=4)),
    "exact-densest": Tool(partial(add_densest, exact=True)),
    "exact-densest-triangles": Tool(partial(add_densest, clique_size=3, exact=True)),
    "exact-densest-4-cliques": Tool(partial(add_densest, clique_size=4, exact=True)),
    "cliques": Tool(add_cliques, argument="K"),
    "h-index": Tool(add_h_index, argument="ROUNDS"),
    "tridn": Tool(add_tridn, needs=(2,), argument="ROUNDS"),
    "bitridn": Tool(add_bitridn, needs=(2,), argument="ROUNDS"),
    "streamdn": Tool(add_streamdn, argument="ROUNDS"),
}
