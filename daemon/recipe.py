"""What a snapshot holds, and making it from a frozen graph."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from nucleid.connectors.checkpoint_file import Progress
from nucleid.connectors.snapshots import Facts, Manifest, Snapshot, SnapshotStore
from nucleid.connectors.tables.draft import Draft
from nucleid.connectors.tables.forests import add_forests
from nucleid.connectors.tables.numbers import add_numbers
from nucleid.core.decompositions import NAMES
from nucleid.core.events import NO_TIME
from nucleid.core.static.frozen import FrozenGraph
from nucleid.core.witnesses import Witnesses
from nucleid.daemon.settings import Contents


def moment_of(watermark: int) -> datetime | None:
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    return None if watermark == NO_TIME else epoch + timedelta(microseconds=watermark)


@dataclass
class Rebuild:
    draft: Draft
    watermark: int = NO_TIME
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


class Recipe:
    def __init__(self, ranks: tuple[int, ...], contents: Contents, one_off: bool = False) -> None:
        self.ranks = ranks

    def made(self, manifest: Manifest) -> bool:
        return manifest.maintain == tuple(NAMES[r] for r in self.ranks)

    def rebuild(self, frozen: FrozenGraph, watermark: int, previous: Snapshot | None) -> Rebuild:
        rebuild = Rebuild(Draft(frozen), watermark)
        with rebuild.timed("numbers"):
            add_numbers(rebuild.draft)
        add_forests(rebuild.draft, [(r, r + 1) for r in self.ranks])
        return rebuild

    def rebuild_witnesses(self, frozen: FrozenGraph) -> Rebuild:
        return Rebuild(Draft(frozen))
