"""Remembers every broker that metadata has named, so that no one address has to stay up.

Metadata lists only the brokers that are alive. One that it no longer lists is kept too, as it may
be back when the others have gone.
"""

from typing import Any, NamedTuple
from weakref import WeakValueDictionary

_MOST_ABSENT = 16


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Roster:
    """Several threads use it, so its attributes are replaced and never edited."""

    def __init__(self) -> None:
        self.cluster_id: str | None = None
        self.alive: dict[int, Endpoint] = {}
        self.everyone: dict[int, Endpoint] = {}
        """By broker id, the most recently named first."""

    def is_foreign(self, metadata: Any) -> bool:
        return bool(self.cluster_id and metadata.cluster_id not in (None, "", self.cluster_id))

    def learn(self, metadata: Any) -> None:
        alive = {each.node_id: Endpoint(each.host, each.port) for each in metadata.brokers}
        known = {} if self.is_foreign(metadata) else self.everyone
        absent = [(node, where) for node, where in known.items() if node not in alive]
        self.alive, self.everyone = alive, alive | dict(absent[:_MOST_ABSENT])
        self.cluster_id = metadata.cluster_id


_ROSTERS: WeakValueDictionary[frozenset[str], Roster] = WeakValueDictionary()


def roster_of(servers: tuple[str, ...]) -> Roster:
    """Shared, because a sink may send its first record long after these addresses have died."""
    return _ROSTERS.setdefault(frozenset(servers), Roster())
