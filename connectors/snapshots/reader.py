"""One snapshot, open for reading."""

from collections.abc import Sequence

import pyarrow as pa

from nucleid.connectors.snapshots.files import TableFiles
from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.snapshots.manifest import Manifest


class Snapshot:
    """An immutable view of one position of the stream."""

    def __init__(self, folder: Location, manifest: Manifest) -> None:
        self.manifest = manifest
        self.id = manifest.id
        self.location = str(folder)
        self._files = TableFiles(folder, manifest)

    def table(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A whole table, as stored."""
        return self._files.read(name, columns)

    def batches(self, name: str, columns: Sequence[str] | None = None) -> pa.RecordBatchReader:
        """A table as stored, a piece at a time."""
        return self._files.batches(name, columns)

    def verify(self) -> list[str]:
        """One line for each file that is missing or differs from its checksum."""
        return self._files.verify()
