"""Offers a file, a set of parts or standard input to the daemon as a `Source` of events.

A file resumes exactly where a checkpoint left it. Standard input cannot be read twice, so it does
not.
"""

import logging
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from nucleid.connectors.errors import UserError, kind_of
from nucleid.connectors.reader.apply.time_watch import TimeWatch
from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.files.part_reader import PartsReader, Reader, open_part
from nucleid.connectors.reader.files.text_reader import TextReader
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.chunks import TextInput
from nucleid.connectors.reader.rows.parts import find_parts
from nucleid.connectors.source import Batch, Position, Source

log = logging.getLogger(__name__)

_DESCRIPTOR_PATHS: Final = ("/dev/stdin", "/dev/fd/", "/proc/self/fd/")


class FileSource(Source):
    """Each record is applied exactly once, across restarts. A pipe behaves like standard input."""

    def __init__(self, path: Path, options: DecodeOptions) -> None:
        self._path = path
        self._options = options
        self._name = str(path)
        self._is_stream = _is_stream(path)
        self._descriptor: int | None = None
        self._reader: Reader | None = None
        self._has_voiced = False
        self._times = TimeWatch(options.window, options.needs_time)

    @property
    def identity(self) -> str:
        path = os.path.realpath(self._path).encode(errors="backslashreplace").decode()
        return "stdin" if self._is_stream else f"file:{path}"

    @property
    def resumes(self) -> bool:
        return not self._is_stream

    @property
    def reading(self) -> Interpretation | None:
        return self._reader.reading if self._reader else None

    def describe(self) -> str:
        """How the input is understood. A stream's is known once its first record has come."""
        return f"{self._name}: {self._reader.describe() if self._reader else 'not yet open'}"

    def open(self, position: Position | None) -> None:
        self.close()
        try:
            with self._explained():
                self._reader = self._open_reader(position)
                if position and not self._is_stream and not self._reader.resume(position):
                    raise Unreadable(
                        "has changed since it was last read, other than by gaining whole lines; "
                        "restore it, or start afresh with a new --data-dir"
                    )
        except UserError:
            self.close()
            raise
        self._voice_doubts()

    def read(self, limit: int) -> Batch | None:
        assert self._reader is not None, "open() comes first"
        with self._explained():
            batch = self._reader.read(limit)
        self._voice_doubts()
        if batch:
            self._times.see(batch.events, batch.position.get("part"))
        return _without_position(batch) if batch and self._is_stream else batch

    def drain(self, limit: int) -> Iterator[Batch]:
        if self._is_stream and isinstance(self._reader, TextReader):
            with self._explained():
                yield from map(_without_position, self._reader.drain(limit))

    def lag(self, position: Position) -> dict[str, int]:
        if self._reader is None or self._is_stream:
            return {}
        return {"file": self._reader.extent(position)[1]}

    def progress(self, position: Position) -> float | None:
        if self._reader is None or self._is_stream:
            return None
        before, after = self._reader.extent(position)
        return before / (before + after) if after else 1.0

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _open_descriptor(self) -> int:
        # Without O_NONBLOCK, opening a named pipe waits for its writer and cannot be stopped.
        return os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)

    def _open_reader(self, position: Position | None) -> Reader:
        options = self._options
        if self._is_stream:
            if options.format in ("parquet", "arrow", "xlsx"):
                raise Unreadable(f"cannot be {options.format}, which needs a file; give one")
            self._descriptor = self._open_descriptor()
            return TextReader(TextInput(self._descriptor, options.encoding), "", options)
        parts, may_grow = find_parts(self._path)
        if may_grow or len(parts) > 1:
            return PartsReader(parts, options, position)
        return open_part(parts[0], options, position)

    def _voice_doubts(self) -> None:
        if self._has_voiced or not (reading := self.reading):
            return
        self._has_voiced = True
        for doubt in reading.doubts:
            log.warning("%s: %s", self._name, doubt)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as fault:
            raise UserError(f"{self._name} {fault}") from None
        except OSError as fault:
            raise kind_of(fault)(
                f"cannot read {self._name} ({fault.strerror}); "
                "give a readable file, - for standard input, or kafka://HOST:PORT/TOPIC"
            ) from None


class StdinSource(FileSource):
    """Continues on top of the stored state. What came after the last checkpoint dies in a crash."""

    def __init__(self, options: DecodeOptions) -> None:
        super().__init__(Path("/dev/stdin"), options)
        self._name = "standard input"

    def _open_descriptor(self) -> int:
        return os.dup(0)


def _without_position(batch: Batch) -> Batch:
    batch.position = {}
    batch.events.forget_positions()  # The next stream counts its lines from 1 again.
    return batch


def _is_stream(path: Path) -> bool:
    if str(path).startswith(_DESCRIPTOR_PATHS):
        return True
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)
