"""A place in a topic, and whether the topic still continues from it.

As a `Position`, which checkpoints keep:

    {"cluster_id": "…", "topic_id": "…", "offsets": {"0": 42}, "marks": {"0": [41, 3735928559]}}

`offsets` holds the next offset of every partition. `marks` holds the offset and fingerprint of
the last record read from each. An id that the broker does not give is left out.
"""

import logging
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.batches import Record
from nucleid.connectors.source import Position

log = logging.getLogger(__name__)

RecordAt = Callable[[int, int], Record | None]
"""Fetches the record at a partition and offset, or gives None if it is gone."""

_START_OVER = "use an empty --data-dir to read it from its start"


class Mark(NamedTuple):
    offset: int
    fingerprint: int

    @classmethod
    def of(cls, record: Record) -> "Mark":
        timestamp, offset, _, key, value = record
        content = b"%d %d %b%b" % (timestamp, len(key or b""), key or b"", value or b"")
        return cls(offset, zlib.crc32(content))


@dataclass(frozen=True, slots=True)
class Survey:
    """A topic as the cluster has just described it. An end is the last stable offset."""

    topic: str
    cluster_id: str | None
    topic_id: str | None
    starts: dict[int, int]
    ends: dict[int, int]


@dataclass(slots=True)
class Cursor:
    cluster_id: str | None = None
    topic_id: str | None = None
    offsets: dict[int, int] = field(default_factory=dict)
    marks: dict[int, Mark] = field(default_factory=dict)

    @classmethod
    def at(cls, position: Position) -> "Cursor":
        marks = {int(part): Mark(*mark) for part, mark in position.get("marks", {}).items()}
        return cls(
            position.get("cluster_id"), position.get("topic_id"), offsets_of(position), marks
        )

    def position(self) -> Position:
        ids = {"cluster_id": self.cluster_id, "topic_id": self.topic_id}
        return {
            **{name: value for name, value in ids.items() if value},
            "offsets": {str(partition): offset for partition, offset in self.offsets.items()},
            "marks": {str(partition): list(mark) for partition, mark in self.marks.items()},
        }

    def resume(self, survey: Survey, record_at: RecordAt, *, accept_loss: bool) -> None:
        """Move to where reading goes on in every partition, or raise `UserError`."""
        self.require_same_topic(survey)
        rewritten = [p for p in self.offsets if self._is_rewritten(p, survey, record_at)]
        if rewritten:
            self._accept_truncation(rewritten, survey, accept_loss)
        # On a first run nothing is missed by starting at the oldest record that is kept.
        offsets = dict.fromkeys(survey.starts, 0) | self.offsets if self.offsets else survey.starts
        lost = {p: start - offsets[p] for p, start in survey.starts.items() if start > offsets[p]}
        if lost:
            _accept_expiry(lost, survey.topic, accept_loss)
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
        for partition, offset in self.offsets.items():
            if offset and partition not in survey.ends:
                raise made_again(survey.topic, f"partition {partition} is gone")

    def _is_rewritten(self, partition: int, survey: Survey, record_at: RecordAt) -> bool:
        if survey.ends.get(partition, 0) < self.offsets[partition]:
            return True
        mark = self.marks.get(partition)
        return mark is not None and still_holds(partition, mark, record_at) is False

    def _accept_truncation(self, partitions: list[int], survey: Survey, accepted: bool) -> None:
        first, offset = partitions[0], self.offsets[partitions[0]]
        evidence = f"partition {first} no longer holds what was read before offset {offset}"
        # Only a matching id tells a log that was cut back from a new topic of the same name.
        if not (self.topic_id and survey.topic_id):
            raise made_again(survey.topic, evidence)
        problem = f"topic {survey.topic} was truncated ({evidence})"
        if not accepted:
            raise UserError(f"{problem}: pass --accept-data-loss to go on, or {_START_OVER}")
        log.warning("%s; going on, as --accept-data-loss allows", problem)
        for partition in partitions:
            self.offsets[partition] = min(self.offsets[partition], survey.ends[partition])
            self.marks.pop(partition, None)


def offsets_of(position: Position) -> dict[int, int]:
    return {int(partition): offset for partition, offset in position.get("offsets", {}).items()}


def still_holds(partition: int, mark: Mark, record_at: RecordAt) -> bool | None:
    """Whether the marked record is the same; None if it has expired or been compacted away."""
    record = record_at(partition, mark.offset)
    return None if record is None else Mark.of(record) == mark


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
