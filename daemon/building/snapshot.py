"""One rebuild: the tables and facts of a snapshot, and what its steps hand to each other."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.checkpoints.file_format import Progress
from nucleid.connectors.snapshots import Facts, Snapshot, SnapshotStore
from nucleid.core.base.decompositions import NAMES
from nucleid.core.base.events import NO_TIME
from nucleid.core.forests.forest import Forest
from nucleid.core.witnesses.lower_bounds import Witnesses


def moment_of(watermark: int) -> datetime | None:
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    return None if watermark == NO_TIME else epoch + timedelta(microseconds=watermark)


@dataclass
class Rebuild:
    draft: Draft
    watermark: int = NO_TIME
    previous: Snapshot | None = None
    """The last snapshot with stories, whose ids go on."""
    forests: dict[tuple[int, int], Forest] = field(default_factory=dict)
    witnesses: Witnesses | None = None
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def timed(self, part: str) -> Iterator[None]:
        started = time.monotonic()
        yield
        self.seconds[part] = time.monotonic() - started

    def publish(
        self,
        store: SnapshotStore,
        source: str,
        progress: Progress,
        outcomes: dict[str, int],
        batches: int = 1,
    ) -> Snapshot:
        frozen = self.draft.frozen
        sizes = {"vertices": len(frozen.names), "edges": len(frozen.edges)}
        if frozen.triangles is not None:
            sizes["triangles"] = len(frozen.triangles)
        counts = {
            "batches": batches,
            "records": progress.records,
            "rejected": progress.rejected,
            "events": sum(outcomes.values()),
        }
        facts = Facts(
            source=source,
            position=progress.position,
            watermark=moment_of(self.watermark),
            counts=sizes | counts | outcomes,
            maintain=tuple(NAMES[r] for r in sorted(frozen.numbers)),
            analyses=self.draft.facts,
        )
        with self.timed("writing"):
            return store.publish(self.draft.tables, facts)
