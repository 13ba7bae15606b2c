"""What a daemon remembers between its snapshots: which is the newest, and what they still hold.

Making one is `building.snapshot`'s job.
"""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext

import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.checkpoints.progress import Progress
from nucleid.connectors.outputs.announcer import Announcer
from nucleid.connectors.reader.times import moment_of
from nucleid.connectors.snapshots import (
    Manifest,
    NotFoundError,
    Snapshot,
    UnreadableError,
)
from nucleid.connectors.snapshots.queries.erasure import milestone_of
from nucleid.connectors.snapshots.store.own_store import OwnStore
from nucleid.core.base.arrays import Array
from nucleid.core.base.removals import Milestone, Removals
from nucleid.core.stream.lanes.lane import Boundary
from nucleid.core.stream.lanes.tracker import Mark, TrackerCopy
from nucleid.core.stream.window.digest import digest_of
from nucleid.core.witnesses.lower_bounds import Witnesses
from nucleid.daemon.building.plan import SnapshotPlan
from nucleid.daemon.building.snapshot import Seconds, StreamCopy, make_snapshot
from nucleid.daemon.building.warm_up import warm_for_stream
from nucleid.daemon.ingest.desk import Desk
from nucleid.daemon.ingest.erasing import erase_from
from nucleid.daemon.ingest.retention import Retention
from nucleid.daemon.ingest.story_ids import StoryIds
from nucleid.daemon.runtime.memory import release_freed_memory
from nucleid.daemon.runtime.threads import beside
from nucleid.daemon.settings.sections import Settings

log = logging.getLogger(__name__)


