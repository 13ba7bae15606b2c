"""From a copy of the live state to a published snapshot."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from typing import Final

from nucleid.connectors.checkpoints.file_format import Progress
from nucleid.connectors.outputs.announcer import Announcer
from nucleid.connectors.snapshots import Manifest, Snapshot, SnapshotStore, UnreadableError
from nucleid.core.base.arrays import Array
from nucleid.core.frozen.graph import FrozenGraph, freeze
from nucleid.core.stream.tracker import Boundary, TrackerCopy
from nucleid.core.witnesses.lower_bounds import Witnesses
from nucleid.daemon.building.plan import Recipe
from nucleid.daemon.building.snapshot import Rebuild, moment_of
from nucleid.daemon.runtime.memory import release_freed_memory
from nucleid.daemon.settings.sections import Settings

log = logging.getLogger(__name__)

_KEPT_SNAPSHOTS: Final = 20


class Publisher:
    """`publish` and `find_witnesses` run beside the loop, one at a time."""

    def __init__(
        self,
        settings: Settings,
        source: str,
        store: SnapshotStore,
        announcer: Announcer | None,
        on_snapshot: Callable[[Snapshot], None],
    ) -> None:
        self._storage, self._source, self._store = settings.storage, source, store
        self._announcer, self._on_snapshot = announcer, on_snapshot
        self._recipe = Recipe(settings.graph.maintain, settings.contents, settings.stories.rules())
        self._keep = settings.storage.keep_snapshots
        if self._keep is None and settings.flow.replay_step is None:
            self._keep = _KEPT_SNAPSHOTS
        self._timed = settings.flow.replay_step is not None
        self._found: tuple[Witnesses, Array] | None = None
        self.newest: Manifest | None = next(reversed(store.manifests()), None)
        self.story_events: Counter[str] = Counter()
        self.seconds: dict[str, float] = {}
        """How long each part of the last rebuild took."""

    def has_published(self, boundary: Boundary, progress: Progress) -> bool:
        newest = self.newest
        return (
            newest is not None
            and newest.counts.get("events") == boundary.events
            and newest.counts.get("edges") == boundary.edges
            and newest.counts.get("rejected") == progress.rejected
            and newest.watermark == moment_of(boundary.watermark)
            and self._recipe.made(newest)
        )

    def is_ahead_of(self, boundary: Boundary) -> bool:
        """After a crash the newest snapshot can be, until the stream has been read again."""
        return self.newest is not None and self.newest.counts.get("events", 0) > boundary.events

    def publish(self, copy: TrackerCopy, boundary: Boundary, progress: Progress) -> None:
        started = time.monotonic()
        self._prune()  # First, for it may be what frees a full disk.
        rebuild = self._recipe.rebuild(_frozen(copy), boundary.watermark, self._previous())
        self._offer(rebuild)
        snapshot = rebuild.publish(
            self._store, self._source, progress, boundary.outcomes, boundary.batch
        )
        self.newest, self.seconds = snapshot.manifest, rebuild.seconds
        self.story_events.update(rebuild.draft.facts.get("stories", {}).get("events"))
        self._report(snapshot, boundary, time.monotonic() - started)
        del rebuild
        release_freed_memory()
        self._on_snapshot(snapshot)
        self.announce()
        self._prune()

    def announce(self) -> None:
        if self._announcer:
            self._announcer.catch_up()

    def find_witnesses(self, copy: TrackerCopy) -> None:
        """Checkpoints hold none, so a start that has nothing new to publish still needs them."""
        self._offer(self._recipe.rebuild_witnesses(_frozen(copy)))
        self.announce()

    def take_witnesses(self) -> tuple[Witnesses, Array] | None:
        """The last rebuild's witnesses, and the edges they were found on, in live ids."""
        found, self._found = self._found, None
        return found

    def _offer(self, rebuild: Rebuild) -> None:
        if rebuild.witnesses is not None:
            frozen = rebuild.draft.frozen
            ids = frozen.live_ids
            self._found = rebuild.witnesses.renumbered(ids), ids[frozen.edges]

    def _previous(self) -> Snapshot | None:
        for manifest in reversed(self._store.manifests()):
            try:
                if "stories" in manifest.tables:
                    snapshot = self._store.get(manifest.id)
                    snapshot.table("stories")
                    return snapshot
            except UnreadableError as error:
                log.error("stories go on from an older snapshot: %s", error)
        return None

    def _prune(self) -> None:
        keep, age = self._keep, self._storage.snapshot_max_age
        if self._announcer and self.newest:
            needed = self.newest.id - self._announcer.oldest_needed + 1
            if needed > 1:
                keep, age = keep and max(keep, needed), None
        max_age = None if age is None else timedelta(seconds=age)
        self._store.prune(keep, max_age, grace=timedelta(seconds=self._storage.snapshot_grace))

    def _report(self, snapshot: Snapshot, boundary: Boundary, seconds: float) -> None:
        log.info(
            "published snapshot %d in %.1f s: %s vertices and %s edges after %s events",
            snapshot.id,
            seconds,
            *(f"{count:,}" for count in (boundary.vertices, boundary.edges, boundary.events)),
        )
        if seconds > max(self._storage.snapshot_every, 1) and not self._timed:
            slowest = max(self.seconds, key=self.seconds.__getitem__)
            log.warning(
                "snapshots take longer than --snapshot-every, and %s took the most, %.1f s: "
                "choose less with --analyses or --pair, or a longer --snapshot-every",
                slowest,
                self.seconds[slowest],
            )


def _frozen(copy: TrackerCopy) -> FrozenGraph:
    return freeze(copy.texts, copy.graph.state())
