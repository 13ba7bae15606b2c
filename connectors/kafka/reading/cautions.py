"""Words what an operator should know about a topic that is still being read."""

from nucleid.connectors.kafka.reading.compaction import CompactionWatch
from nucleid.connectors.kafka.reading.cursor import Cursor
from nucleid.connectors.kafka.reading.merge import Merge
from nucleid.connectors.source import Caution

_LONG_WAIT = 60.0
"""Seconds. By default a producer's transaction is aborted after this long."""

_LASTING: dict[Caution, str] = {
    "partial_start": (
        "the oldest records of topic {topic} were gone before it was first read, so the graph "
        "may lack their edges: for a whole graph, read a topic that is compacted or kept for "
        "ever into an empty --data-dir, or use a --window shorter than the retention"
    ),
    "lost_records": (
        "topic {topic} lost records, and --accept-data-loss went on, so the graph may differ "
        "from the topic: use an empty --data-dir to rebuild it from what the topic holds"
    ),
    "lost_changes": (
        "topic {topic} has changes that do not say which edge they remove, so the graph may hold "
        "edges whose rows have gone: have the database log whole rows (REPLICA IDENTITY FULL in "
        "PostgreSQL; the log says more), then read a new snapshot into an empty --data-dir"
    ),
    "lost_tombstones": (
        "topic {topic} may have lost tombstones that were never read, so the graph may hold "
        "removed edges: use an empty --data-dir to rebuild it from the topic"
    ),
}


def cautions(
    topic: str, cursor: Cursor, compaction: CompactionWatch, merge: Merge | None
) -> dict[Caution, str]:
    """Of several partitions in the same state, the first is named."""
    found = {
        kind: text.format(topic=topic) for kind, text in _LASTING.items() if kind in cursor.flaws
    }
    if compaction.is_blind:
        found["unknown_settings"] = (
            f"cannot read the settings of topic {topic}, so if it is compacted, lost tombstones "
            "will go unnoticed: grant this user DescribeConfigs on it"
        )
    stuck = merge.stuck_for(_LONG_WAIT) if merge else {}
    for partition, buffer in sorted(stuck.items(), reverse=True):
        if buffer.is_awaited:
            found["stalled_partition"] = (
                f"partition {partition} of topic {topic} holds records that its broker is not "
                "sending, and the others wait for them: check the broker and this client's quota"
            )
        else:
            found["open_transaction"] = (
                f"a transaction has long been open in partition {partition} of topic {topic}, and "
                f"hides the records from offset {buffer.fetched} on: have its producer end it"
            )
    return found
