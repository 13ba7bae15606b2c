"""The three maintained decompositions, known inside by the size r of the cliques they number."""

from collections.abc import Iterable
from typing import Final

DECOMPOSITIONS: Final = {"core": 1, "truss": 2, "nucleus": 3}
NAMES: Final = {r: name for name, r in DECOMPOSITIONS.items()}


def ranks_of(maintain: Iterable[str]) -> tuple[int, ...]:
    names = set(maintain.split(",") if isinstance(maintain, str) else maintain)
    if not names or not names <= DECOMPOSITIONS.keys():
        raise ValueError(f"maintain takes one or more of {', '.join(DECOMPOSITIONS)}")
    return tuple(sorted(DECOMPOSITIONS[name] for name in names))


def published_number(r: int, kappa: int) -> int:
    """Truss counts an edge's own two ends, as NetworkX does."""
    return kappa + 2 if r == 2 else kappa
