"""The one thread that writes the numbers: take a batch, apply it, and start what is due.

Checkpoints and snapshots are made beside it, each from a copy taken between two batches. A crash
at any point is safe because of the order of the steps in `_tend`, `_finish` and `Saver.save`.
"""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final

from nucleid.connectors.checkpoints.file_format import Progress
from nucleid.connectors.errors import TemporaryError, UserError
from nucleid.connectors.outputs.dead_letters import DeadLetters
from nucleid.connectors.source import Sink, Source
from nucleid.core.base.events import Events
from nucleid.core.stream.tracker import Tracker, TrackerCopy
from nucleid.daemon.ingest.intake import Delivery, Intake
from nucleid.daemon.ingest.meters import Meters
from nucleid.daemon.ingest.periodic_job import PeriodicJob
from nucleid.daemon.ingest.publisher import Publisher
from nucleid.daemon.ingest.saver import Saver
from nucleid.daemon.runtime.format_watch import FormatWatch
from nucleid.daemon.runtime.logs import RejectLog
from nucleid.daemon.runtime.memory import MemoryBudget
from nucleid.daemon.settings.sections import Settings, microseconds

log = logging.getLogger(__name__)

_TICK: Final = 0.05
_SECONDS_BETWEEN_CHECKS: Final = 0.5


@dataclass(frozen=True)
class Parts:
    source: Source
    intake: Intake
    tracker: Tracker
    memory: MemoryBudget
    dead_letters: DeadLetters
    saver: Saver
    publisher: Publisher
    meters: Meters
    sinks: Sequence[Sink] = ()


