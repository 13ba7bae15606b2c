"""What a cluster says of the offsets in a topic."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Survey:
    """A topic as the cluster has just described it. An end is the last stable offset."""

    topic: str
    cluster_id: str | None
    topic_id: str | None
    starts: dict[int, int]
    ends: dict[int, int]
    high_watermarks: dict[int, int] = field(default_factory=dict)
    failures: dict[int, Exception] = field(default_factory=dict)
    unseen: frozenset[int] = frozenset()
    """Partitions that exist but have no offsets here, as they failed or were not asked."""

    @property
    def partitions(self) -> set[int]:
        return self.ends.keys() | self.unseen

    def length(self, partition: int) -> int:
        """Not the end: an election can reopen a transaction, which moves that back."""
        return self.high_watermarks.get(partition, self.ends.get(partition, 0))
