"""A place in a topic, and whether the topic still continues from it.

As a `Position`, which checkpoints keep:

    {"cluster_id": "…", "topic_id": "…", "offsets": {"0": 42}, "marks": {"0": [41, 3735928559]}}

`offsets` holds the next offset of every partition. `marks` holds the offset and fingerprint of
the last record read from each. An id that the broker does not give is left out.

These keys are there only where they apply, and a position without them still resumes:

    "epochs": {"0": [[3, 0], [5, 40]]}   the latest leader epochs read, each with its first offset
    "complete_at": 1766188800000         all that a compacted topic held at this time (ms) was read
    "flaws": ["partial_start"]           lasting reasons to doubt the graph
    "origin": {"from": "newest", ...}    where a first run began, unless at the oldest record
    "debezium": "deletes"                what its changes have shown; see `Changes.shown`
    "mapping": {"u": "payer", ...}       what its records mean; empty until they have shown it
"""

import logging
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.batches import Record
from nucleid.connectors.kafka.client.epochs import Epoch, EpochEnd, History, agreed_until, before
from nucleid.connectors.kafka.client.survey import Survey
from nucleid.connectors.kafka.starts import Origin
from nucleid.connectors.reader.apply.changes import Shown
from nucleid.connectors.source import Caution, Position

log = logging.getLogger(__name__)

RecordAt = Callable[[int, int], Record | None]
"""Fetches the record at a partition and offset, or gives None if it is gone."""

_START_OVER = "use an empty --data-dir to read it from its start"


class Bookmark(NamedTuple):
    offset: int
    fingerprint: int

    @classmethod
    def of(cls, record: Record) -> "Bookmark":
        timestamp, offset, _, key, value = record
        content = b"%d %d %b%b" % (timestamp, len(key or b""), key or b"", value or b"")
        return cls(offset, zlib.crc32(content))


class _Cut(NamedTuple):
    """A log that no longer holds all that was read from it."""

    offset: int
    is_exact: bool
    """Otherwise the logs may part earlier than `offset`."""


