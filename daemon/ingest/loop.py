"""The one thread that writes the numbers: take a batch, apply it, and start what is due.

Checkpoints and snapshots are made beside it, each from a copy taken between two batches. A crash
at any point is safe because of the order of the steps in `_tend`, `_finish` and `Saver.save`.
"""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

from nucleid.connectors.checkpoints.file_format import Progress
from nucleid.connectors.errors import TemporaryError, UserError
from nucleid.connectors.outputs.dead_letters import DeadLetters
from nucleid.connectors.source import Sink, Source
from nucleid.core.base.events import Events
from nucleid.core.stream.tracker import Tracker, TrackerCopy
from nucleid.core.stream.window import NetChanges
from nucleid.daemon.ingest.intake import Delivery, Intake
from nucleid.daemon.ingest.meters import Meters
from nucleid.daemon.ingest.periodic_job import PeriodicJob
from nucleid.daemon.ingest.publisher import Publisher
from nucleid.daemon.ingest.saver import Saver
from nucleid.daemon.ingest.shedding import Shedder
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


class _Admitted(NamedTuple):
    delivery: Delivery
    changes: NetChanges | None
    letters: list[bytes]
    started: float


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
        self._admitted = progress
        """What the window holds. `progress` follows once the numbers do."""
        self._shedder = Shedder(parts.tracker, parts.memory, self._flow.sheds)
        self._reject_log = RejectLog()
        self._resumable = parts.source.identity != "stdin"
        self._last_event = time.monotonic(), parts.tracker.window.watermark
        self._last_check = 0.0
        self._post_changes = parts.tracker.window.posts.changes
        self._caught_up = self._ended = self._is_crowded = False

    @property
    def lag(self) -> dict[str, int]:
        if not self._resumable:
            applied = self.progress.records
            return {"stdin": self.parts.intake.records - applied}
        return self.parts.source.lag(self.progress.position)

    @property
    def would_lose_records(self) -> bool:
        """Whether a pipe has given records that are in no checkpoint."""
        is_saved = self.parts.intake.exhausted and self.parts.saver.saved == self._admitted
        return not self._resumable and not is_saved

    def run(self, should_stop: Callable[[], bool]) -> None:
        """Return after a last checkpoint and snapshot. An exception leaves the older ones."""
        try:
            self._run(should_stop)
        except MemoryError:
            self._shedder.name_heaviest()
            raise

    def save_what_was_taken(self) -> None:
        """Called by another thread just before an exit. The loop never runs again after it."""
        parts = self.parts
        parts.tracker.admission.acquire()
        parts.intake.stop_reading()
        while not parts.intake.exhausted:
            self._admit()
        parts.dead_letters.flush_file()
        parts.saver.save_last(parts.tracker.state_without_numbers(), self._admitted)

    def _run(self, should_stop: Callable[[], bool]) -> None:
        intake = self.parts.intake
        self._resume_publishing()
        while not should_stop() and not (self._flow.exit_at_end and intake.exhausted):
            self._apply_next()
            self._tend()
        at_end = intake.exhausted
        intake.stop_reading()
        while not self._resumable and not intake.exhausted:  # What was read cannot be read again.
            self._apply_next()
        self._reject_log.flush()
        if at_end and self._flow.exit_at_end:
            self.format_watch.check_at_end(self.progress.records, self.progress.rejected)
        self._finish(at_end)

    def _admit(self) -> _Admitted | None:
        """Take the next delivery into the window. It is never found half done."""
        parts = self.parts
        with parts.tracker.admission:
            if not (delivery := parts.intake.take(_TICK)):
                return None
            started, events = time.monotonic(), delivery.events
            self._shedder.note_records(events.heavy)
            changes = parts.tracker.admit(events) if events else None
            letters = parts.dead_letters.keep(delivery.rejects) if delivery.rejects else []
            self._admitted = delivery.advanced(self._admitted)
            return _Admitted(delivery, changes, letters, started)

    def _apply_next(self) -> None:
        if not (admitted := self._admit()):
            return
        delivery, changes, letters, started = admitted
        if changes:
            self._follow(changes, len(delivery.events), started)
            self._last_event = time.monotonic(), self.parts.tracker.window.watermark
        if delivery.rejects:
            self._reject_log.add(delivery.rejects)
            self.parts.dead_letters.send(delivery.rejects, letters)
        self.format_watch.add(delivery.records, delivery.rejects, delivery.events.passed_over)
        self.progress = delivery.advanced(self.progress)
        self.checkpoints.note_change()
        if delivery.ends_step:
            self._shedder.try_to_resume()
            self._publish_now(skip_if_ahead=True)
            if self.snapshots.trouble:  # Going on would leave a hole in the backtest.
                raise self.snapshots.trouble_kind(self.snapshots.trouble)

    def _follow(self, changes: NetChanges, events: int, started: float) -> None:
        report, posts = self.parts.tracker.follow(changes), self.parts.tracker.window.posts
        self.parts.meters.batch(events, report, time.monotonic() - started)
        if report.removed or report.added or posts.changes != self._post_changes:
            self._post_changes = posts.changes
            self.snapshots.note_change()
        if posts.crowded_out and not self._is_crowded:
            self._is_crowded = True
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
            self._check_memory()
            self._notice_quiet(now)
            self._shedder.try_to_resume()
        if self._shedder.report():  # The latest snapshot should say so soon.
            self.snapshots.note_change()
            self.snapshots.hasten()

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

    def _check_memory(self) -> None:
        self._shedder.check_resident(self.checkpoints.busy or self.snapshots.busy)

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
            self._follow(self.parts.tracker.admit(Events()), 0, now)
            self.checkpoints.note_change()

    def _resume_publishing(self) -> None:
        publisher, copy, boundary = self.parts.publisher, self._copy(), self.parts.tracker.boundary
        if not publisher.has_published(copy, boundary, self.progress):
            self.snapshots.note_change()
        elif not self._flow.exit_at_end:
            self.snapshots.start(lambda: publisher.find_witnesses(copy, boundary))

    def _is_behind(self) -> bool:
        """Snapshots never go back in the stream. Its end counts, for a topic can lose records."""
        rereading = self._resumable and not self._caught_up
        return rereading and self.parts.publisher.is_ahead_of(self.parts.tracker.boundary)

    def _copy(self) -> TrackerCopy:
        with self.parts.tracker.admission, self.parts.meters.pause.time():
            return self.parts.tracker.copy()

    def _start_checkpoint(self, copy: TrackerCopy) -> None:
        progress, save = self.progress, self.parts.saver.save
        self.checkpoints.start(lambda: save(copy, progress))

    def _start_snapshot(self, copy: TrackerCopy) -> None:
        boundary, progress = self.parts.tracker.boundary, self.progress
        self.snapshots.start(lambda: self.parts.publisher.publish(copy, boundary, progress))

    def _wait_for(self, job: PeriodicJob) -> None:
        while job.busy:
            self.heartbeat = time.monotonic()
            job.collect(_TICK)
            if job is self.snapshots:
                self._check_memory()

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
