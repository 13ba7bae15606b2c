"""Finds a triangle's edge from its corners with no look-up.

In a frozen graph, a triangle's sides are always in the order (uv, uw, vw), with u < v < w.
"""

from nucleid.core.base.jit import inline


@inline
def far_side(corner: int, second: int, third: int) -> int:
    """The place of the side that lies opposite `corner`."""
    return int(corner < second) + int(corner < third)