@dataclass(slots=True)
class Cursor:
    cluster_id: str | None = None
    topic_id: str | None = None
    offsets: dict[int, int] = field(default_factory=dict)
    marks: dict[int, Bookmark] = field(default_factory=dict)
    epochs: dict[int, History] = field(default_factory=dict)
    complete_at: int | None = None
    flaws: set[Caution] = field(default_factory=set)
    origin: Origin | None = None
    debezium: Shown = None
    mapping: Position | None = None

    @classmethod
    def at(cls, position: Position) -> "Cursor":
        return cls(
            position.get("cluster_id"),
            position.get("topic_id"),
            offsets_of(position),
            {int(part): Bookmark(*mark) for part, mark in position.get("marks", {}).items()},
            {
                int(partition): tuple(Epoch(*epoch) for epoch in history)
                for partition, history in position.get("epochs", {}).items()
            },
            position.get("complete_at"),
            set(position.get("flaws", ())),
            position.get("origin"),
            position.get("debezium"),
            position.get("mapping"),
        )

    def position(self) -> Position:
        optional = {
            "cluster_id": self.cluster_id,
            "topic_id": self.topic_id,
            "epochs": {str(p): list(map(list, each)) for p, each in self.epochs.items() if each},
            "complete_at": self.complete_at,
            "flaws": sorted(self.flaws),
            "origin": self.origin,
            "debezium": self.debezium,
        }
        return {
            **{name: value for name, value in optional.items() if value},
            **({} if self.mapping is None else {"mapping": self.mapping}),
            "offsets": {str(partition): offset for partition, offset in self.offsets.items()},
            "marks": {str(partition): list(mark) for partition, mark in self.marks.items()},
        }

    def resume(
        self,
        survey: Survey,
        record_at: RecordAt,
        epoch_end: EpochEnd = lambda *_: None,
        *,
        accept_loss: bool,
    ) -> None:
        """Move to where reading goes on in every partition, or raise `UserError`."""
        self.require_same_topic(survey)
        cuts = {p: cut for p in self.offsets if (cut := self._cut(p, survey, record_at, epoch_end))}
        if cuts:
            self._accept_truncation(cuts, survey, accept_loss)
        # On a first run nothing is missed by starting at the oldest record that is kept.
        chosen = offsets_of(self.origin or {})
        first = {
            p: max(at, min(chosen.get(p, 0), survey.length(p))) for p, at in survey.starts.items()
        }
        offsets = dict.fromkeys(survey.starts, 0) | self.offsets if self.offsets else first
        lost = {p: start - offsets[p] for p, start in survey.starts.items() if start > offsets[p]}
        if lost:
            _accept_expiry(lost, survey.topic, accept_loss)
            self.flaws.add("lost_records")
        self.offsets = {p: max(offsets[p], start) for p, start in survey.starts.items()}
        self.cluster_id = survey.cluster_id or self.cluster_id
        self.topic_id = survey.topic_id or self.topic_id

    def require_same_topic(self, survey: Survey) -> None:
        if _differ(self.cluster_id, survey.cluster_id):
            raise UserError(
                f"topic {survey.topic} was read from Kafka cluster {self.cluster_id}, but this is "
                f"cluster {survey.cluster_id}: go back to that cluster, or {_START_OVER}"
            )
        if _differ(self.topic_id, survey.topic_id):
            raise made_again(survey.topic, "its id has changed")
        partitions = survey.partitions
        for partition, offset in self.offsets.items():
            if offset and partition not in partitions:
                raise made_again(survey.topic, f"partition {partition} is gone")

    def _cut(
        self, partition: int, survey: Survey, record_at: RecordAt, epoch_end: EpochEnd
    ) -> _Cut | None:
        offset, end = self.offsets[partition], survey.length(partition)
        if not offset:
            return None
        agreed = agreed_until(partition, self.epochs.get(partition, ()), offset, epoch_end)
        if agreed is not None and agreed < offset:
            return _Cut(agreed, is_exact=True)
        if end < offset:
            return _Cut(end, is_exact=False)
        if agreed is not None and self.topic_id and survey.topic_id:
            return None  # That is proof enough, and a quota may make a fetch slow.
        mark = self.marks.get(partition)
        if mark is not None and still_holds(partition, mark, record_at) is False:
            return _Cut(mark.offset, is_exact=False)
        return None

    def _accept_truncation(self, cuts: dict[int, _Cut], survey: Survey, accepted: bool) -> None:
        first = min(cuts)
        evidence = (
            f"partition {first} no longer holds what was read from offset {cuts[first].offset} "
            f"to {self.offsets[first] - 1}"
        )
        # Only a matching id tells a log that was cut back from a new topic of the same name.
        if not (self.topic_id and survey.topic_id):
            raise made_again(survey.topic, evidence)
        problem = f"topic {survey.topic} was truncated ({evidence})"
        if not accepted:
            raise UserError(f"{problem}: pass --accept-data-loss to go on, or {_START_OVER}")
        log.warning("%s; going on, as --accept-data-loss allows", problem)
        for partition, cut in cuts.items():
            if not cut.is_exact:
                log.warning(
                    "leader epochs do not show where partition %d was cut, so any new records "
                    "before offset %d are skipped",
                    partition,
                    cut.offset,
                )
            self.offsets[partition] = cut.offset
            self.epochs[partition] = before(self.epochs.get(partition, ()), cut.offset)
            self.marks.pop(partition, None)
        self.flaws.add("lost_records")


def offsets_of(position: Position) -> dict[int, int]:
    return {int(partition): offset for partition, offset in position.get("offsets", {}).items()}


def still_holds(partition: int, mark: Bookmark, record_at: RecordAt) -> bool | None:
    """Whether the marked record is the same; None if it has expired or been compacted away."""
    record = record_at(partition, mark.offset)
    return None if record is None else Bookmark.of(record) == mark


def made_again(topic: str, evidence: str) -> UserError:
    return UserError(f"topic {topic} was deleted and made again ({evidence}): {_START_OVER}")


def _accept_expiry(lost: dict[int, int], topic: str, accepted: bool) -> None:
    total = sum(lost.values())
    shares = ", ".join(f"{count:,} in partition {partition}" for partition, count in lost.items())
    records = "1 record" if total == 1 else f"{total:,} records"
    problem = f"{records} of topic {topic} left retention unread ({shares})"
    if not accepted:
        raise UserError(f"{problem}: pass --accept-data-loss to go on without them")
    log.warning("%s; going on, as --accept-data-loss allows", problem)


def _differ(saved: str | None, found: str | None) -> bool:
    return bool(saved and found and saved != found)
