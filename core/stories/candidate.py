"""A candidate for a story: a dense group as it is found in one window, before it has an id."""

from collections.abc import Sequence
from typing import NamedTuple

from nucleid.core.base.arrays import Array
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.stories.member_index import Members
from nucleid.core.stories.profile import NO_PROFILE, Profile


class Candidate(NamedTuple):
    members: Members
    k: int
    edges: int
    established: bool = True
    """False if it may carry a story on, but not start one."""
    posts: Sequence[str] = ()
    """The ids of its posts, the most typical first, if it is a story of posts."""
    profile: Profile = NO_PROFILE
    basis: str = ""
    """`posts`, `actions`, `nuclei` or `circles`."""

    @property
    def is_event(self) -> bool | None:
        """None if it has no kind."""
        return self.profile.crowd and self.profile.crowd.kind == "event"

    @property
    def density(self) -> float:
        size = len(self.members)
        return 2 * self.edges / max(size * (size - 1), 1)


def highest_number(frozen: FrozenGraph, vertices: Array, edges: Array) -> int:
    """The k of a group that is no nucleus: the highest κ of its edges, or else of its vertices."""
    if 2 in frozen.numbers:
        return int(frozen.numbers[2][edges].max(initial=0))
    return int(frozen.numbers[1][vertices].max(initial=0)) if 1 in frozen.numbers else 0
