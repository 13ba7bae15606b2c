"""What counts as a story."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Final, NamedTuple

Pair = tuple[int, int]

PAIRS: Final = ((3, 4), (2, 3), (1, 2))
"""Best first: the higher the pair, the more two groups can share and still be told apart."""
_SMALLEST: Final = 3
_PLAIN_CLIQUE: Final = 5


class Bar(NamedTuple):
    """The least that a nucleus must have."""

    size: int
    k: int
    density: float
    lift: float


@dataclass(frozen=True)
class StoryRules:
    pair: Pair | None = None
    """The forest that stories come from; by default the best that is maintained."""
    min_size: int = 5
    min_k: int | None = None
    """By default the k of a 5-clique, or of a clique of `min_size` if that is less."""
    min_density: float = 0.6
    min_lift: float = 10
    """Edges over those that chance would give such busy members. A club of hubs has little."""
    slack: float = 0.2
    """The share by which a story, once born, may fall short of each minimum."""
    overlap: float = 0.5
    """Two groups of one snapshot are one if they share more than this part of the smaller."""
    min_change: float = 0.2
    """The share by which size must move, since the last event, to be reported."""
    history: int = 32
    """How many of its latest events a story keeps."""
    link: float | None = None
    """A group carries a story on if they share more than this part. By default, `overlap`."""
    given: tuple[str, ...] = ()
    """The rules that the user set. The defaults of the others are for nuclei alone."""

    def __post_init__(self) -> None:
        demands = {
            "pair": (self.pair is None or self.pair in PAIRS, "1,2 or 2,3 or 3,4"),
            "min_size": (self.min_size >= _SMALLEST, f"at least {_SMALLEST}"),
            "min_k": (self.min_k is None or self.min_k >= 1, "at least 1"),
            "min_density": (0 <= self.min_density <= 1, "from 0 to 1"),
            "min_lift": (0 <= self.min_lift < math.inf, "finite and at least 0"),
            "slack": (0 <= self.slack < 1, "at least 0 and below 1"),
            "overlap": (0 < self.overlap < 1, "above 0 and below 1"),
            "link": (self.link is None or 0 < self.link < 1, "above 0 and below 1"),
            "min_change": (0 <= self.min_change <= 1, "from 0 to 1"),
            "history": (self.history >= 1, "at least 1"),
        }
        for name, (met, demand) in demands.items():
            if not met:
                raise ValueError(f"story {name} must be {demand}, not {getattr(self, name)!r}")

    @property
    def share_to_link(self) -> float:
        return self.link or self.overlap

    def pair_among(self, available: Collection[Pair]) -> Pair:
        wanted = [self.pair] if self.pair else PAIRS
        for pair in wanted:
            if pair in available:
                return pair
        names = " or ".join(("core", "truss", "nucleus")[r - 1] for r, _ in wanted)
        raise ValueError(f"stories need {names} numbers: maintain them, or change the story pair")

    def bar_to_start(self, r: int) -> Bar:
        k = self.min_k or max(1, min(self.min_size, _PLAIN_CLIQUE) - r)
        return Bar(self.min_size, k, self.min_density, self.min_lift)

    def bar_to_last(self, r: int) -> Bar:
        size, k, density, lift = (least * (1 - self.slack) for least in self.bar_to_start(r))
        return Bar(math.ceil(size), math.floor(k), density, lift)
