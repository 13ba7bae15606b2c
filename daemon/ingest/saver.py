"""Saves a checkpoint, in an order of steps that makes a crash at any point safe."""

import threading
from collections.abc import Callable, Sequence

from nucleid.connectors.checkpoints.file_format import Checkpoint, Progress
from nucleid.connectors.checkpoints.store import CheckpointStore
from nucleid.connectors.source import Source
from nucleid.core.stream.tracker import TrackerCopy, TrackerState


class Saver:
    def __init__(
        self,
        store: CheckpointStore,
        source: Source,
        start: Checkpoint,
        deliver_outputs: Sequence[Callable[[], None]],
    ) -> None:
        self.store, self._source, self._deliver_outputs = store, source, deliver_outputs
        self._identity, self._meaning = start.source, start.meaning
        self._writing = threading.Lock()
        self.saved = start.progress

    def save(self, copy: TrackerCopy, progress: Progress) -> None:
        # 1. Output from before this position must be safe, for nothing before it is read again.
        #    A crash here repeats some output.
        for deliver in self._deliver_outputs:
            deliver()
        # 2. State and position become durable in one rename.
        #    A crash before it resumes from the last checkpoint, and one after it from this.
        checkpoint = Checkpoint(self._identity, self._meaning, progress, copy.state())
        with self._writing:
            self.store.save(checkpoint)
            self.saved = progress
        # 3. The consumer group hears of it. A crash here only makes lag tools read high.
        self._source.commit(progress.position)

    def save_last(self, state: TrackerState, progress: Progress) -> None:
        """Just before an exit. The lock is kept, so that no older state is saved after this one."""
        self._writing.acquire()
        self.store.save(Checkpoint(self._identity, self._meaning, progress, state))