class Loop:
    """Other threads may read its public attributes."""

    def __init__(self, settings: Settings, parts: Parts, progress: Progress) -> None:
        self._flow, self._storage = settings.flow, settings.storage
        self.parts, self.progress = parts, progress
        self.checkpoints = PeriodicJob(
            "checkpoint", self._storage.checkpoint_every, parts.meters.checkpoint
        )
        self.snapshots = PeriodicJob(
            "snapshot", self._storage.snapshot_every, parts.meters.snapshot
        )
        self.format_watch = FormatWatch()
        self.heartbeat = time.monotonic()
        self._reject_log = RejectLog()
        self._resumable = parts.source.identity != "stdin"
        self._last_event = time.monotonic(), parts.tracker.window.watermark
        self._last_check = 0.0
        self._caught_up = self._ended = False

    @property
    def lag(self) -> dict[str, int]:
        if not self._resumable:
            applied = self.progress.records
            return {"stdin": self.parts.intake.records - applied}
        return self.parts.source.lag(self.progress.position)

    def run(self, should_stop: Callable[[], bool]) -> None:
        """Return after a last checkpoint and snapshot. An exception leaves the older ones."""
        intake = self.parts.intake
        self._resume_publishing()
        while not should_stop() and not (self._flow.exit_at_end and intake.exhausted):
            if delivery := intake.take(_TICK):
                self._apply(delivery)
            self._tend()
        at_end = intake.exhausted
        intake.stop_reading()
        while not self._resumable and not intake.exhausted:  # What was read cannot be read again.
            if delivery := intake.take(_TICK):
                self._apply(delivery)
        self._reject_log.flush()
        if at_end and self._flow.exit_at_end:
            self.format_watch.check_at_end(self.progress.records, self.progress.rejected)
        self._finish(at_end)

    def _apply(self, delivery: Delivery) -> None:
        if delivery.events:
            self._apply_events(delivery.events)
            self._last_event = time.monotonic(), self.parts.tracker.window.watermark
        if delivery.rejects:
            self._reject_log.add(delivery.rejects)
            self.parts.dead_letters.add(delivery.rejects)
        self.format_watch.add(delivery.records, delivery.rejects, delivery.events.passed_over)
        self.progress = delivery.advanced(self.progress)
        self.checkpoints.note_change()
        if delivery.ends_step:
            self._publish_now(skip_if_ahead=True)
            if self.snapshots.trouble:  # Going on would leave a hole in the backtest.
                raise self.snapshots.trouble_kind(self.snapshots.trouble)

    def _apply_events(self, events: Events) -> None:
        started, posts = time.monotonic(), self.parts.tracker.window.posts
        changes, crowded_out = posts.changes, posts.crowded_out
        report = self.parts.tracker.apply(events)
        self.parts.meters.batch(len(events), report, time.monotonic() - started)
        if report.removed or report.added or posts.changes != changes:
            self.snapshots.note_change()
        if posts.crowded_out and not crowded_out:
            log.warning(
                "there are more than %s posts, so stories now come from the latest alone: "
                "shorten --window, or raise --max-posts",
                f"{len(posts):,}",
            )

    def _tend(self) -> None:
        """Between two batches: the only moment at which state and position agree."""
        now = self.heartbeat = time.monotonic()

        # 1. Learn how the running jobs ended. One that failed is due again.
        #    Nothing is written here, so a crash resumes from the last checkpoint.
        self.checkpoints.collect()
        self.snapshots.collect()
        if not self.snapshots.busy and (found := self.parts.publisher.take_witnesses()):
            self.parts.tracker.adopt(*found)

        # 2. Check the memory, and act on a source that has ended or gone quiet.
        if now - self._last_check > _SECONDS_BETWEEN_CHECKS:
            self._last_check = now
            self.parts.memory.check_resident()
            self._notice_quiet(now)

        periodic = self._flow.replay_step is None or self.snapshots.trouble is not None
        publishing = self.snapshots.due and periodic and not self._is_behind()
        if not self.checkpoints.due and not publishing:
            return

        # 3. Copy the state once, for both jobs. The stream waits for nothing else.
        copy = self._copy()

        # 4. Start the checkpoint. A crash before it is whole leaves the one before, and the
        #    events since that one are read again.
        if self.checkpoints.due:
            self._start_checkpoint(copy)

        # 5. Start the snapshot. A crash can leave it ahead of the last checkpoint. The next
        #    start then publishes none until it has read that far: see `_is_behind`.
        if publishing:
            self._start_snapshot(copy)

    def _notice_quiet(self, now: float) -> None:
        lag, source = self.lag, self.parts.source
        behind = any(lag.values()) if lag else not self.parts.intake.exhausted
        if self._flow.exit_at_end or behind or source.trouble():
            self._last_event = now, self.parts.tracker.window.watermark  # An outage is no silence.
            return
        if not self._caught_up and self.progress.records:
            self._caught_up = True
            self.snapshots.hasten()  # Nobody should wait a whole period for their first one.
        if self.parts.intake.exhausted and not self._ended:
            self._ended = True
            log.info("the source has ended; still serving until stopped")
            self._reject_log.flush()
            self.checkpoints.hasten()
            self._publish_now(skip_if_ahead=False)
        since, watermark = self._last_event
        idle, window = self._flow.advance_when_idle, self.parts.tracker.window
        if idle and now - since >= idle and (window.pair_count or len(window.posts)):
            window.advance(watermark + microseconds(now - since))
            self._apply_events(Events())
            self.checkpoints.note_change()

    def _resume_publishing(self) -> None:
        publisher, tracker = self.parts.publisher, self.parts.tracker
        if not publisher.has_published(tracker.boundary, self.progress):
            self.snapshots.note_change()
        elif not self._flow.exit_at_end:
            copy = self._copy()
            self.snapshots.start(lambda: publisher.find_witnesses(copy))

    def _is_behind(self) -> bool:
        """Snapshots never go back in the stream. Its end counts, for a topic can lose records."""
        rereading = self._resumable and not self._caught_up
        return rereading and self.parts.publisher.is_ahead_of(self.parts.tracker.boundary)

    def _copy(self) -> TrackerCopy:
        with self.parts.meters.pause.time():
            return self.parts.tracker.copy()

    def _start_checkpoint(self, copy: TrackerCopy) -> None:
        progress, save = self.progress, self.parts.saver.save
        self.checkpoints.start(lambda: save(copy, progress))

    def _start_snapshot(self, copy: TrackerCopy) -> None:
        boundary, progress, publisher = (
            self.parts.tracker.boundary,
            self.progress,
            self.parts.publisher,
        )
        if publisher.has_published(boundary, progress):  # Only its announcement is still owed.
            self.snapshots.start(publisher.announce)
        else:
            self.snapshots.start(lambda: publisher.publish(copy, boundary, progress))

    def _wait_for(self, job: PeriodicJob) -> None:
        while job.busy:
            self.heartbeat = time.monotonic()
            job.collect(_TICK)
            if job is self.snapshots:
                self.parts.memory.check_resident()

    def _publish_now(self, *, skip_if_ahead: bool) -> None:
        self._wait_for(self.snapshots)
        if not (skip_if_ahead and self._is_behind()):
            self._start_snapshot(self._copy())
            self._wait_for(self.snapshots)

    def _finish(self, at_end: bool) -> None:
        """The last commit. The checkpoint comes as early as it can, as time may run out."""
        # 1. With --publish, the snapshot goes first: a checkpoint must not pass output that is
        #    owed. A crash here reads the last events again, and may announce them twice.
        if self._storage.publish:
            self._publish_now(skip_if_ahead=not at_end)

        # 2. Let a running checkpoint end, and write one of the final state.
        #    A crash after this loses nothing, even from standard input.
        self._wait_for(self.checkpoints)
        self._start_checkpoint(self._copy())
        self._wait_for(self.checkpoints)

        # 3. Without --publish, the snapshot goes now.
        #    After a crash here, the next start publishes it from the checkpoint.
        if not self._storage.publish and not self.checkpoints.trouble:
            self._publish_now(skip_if_ahead=not at_end)

        # 4. Exit with a failure unless both are safe.
        jobs = self.checkpoints, self.snapshots
        if troubles := {job.trouble: job.trouble_kind for job in jobs if job.trouble}:
            kind = UserError if UserError in troubles.values() else TemporaryError
            raise kind("; and ".join(troubles))
