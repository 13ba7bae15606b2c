"""Keeps the checkpoints of a data directory, so that a restart has a state to go on from.

Each file is a whole state and what has been appended to it. It keeps the newest file and the one
before it, in case the newest turns out to be damaged.
"""

import logging
import os
from pathlib import Path

from nucleid.connectors.checkpoints.additions import Addition, Seal, sealed
from nucleid.connectors.checkpoints.copies import Copies
from nucleid.connectors.checkpoints.file_format import (
    Checkpoint,
    DamagedError,
    read_checkpoint,
    write_checkpoint,
)
from nucleid.connectors.checkpoints.progress import Progress
from nucleid.connectors.disk import appending, replacing, sync
from nucleid.connectors.errors import UserError, kind_of

log = logging.getLogger(__name__)


class CheckpointStore:
    """Saving and loading need the data directory's lock."""

    def __init__(self, data_dir: Path, copies: Copies | None = None) -> None:
        self._folder, self._copies = data_dir / "checkpoints", copies
        self._path: Path | None = None
        self._fallback: Path | None = None
        self.fallbacks = 0
        self.newest: os.stat_result | None = None
        self.bytes_written = 0
        self._open: tuple[Path, Seal] | None = None

    @property
    def can_append(self) -> bool:
        """Not to a file with a flaw, or that someone else has changed."""
        if self._open is None or self.newest is None:
            return False
        try:
            return self._open[0].stat().st_size == self.newest.st_size
        except OSError:
            return False

    def load(self) -> Checkpoint | None:
        """The newest readable checkpoint, from the disk or else from the copies, or None if none
        was ever written.
        """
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
            if checkpoint.tail.flaw:
                _report_flaw(path, checkpoint.tail.flaw)
            self.fallbacks += bool(damaged) or checkpoint.tail.flaw == "damaged"
            self._remember(path, checkpoint.progress, checkpoint.tail.seal)
            return checkpoint
        if restored := self._restore():
            for each in damaged:
                each.rename(each.with_suffix(".damaged"))
            self.fallbacks += bool(damaged)
            return restored
        if damaged:
            raise UserError(
                f"every checkpoint in {self._folder} is damaged: restore one from a backup, "
                "or read the source again into a new --data-dir"
            )
        return None

    def save(self, checkpoint: Checkpoint) -> None:
        """Raises OSError on a full disk, and leaves the older checkpoints as they were."""
        older, path = self._paths(), self._next_path()
        with replacing(path) as file:
            seal = write_checkpoint(checkpoint, file)
        for each in older:
            if each != self._fallback:
                each.unlink()
        self._remember(path, checkpoint.progress, seal)
        self.bytes_written += path.stat().st_size
        self.copy_newest()

    def append(self, addition: Addition) -> None:
        """Raises OSError on a full disk, and leaves the file as it was."""
        assert self._open is not None
        path, seal = self._open[0], self._open[1].copy()
        with appending(path) as file:
            written = file.write(sealed(addition, seal))
        self._remember(path, addition.progress, seal)
        self.bytes_written += written
        self.copy_newest()

    def copy_newest(self) -> None:
        """Loading alone copies nothing: a start that is refused must leave the copies alone."""
        if self._copies and self._path and self.newest:
            self._copies.offer(self._path, self.newest.st_size)

    def problems(self) -> list[str]:
        """Check every checkpoint. This is safe beside a running daemon."""
        found = []
        for path in self._paths():
            try:
                if read_checkpoint(path.read_bytes(), str(path)).tail.flaw == "damaged":
                    raise DamagedError("the checksum of its latest events does not match")
            except FileNotFoundError:
                continue  # Superseded meanwhile.
            except DamagedError as error:
                found.append(f"checkpoint {path} is damaged: {error}")
        return found

    def _restore(self) -> Checkpoint | None:
        if self._copies is None:
            return None
        has_damaged = False
        for where, content in self._copies.newest_first():
            try:
                checkpoint = read_checkpoint(content, where)
            except DamagedError as error:
                log.error("the copy %s is damaged: %s", where, error)
                has_damaged = True
                continue
            try:
                with replacing(path := self._next_path()) as file:
                    file.write(content)
            except OSError as error:
                raise kind_of(error)(
                    f"cannot restore a checkpoint into {self._folder} ({error.strerror}): "
                    "give it more room, or use another --data-dir"
                ) from None
            log.warning(
                "restored the checkpoint %s, since %s has none; to start afresh instead, give an "
                "empty --data-dir and a new --snapshot-url or --checkpoint-url",
                where,
                self._folder.parent,
            )
            if checkpoint.tail.flaw:
                _report_flaw(path, checkpoint.tail.flaw)
            self.fallbacks += has_damaged or checkpoint.tail.flaw == "damaged"
            self._remember(path, checkpoint.progress, checkpoint.tail.seal)
            return checkpoint
        if has_damaged:
            raise UserError(
                f"every copy in {self._copies.place} is damaged: restore one from a backup, "
                "or delete them to read the source again"
            )
        return None

    def _next_path(self) -> Path:
        if not self._folder.exists():
            self._folder.mkdir()
            sync(self._folder.parent)
        older = self._paths()
        return self._folder / f"{int(older[-1].stem) + 1 if older else 1:010}.checkpoint"

    def _paths(self) -> list[Path]:
        return sorted(path for path in self._folder.glob("*.checkpoint") if path.stem.isdecimal())

    def _remember(self, path: Path, progress: Progress, seal: Seal) -> None:
        self._path, self.newest, self._open = path, path.stat(), seal and (path, seal)
        # Falling back to a checkpoint of nothing would be starting empty.
        self._fallback = path if progress.records or progress.skip else None


def _report_flaw(path: Path, flaw: str) -> None:
    if flaw == "damaged":
        log.error("checkpoint %s is damaged near its end: falling back to the part before", path)
    else:
        log.warning("checkpoint %s is cut short, as by a crash: using its whole parts", path)
