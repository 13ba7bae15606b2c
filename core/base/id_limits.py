"""How much of each thing 32-bit ids can number. Kernels do not check for overflow, so Python does,
before it gives them more.
"""

from typing import Final

MOST: Final = {
    "vertices": 1_000_000_000,  # A list of neighbours has room for half as many again.
    "edges": 2_000_000_000,  # This also keeps every κ below 2^16.
    "triangles": 2_000_000_000,
    "sightings": 2_000_000_000,
    "rows in one analysis": 4_000_000_000,  # These are never negative, so they have all 32 bits.
}


def check_count(things: str, count: int) -> None:
    """Not for triangles, which have an error of their own because a graph can do without them."""
    if count > MOST[things]:
        raise MemoryError(f"32-bit ids allow no more than {MOST[things]:,} {things}")
