"""Keeps copies of checkpoints in an object store, so that a lost disk is not a lost graph.

An object cannot be appended to, so a checkpoint file is stored in pieces, each named for the copy
and for the place in the file where it starts:

    checkpoints/0000000007.000000000000000.part     the whole state
    checkpoints/0000000007.000000004194304.part     what was appended to it after that
    checkpoints/writer                              which daemon may write here

Any run of pieces from the first is a checkpoint, and its checksums show whether it is whole.
"""

import logging
import re
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Final

from nucleid.connectors.errors import UserError, kind_of
from nucleid.connectors.snapshots.location import Location

log = logging.getLogger(__name__)

_PIECE: Final = re.compile(r"(\d{10})\.(\d{15})\.part")
_BYTES_AT_ONCE: Final = 8 * 1024 * 1024
_MOST_PIECES: Final = 200
"""More would make a restore slow, so the file is then copied afresh."""
_SECONDS_TO_RETRY: Final = 5.0
_SECONDS_AT_A_STOP: Final = 10.0


class Copies:
    """A thread of its own writes them, so that a slow or absent store delays no checkpoint."""

    def __init__(self, url: str) -> None:
        self.place = Location.parse(url) / "checkpoints"
        self._name, self._has_claimed = uuid.uuid4().hex.encode(), False
        self._wanted: tuple[Path, int] | None = None
        self._stored: tuple[Path, int] | None = None
        self._number = self._pieces = 0
        self._fallback: int | None = None
        self._is_closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="copies", daemon=True)
        self._is_failing = False
        self._behind_since: float | None = None
        self.rival: UserError | None = None
        """Set once another daemon has taken the store over. This one must then stop."""

    def seconds_behind(self) -> float:
        """How long the store has lacked a checkpoint that the disk has."""
        return time.monotonic() - since if (since := self._behind_since) else 0.0

    def newest_first(self) -> Iterator[tuple[str, bytes]]:
        """Where each copy is, and its content. A store that does not answer is no empty one."""
        try:
            for number, starts in sorted(self._listing().items(), reverse=True):
                parts, length = [], 0
                for start in starts:
                    if start != length:
                        break
                    parts.append(self._piece(number, start).read())
                    length += len(parts[-1])
                self._fallback = number  # The last that is asked for is the one that was good.
                content, parts = b"".join(parts), []
                yield str(self._piece(number, 0)), content
        except OSError as error:
            raise kind_of(error)(
                f"cannot read the copies of checkpoints in {self.place} ({error}): mend the "
                "store or its access, or start without them with --checkpoint-url none"
            ) from None

    def offer(self, path: Path, length: int) -> None:
        """The file is a checkpoint up to this length. It replaces one that is still waiting."""
        with self._changed:
            self._wanted = path, length
            self._behind_since = self._behind_since or time.monotonic()
            self._changed.notify_all()
            if self._thread.ident is None:
                self._thread.start()

    def close(self, is_hurried: Callable[[], bool]) -> None:
        """Wait for the last copy, but only for some seconds once `is_hurried`."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        while self._thread.is_alive():
            is_last_wait = is_hurried()
            self._thread.join(_SECONDS_AT_A_STOP if is_last_wait else 0.1)
            if is_last_wait:
                break
        if self._wanted != self._stored and not self.rival:
            log.warning("the last checkpoint is on the disk, but not yet in %s", self.place)

    def _run(self) -> None:
        while not self.rival:
            with self._changed:
                self._changed.wait_for(lambda: self._wanted != self._stored or self._is_closed)
                wanted, is_last = self._wanted, self._is_closed
            began = time.monotonic()
            is_stored = wanted is None or wanted == self._stored or self._try(*wanted)
            if is_last:
                return
            with self._changed:
                if is_stored:
                    self._behind_since = None if self._wanted == self._stored else began
                else:
                    self._changed.wait_for(lambda: self._is_closed, _SECONDS_TO_RETRY)

    def _try(self, path: Path, length: int) -> bool:
        try:
            self._claim()
            if not self.rival:
                self._store(path, length)
        except OSError as error:
            if self._wanted and self._wanted[0] != path and not path.exists():
                return True  # A newer checkpoint has taken its place.
            if not self._is_failing:
                log.error("cannot copy checkpoints to %s (%s); trying again", self.place, error)
            self._is_failing = True
            return False
        if self._is_failing:
            log.warning("checkpoints reach %s again", self.place)
        self._is_failing = False
        return True

    def _claim(self) -> None:
        """The daemon that started last wins, as when a node that was given up comes back."""
        writer = self.place / "writer"
        if not self._has_claimed or not writer.exists():
            self.place.make_folder()
            with writer.create() as stream:
                stream.write(self._name)
            self._has_claimed = True
        elif writer.read() != self._name:
            self.rival = UserError(
                f"another nucleid now keeps its checkpoints in {self.place}: run only one, or give "
                "each its own --snapshot-url and --checkpoint-url"
            )

    def _store(self, path: Path, length: int) -> None:
        stored, self._stored = self._stored, None  # After a failure, a piece may be cut short.
        if stored and stored[0] == path and self._pieces < _MOST_PIECES:
            self._upload(path, stored[1], length)
        else:
            older = self._listing()
            self._number, self._pieces = max(older, default=0) + 1, 0
            self._upload(path, 0, length)
            kept = max(older, default=0) if self._fallback is None else self._fallback
            self._fallback = self._number
            for number in older.keys() - {kept}:
                for start in reversed(older[number]):
                    self.place.filesystem.delete_file(self._piece(number, start).path)
        self._stored = path, length

    def _upload(self, path: Path, start: int, end: int) -> None:
        with path.open("rb") as file, self._piece(self._number, start).create() as stream:
            file.seek(start)
            for at in range(start, end, _BYTES_AT_ONCE):
                stream.write(file.read(min(_BYTES_AT_ONCE, end - at)))
        self._pieces += 1

    def _listing(self) -> dict[int, list[int]]:
        """For each copy, where its pieces start."""
        starts = defaultdict(list)
        for name in self.place.names():
            if piece := _PIECE.fullmatch(name):
                starts[int(piece[1])].append(int(piece[2]))
        return starts

    def _piece(self, number: int, start: int) -> Location:
        return self.place / f"{number:010}.{start:015}.part"
