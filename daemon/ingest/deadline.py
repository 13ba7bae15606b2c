"""Ends the process within ten seconds of a request to stop, whatever the loop is doing.

A kernel cannot be interrupted, so a batch or a rebuild that is still running is abandoned. A topic
or a file is then read again from the last checkpoint. A pipe cannot be, so what has been taken from
it is saved first, in a checkpoint that holds the edges and no numbers.
"""

import logging
import os
import threading
import time
from typing import Final, NoReturn

from nucleid.daemon.ingest.loop import Loop
from nucleid.daemon.runtime.stopping import StopRequest

log = logging.getLogger(__name__)

_SECONDS_TO_SAVE_A_PIPE: Final = 4.0
_SECONDS_TO_FINISH: Final = 7.5


class Deadline:
    def __init__(self, stop: StopRequest) -> None:
        self.loop: Loop | None = None
        """None until records are read."""
        self._stop, self._met = stop, threading.Event()
        threading.Thread(target=self._watch, name="deadline", daemon=True).start()

    def close(self) -> None:
        self._met.set()

    def _watch(self) -> None:
        self._stop.wait()
        end = time.monotonic() + _SECONDS_TO_FINISH
        if self._met.wait(_SECONDS_TO_SAVE_A_PIPE):
            return
        self._save_and_exit_if_owed()
        if not self._met.wait(end - time.monotonic()):
            self._save_and_exit_if_owed()  # Reading may have begun in the meantime.
            _exit(0)

    def _save_and_exit_if_owed(self) -> None:
        if self.loop is None or not self.loop.would_lose_records:
            return
        try:
            self.loop.save_what_was_taken()
        except Exception as error:
            log.critical("the records since the last checkpoint could not be saved: %s", error)
            _exit(os.EX_TEMPFAIL)
        _exit(0)


def _exit(status: int) -> NoReturn:
    if not status:
        log.warning("stopped without waiting for the work in hand, which the next start does again")
    os._exit(status)
