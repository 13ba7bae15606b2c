"""Writes and reads snapshots, through which results outlive the daemon and reach other programs.

A snapshot is a folder of Parquet tables that never changes, and describes one position of the
stream. To read one, start at `open_snapshot`.
"""

from nucleid.connectors.snapshots.errors import NotFoundError, UnreadableError
from nucleid.connectors.snapshots.manifest import Facts, Manifest
from nucleid.connectors.snapshots.queries.exporting import export
from nucleid.connectors.snapshots.queries.reader import Snapshot
from nucleid.connectors.snapshots.store.store import SnapshotStore, open_snapshot
from nucleid.connectors.snapshots.store.writing import ParquetFolder

__all__ = [
    "Facts",
    "Manifest",
    "NotFoundError",
    "ParquetFolder",
    "Snapshot",
    "SnapshotStore",
    "UnreadableError",
    "export",
    "open_snapshot",
]
