"""Saves a checkpoint, in an order of steps that makes a crash at any point safe."""

from collections.abc import Callable, Sequence

from nucleid.connectors.checkpoints.file_format import Checkpoint, Progress
from nucleid.connectors.checkpoints.store import CheckpointStore
from nucleid.connectors.source import Source
from nucleid.core.stream.tracker import TrackerCopy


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

    def save(self, copy: TrackerCopy, progress: Progress) -> None:
        # 1. Output from before this position must be safe, for nothing before it is read again.
        #    A crash here repeats some output.
        for deliver in self._deliver_outputs:
            deliver()
        # 2. State and position become durable in one rename.
        #    A crash before it resumes from the last checkpoint, and one after it from this.
        self.store.save(Checkpoint(self._identity, self._meaning, progress, copy.state()))
        # 3. The consumer group hears of it. A crash here only makes lag tools read high.
        self._source.commit(progress.position)
