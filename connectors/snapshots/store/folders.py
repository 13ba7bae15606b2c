"""How a snapshot's folder appears and disappears in one step, on a disk or an object store."""

import fcntl
import logging
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Protocol

from nucleid.connectors.disk import sync
from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.snapshots.manifest import MANIFEST_FILE

log = logging.getLogger(__name__)

LATEST = "latest"
_DEBRIS_PREFIX = ".tmp-"


def is_snapshot_name(name: str) -> bool:
    return name.isascii() and name.isdigit()


class Folders(Protocol):
    def exclusive(self) -> AbstractContextManager[None]:
        """Keep other writers out, where the file system can."""

    def clean(self) -> None:
        """Remove what a killed writer left."""

    def put(self, file: Location, content: bytes) -> None:
        """Write a small file, whole or not at all."""

    def draft(self, name: str) -> AbstractContextManager[Location]:
        """A folder to fill, manifest last. It is published on success and removed on failure."""

    def remove(self, name: str) -> None:
        """Hide a snapshot from new readers, then delete it."""


class DiskFolders:
    """A folder is written under a hidden name, synced, and renamed."""

    def __init__(self, root: Location) -> None:
        self._root = root
        self._path = Path(root.path)

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        if not self._path.is_dir():
            self._path.mkdir(parents=True, exist_ok=True)
            sync(self._path.parent)
        with (self._path / ".lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def clean(self) -> None:
        for debris in self._path.glob(f"{_DEBRIS_PREFIX}*"):
            if debris.is_dir() and not debris.is_symlink():
                shutil.rmtree(debris)
            else:
                debris.unlink()
        self._point_latest()

    def put(self, file: Location, content: bytes) -> None:
        target = Path(file.path)
        draft = target.with_name(_DEBRIS_PREFIX + target.name)
        try:
            draft.write_bytes(content)
            sync(draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    @contextmanager
    def draft(self, name: str) -> Iterator[Location]:
        draft = self._root / (_DEBRIS_PREFIX + name)
        path = Path(draft.path)
        try:
            path.mkdir()
            yield draft
            for written in [*path.rglob("*"), path]:
                sync(written)
            path.rename(self._path / name)
        finally:
            shutil.rmtree(path, ignore_errors=True)
        self._point_latest()
        sync(self._path)

    def remove(self, name: str) -> None:
        shutil.rmtree((self._path / name).rename(self._path / (_DEBRIS_PREFIX + name)))

    def _point_latest(self) -> None:
        newest = max(filter(is_snapshot_name, self._root.names()), key=int, default=None)
        link, draft = self._path / LATEST, self._path / (_DEBRIS_PREFIX + LATEST)
        if newest is None or (link.is_symlink() and link.readlink().name == newest):
            return
        try:
            draft.symlink_to(newest, target_is_directory=True)
            if link.is_dir() and not link.is_symlink():  # left by a copy that followed links
                shutil.rmtree(link)
            draft.replace(link)
        except OSError as error:  # the snapshot itself is sound, and some disks have no links
            log.warning("cannot point %s at snapshot %s: %s", link, newest, error)


class ObjectFolders:
    """Folders cannot be renamed, so one counts as a snapshot only while it has a manifest."""

    def __init__(self, root: Location) -> None:
        self._root = root

    def exclusive(self) -> AbstractContextManager[None]:
        return nullcontext()

    def clean(self) -> None:
        self._root.make_folder()
        for name in filter(is_snapshot_name, self._root.names()):
            if not (self._root / name / MANIFEST_FILE).exists():
                self._delete(name)

    def put(self, file: Location, content: bytes) -> None:
        draft = Location(file.filesystem, f"{file.path}.tmp", file.shown)
        with draft.create() as out:
            out.write(content)
        file.filesystem.move(draft.path, file.path)

    @contextmanager
    def draft(self, name: str) -> Iterator[Location]:
        folder = self._root / name
        try:
            folder.make_folder()
            yield folder
        except BaseException:
            with suppress(OSError):  # the next writer cleans what cannot be reached now
                self.remove(name)
            raise

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            self._root.filesystem.delete_file((self._root / name / MANIFEST_FILE).path)
        self._delete(name)

    def _delete(self, name: str) -> None:
        self._root.filesystem.delete_dir((self._root / name).path)
