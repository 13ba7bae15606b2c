"""Keeps the checkpoints of a data directory, so that a restart has a state to go on from.

It keeps the newest and the one before it, in case the newest turns out to be damaged.
"""

import logging
import os
from pathlib import Path

from nucleid.connectors.checkpoints.file_format import (
    Checkpoint,
    DamagedError,
    read_checkpoint,
    write_checkpoint,
)
from nucleid.connectors.disk import replacing, sync
from nucleid.connectors.errors import UserError, kind_of

log = logging.getLogger(__name__)


class CheckpointStore:
    """Saving and loading need the data directory's lock."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / "checkpoints"
        self._fallback: Path | None = None
        self.fallbacks = 0
        self.newest: os.stat_result | None = None

    def load(self) -> Checkpoint | None:
        """The newest readable checkpoint, or None if none was ever written."""
        damaged = []
        for path in reversed(self._paths()):
            try:
                checkpoint = read_checkpoint(path.read_bytes(), str(path))
            except DamagedError as error:
                log.error("checkpoint %s is damaged: %s", path, error)
                damaged.append(path)
                continue
            except OSError as error:
                raise kind_of(error)(
                    f"cannot read {path} ({error.strerror}): mend its permissions or its disk, "
                    "or move it away to fall back to the checkpoint before it"
                ) from None
            if damaged:
                log.error("falling back to the older checkpoint %s, and reading on from it", path)
            for each in damaged:
                each.rename(each.with_suffix(".damaged"))
            self.fallbacks += bool(damaged)
            self._remember(path, checkpoint)
            return checkpoint
        if damaged:
            raise UserError(
                f"every checkpoint in {self._folder} is damaged: restore one from a backup, "
                "or read the source again into a new --data-dir"
            )
        return None

    def save(self, checkpoint: Checkpoint) -> None:
        """Raises OSError on a full disk, and leaves the older checkpoints as they were."""
        if not self._folder.exists():
            self._folder.mkdir()
            sync(self._folder.parent)
        older = self._paths()
        path = self._folder / f"{int(older[-1].stem) + 1 if older else 1:010}.checkpoint"
        with replacing(path) as file:
            write_checkpoint(checkpoint, file)
        for each in older:
            if each != self._fallback:
                each.unlink()
        self._remember(path, checkpoint)

    def problems(self) -> list[str]:
        """Check every checkpoint. This is safe beside a running daemon."""
        found = []
        for path in self._paths():
            try:
                read_checkpoint(path.read_bytes(), str(path))
            except FileNotFoundError:
                continue  # Superseded meanwhile.
            except DamagedError as error:
                found.append(f"checkpoint {path} is damaged: {error}")
        return found

    def _paths(self) -> list[Path]:
        return sorted(path for path in self._folder.glob("*.checkpoint") if path.stem.isdecimal())

    def _remember(self, path: Path, checkpoint: Checkpoint) -> None:
        self.newest = path.stat()
        # Falling back to a checkpoint of nothing would be starting empty.
        self._fallback = path if checkpoint.progress.records or checkpoint.progress.skip else None
