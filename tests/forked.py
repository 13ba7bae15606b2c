"""Runs the command in a fork of a process that has already imported it and loaded its kernels.

That saves seconds at every start. Unlike a call in the test's own process, it keeps what tests look
at: standard streams, signals, kills and the exit status.
"""

import atexit
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch


@cache
def _context():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.preloaded"])
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    with patch.dict(os.environ, PYTHONPATH=os.pathsep.join(paths)):
        forkserver.ensure_running()
    return context


def _run(statements, arguments, stdin, stdout, stderr, variables):
    assert "tests.preloaded" in sys.modules  # The server says nothing if that import fails.
    os.environ.clear()
    os.environ.update(variables)
    time.tzset()
    os.dup2(stdin.fileno(), 0)
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), number)
    sys.stdin = sys.__stdin__ = os.fdopen(0, errors="surrogateescape", closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.argv = ["nucleid", *arguments]
    atexit._clear()
    try:
        exec(statements, {})
        runpy.run_module("nucleid.daemon", run_name="__main__")
    finally:
        atexit._run_exitfuncs()


class Forked:
    """As much of `subprocess.Popen` as tests use. Its output goes to the files at these paths."""

    def __init__(self, statements, arguments, stdout, stderr, variables):
        theirs, ours = _context().Pipe(duplex=False)
        with theirs, ours:
            given = (statements, arguments, theirs, stdout, stderr, variables)
            self._process = _context().Process(target=_run, args=given)
            self._process.start()
            self.stdin = os.fdopen(os.dup(ours.fileno()), "wb")
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("nucleid", timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)
