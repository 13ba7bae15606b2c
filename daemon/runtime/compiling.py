"""Compiles kernels ahead of their use, on every core.

Numba compiles a kernel at its first call, and only one at a time in a process. So kernels are
called by *drills*, which are small pieces of real work. If one has to be compiled, helper processes
start, and every process takes every drill. A process *claims* a kernel before compiling it, and
leaves a drill for later when another has the claim. Finished kernels pass through the disk cache.
"""

import fcntl
import gc
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any, Final

from numba.core import event

from nucleid.daemon.runtime.threads import core_count

log = logging.getLogger(__name__)

Drill = Callable[[], object]
"""It must pickle, start no thread, and be harmless to break off and to repeat."""

_BYTES_PER_HELPER: Final = 700_000_000
_REPORT_SECONDS: Final = 5.0
_RETRY_SECONDS: Final = 0.2


def announce_compiling() -> None:
    """Say so, if a kernel ever has to be compiled."""
    event.register("numba:compile", _Watch(lambda _: _announce()))


def run_drills(drills: Sequence[Drill], memory: int) -> None:
    """Give the longest to compile first. No more helpers start than fit in `memory` bytes."""
    with ExitStack() as resources:
        helpers = min(core_count() - 1, len(drills) - 1, memory // _BYTES_PER_HELPER)
        _Leader(drills, helpers, resources).take_all()


@cache
def _announce() -> None:
    log.warning("compiling kernels: this takes about a minute, and only the first time")


class _Watch(event.Listener):  # type: ignore[misc]
    """Tells `before` the name of a kernel that is about to be compiled, but not of its helpers."""

    def __init__(self, before: Callable[[str], None]) -> None:
        self._before, self._depth = before, 0

    def on_start(self, compiling: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            function = compiling.data["dispatcher"].py_func
            self._before(f"{function.__module__}.{function.__qualname__}")

    def on_end(self, _: object) -> None:
        self._depth -= 1


class _ClaimedError(Exception):
    pass


class _Worker:
    def __init__(self, drills: Sequence[Drill], board: int | None) -> None:
        self._drills, self._thread = drills, threading.get_ident()
        self._board = board
        """A shared file. Byte n is 1 once drill n is done, and a claim is a lock on a byte."""

    def take_all(self) -> None:
        left = dict(enumerate(self._drills))
        with event.install_listener("numba:compile", _Watch(self._notice)):
            while left := {n: drill for n, drill in left.items() if not self._finishes(n, drill)}:
                time.sleep(_RETRY_SECONDS)

    def _finishes(self, number: int, drill: Drill) -> bool:
        try:
            drill()
        except _ClaimedError:
            return False
        finally:
            if self._board is not None:  # So a kernel that could not be saved is free for others.
                fcntl.lockf(self._board, fcntl.LOCK_UN)
        self._mark_done(number)
        return True

    def _mark_done(self, number: int) -> None:
        if self._board is not None:
            with suppress(OSError):
                os.pwrite(self._board, b"\1", number)

    def _notice(self, kernel: str) -> None:
        if threading.get_ident() == self._thread:
            self._claim(kernel)

    def _claim(self, kernel: str) -> None:
        if self._board is not None:
            try:
                byte = zlib.crc32(kernel.encode())
                fcntl.lockf(self._board, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
            except (BlockingIOError, PermissionError):
                raise _ClaimedError from None


class _Leader(_Worker):
    """The process that needs the kernels. Whatever its helpers fail to do, it does itself."""

    def __init__(self, drills: Sequence[Drill], helpers: int, resources: ExitStack) -> None:
        super().__init__(drills, None)
        self._helpers, self._resources = helpers, resources
        self._done: set[int] = set()
        self._has_begun, self._reported = False, time.monotonic()

    def _mark_done(self, number: int) -> None:
        self._done.add(number)

    def _claim(self, kernel: str) -> None:
        if not self._has_begun:
            self._has_begun = True
            _announce()
            with suppress(OSError, ImportError):
                self._start_helpers()
        self._report()
        super()._claim(kernel)

    def _report(self) -> None:
        if time.monotonic() > self._reported + _REPORT_SECONDS:
            self._reported = time.monotonic()
            marks = b"" if self._board is None else os.pread(self._board, len(self._drills), 0)
            done = self._done.union(number for number, mark in enumerate(marks) if mark)
            log.info("compiling kernels: %d of %d parts are ready", len(done), len(self._drills))

    def _start_helpers(self) -> None:
        from nucleid.core.base.kernel_cache import can_save  # A new numba may not let it load.

        if not can_save():
            return
        board = self._resources.enter_context(tempfile.TemporaryFile()).fileno()  # noqa: SIM115
        fcntl.lockf(board, fcntl.LOCK_UN)  # This fails on a file system that has no locks.
        self._board = board
        for _ in range(self._helpers):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[board],
                bufsize=0,
            )
            self._resources.enter_context(helper)
            self._resources.callback(helper.kill)
            assert helper.stdin is not None
            pickle.dump((self._drills, board), helper.stdin)


def _help() -> None:
    def end_with_leader() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    gc.set_threshold(20_000)
    drills, board = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_leader, daemon=True).start()
    _Worker(drills, board).take_all()


if __name__ == "__main__":
    _help()
