"""What a replica last saw of its store, so that no query has to list it.

On an object store a listing is slow and is paid for, and it fails whenever the store is away.
"""

from datetime import datetime

from nucleid.connectors.snapshots import Manifest, Snapshot, SnapshotStore
from nucleid.connectors.snapshots.store.store import Clock, last_at
from nucleid.daemon.api.ports import UnavailableError


class FollowedStore:
    """Implements `Snapshots`. The replica's thread sets the attributes, and any may read them."""

    def __init__(self, store: SnapshotStore) -> None:
        self._store = store
        self.serving: Snapshot | None = None
        self.listed: list[Manifest] = []
        self.trouble: str | None = None

    def newest(self) -> Snapshot | None:
        if self.serving is None and self.trouble:
            raise UnavailableError(self.trouble)
        return self.serving

    def get(self, id: int) -> Snapshot:
        """One that was just announced is found even before the replica has seen it."""
        serving = self.serving
        return serving if serving and serving.id == id else self._store.get(id)

    def at(self, time: datetime, by: Clock = "created") -> Snapshot:
        return self.get(last_at(self.listed, time, by).id)

    def manifests(self) -> list[Manifest]:
        return self.listed
