"""Rewrites any input as Parquet that Spark can read, which is called *staging*.

Our own readers do it, so that an input means the same on Spark as anywhere else.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final
from uuid import uuid4

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nucleid.connectors.source import Batch, Reject
from nucleid.core.base.events import NO_TIME, REMOVE, REMOVE_ALL, REMOVE_DIRECTED, REMOVE_VERTEX

EVENTS: Final = "events"
EVENT_COLUMNS: Final = "serial long, op byte, u string, v string, time long"

_SCHEMA: Final = pa.schema(
    {"serial": pa.int64(), "op": pa.int8(), "u": pa.string(), "v": pa.string(), "time": pa.int64()}
)
_REJECTS_KEPT: Final = 100


@dataclass
class Tally:
    """What has been staged."""

    records: int = 0
    rejected: int = 0
    events: int = 0
    removals: int = 0
    vertex_removals: int = 0
    watermark: int = NO_TIME
    first_rejects: list[Reject] = field(default_factory=list)

    @classmethod
    def of(cls, batch: Batch) -> "Tally":
        ops, times = batch.events.ops, batch.events.times
        return cls(
            records=batch.records,
            rejected=len(batch.rejects),
            events=len(ops),
            removals=ops.count(REMOVE) + ops.count(REMOVE_DIRECTED),
            vertex_removals=ops.count(REMOVE_VERTEX) + ops.count(REMOVE_ALL),
            watermark=max(times, default=NO_TIME),
            first_rejects=batch.rejects[:_REJECTS_KEPT],
        )

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(
            records=self.records + later.records,
            rejected=self.rejected + later.rejected,
            events=self.events + later.events,
            removals=self.removals + later.removals,
            vertex_removals=self.vertex_removals + later.vertex_removals,
            watermark=max(self.watermark, later.watermark),
            first_rejects=(self.first_rejects + later.first_rejects)[:_REJECTS_KEPT],
        )


def stage(batches: Iterable[Batch], scratch: Path, first_serial: int = 0) -> Tally:
    """Write one file of events, a batch at a time. Serials give their order across files."""
    tally = Tally()
    with (
        appearing(scratch / EVENTS / f"{first_serial}.parquet") as draft,
        pq.ParquetWriter(draft, _SCHEMA, compression="zstd") as writer,
    ):
        for batch in batches:
            if events := batch.events:
                serials = first_serial + tally.events + np.arange(len(events))
                columns = [serials, events.ops, [*events.us], [*events.vs], events.times]
                writer.write_table(pa.table(columns, _SCHEMA.names).cast(_SCHEMA))
            tally += Tally.of(batch)
    return tally


@contextmanager
def appearing(path: Path) -> Iterator[Path]:
    """Spark may run a task twice, even at once, so each attempt drafts under a hidden name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}{path.suffix}")
    yield draft
    draft.replace(path)