class Publisher:
    """`publish` and `find_witnesses` run beside the loop, one at a time, and so do `prune` and
    `erase`.
    """

    def __init__(
        self,
        settings: Settings,
        source: str,
        store: OwnStore,
        announcer: Announcer | None,
        on_snapshot: Callable[[Snapshot], None],
        desk: Desk,
    ) -> None:
        self._desk = desk
        self._storage, self._source, self._store = settings.storage, source, store
        self._graph, self._announcer, self._on_snapshot = settings.graph, announcer, on_snapshot
        self._plan = SnapshotPlan(
            settings.graph.maintain,
            settings.contents,
            settings.stories.rules(),
            settings.stories.story_model,
            settings.storage.erase_within is not None,
        )
        self.retention, self._turn = Retention(settings, store, announcer), threading.Lock()
        self._timed = settings.flow.replay_step is not None
        self._found: tuple[Witnesses, Array] | None = None
        self.newest: Manifest | None = next(reversed(store.manifests()), None)
        self._story_ids = StoryIds(settings.storage.data_dir, store.manifests())
        self.story_events: Counter[str] = Counter()
        self.seconds: Seconds = {}
        """How long each part of the last rebuild took."""

    def has_published(self, mark: Mark, ranks: tuple[int, ...], progress: Progress) -> bool:
        """Whether the newest snapshot is of this very state, and is still whole."""
        newest = self.newest
        if newest is None or newest.counts.get("events") != sum(mark.window.outcomes.values()):
            return False
        window = mark.window.state()
        return (
            newest.counts.get("rejected") == progress.rejected
            and newest.watermark == moment_of(window.watermark)
            and self._plan.within(ranks).made(newest)
            and newest.analyses.get("digest") == digest_of(mark.texts, window)
            and self._desk.is_shown_by(newest)
            and self._is_whole(newest)
        )

    def is_ahead_of(self, boundary: Boundary) -> bool:
        """After a crash the newest snapshot can be, until the stream has been read again."""
        return self.newest is not None and self.newest.counts.get("events", 0) > boundary.events

    def publish(self, copy: TrackerCopy, progress: Progress) -> None:
        with self._turn:
            self._publish(copy, progress)

    def prune(self) -> None:
        with self._turn:
            self._prune()

    def erase(self, removals: Removals, since: Milestone) -> None:
        """Take the removals since that milestone out of the alerts, mutes and snapshots."""
        self._desk.erase(removals, since)
        self.prune()
        for id in [manifest.id for manifest in self._store.manifests()]:
            with self._turn, self._announcer.reading if self._announcer else nullcontext():
                is_newest = self.newest is not None and id == self.newest.id
                erase_from(self._store, id, removals, since, is_newest)
        with self._turn:
            self._store.remove(self._store.unreadable())
            self._store.announce_revisions()
            self._prune()

    def _publish(self, copy: TrackerCopy, progress: Progress) -> None:
        boundary = copy.boundary
        if self.has_published(copy.mark, boundary.ranks, progress):
            self.announce()  # Only this may be owed.
            return
        started = time.monotonic()
        release_freed_memory()  # A rebuild is the peak, so nothing that is free should add to it.
        freezing = [beside(copy.freeze, "freezing")]  # Popped, so that the graph can be freed.
        window = copy.window.state()

        settling: list[Callable[[], None]] = []

        def analysed(draft: Draft) -> None:
            keys = window.removals.since(milestone_of(self.newest))
            if keys and self.newest and self.newest.tables.keys() & {"stories", "alerts"}:
                draft.tables["removals"] = pa.table({"key": pa.array(sorted(keys), pa.int64())})
            settling.append(self._desk.add_to(draft, self.newest))
            self._keep_witnesses(draft)
            self._story_ids.claim(draft.facts)

        def announce(snapshot: Snapshot, seconds: Seconds) -> None:
            self.newest, self.seconds = snapshot.manifest, seconds
            self.story_events.update(self.newest.analyses.get("stories", {}).get("events"))
            settling.pop()()
            self._report(snapshot, boundary, time.monotonic() - started)
            self._on_snapshot(snapshot)
            self.announce()

        self._prune()  # First, for it may be what frees a full disk.
        place = (self._source, progress, window, boundary.batch, digest_of(copy.mark.texts, window))
        ids = self._story_ids.next, self.newest.id if self.newest else 0
        stream = StreamCopy(lambda: freezing.pop().result(), *place, *ids)
        make_snapshot(stream, self._plan.within(boundary.ranks), self._store, analysed, announce)
        self._prune()

    def warm_up(self, is_served: bool) -> None:
        warm_for_stream(self._graph, self._plan, is_served)

    def announce(self) -> None:
        if self._announcer:
            self._announcer.catch_up()

    def find_witnesses(self, copy: TrackerCopy) -> None:
        """Checkpoints hold none, so a start that has nothing new to publish still needs them."""
        if "witnesses" in self._plan.within(copy.boundary.ranks).steps:
            draft = Draft(copy.freeze())
            for step in ("numbers", "witnesses"):
                self._plan.steps[step](draft)
            self._keep_witnesses(draft)
        self.announce()

    def take_witnesses(self) -> tuple[Witnesses, Array] | None:
        """The last rebuild's witnesses, and the edges they were found on, in live ids."""
        found, self._found = self._found, None
        return found

    def _is_whole(self, manifest: Manifest) -> bool:
        try:
            latest = self._store.newest()
            faults = latest.verify() if latest and latest.id == manifest.id else ["it has gone"]
        except (UnreadableError, NotFoundError, OSError) as error:
            faults = [str(error)]
        if faults:
            log.error("the latest snapshot is damaged, so it is published again: %s", faults[0])
        return not faults

    def _keep_witnesses(self, draft: Draft) -> None:
        if draft.witnesses is not None:
            ids = draft.frozen.live_ids
            self._found = draft.witnesses.renumbered(ids), ids[draft.frozen.edges]

    def _prune(self) -> None:
        self.retention.prune()
        # One whose last step had failed is finished by now, and one may have been rewritten.
        self.newest = next(reversed(self._store.manifests()), self.newest)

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
