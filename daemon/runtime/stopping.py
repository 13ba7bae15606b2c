"""Turning SIGTERM and Ctrl-C into a request to stop in good order.

Python runs a signal's handler only between two statements of the main thread, and that may be in
one kernel for minutes. So a thread waits for the signal too, on the pipe that Python wakes it by.
"""

import os
import signal
import threading
from typing import Final

_SIGNALS: Final = (signal.SIGTERM, signal.SIGINT)


class StopRequest:
    """A second Ctrl-C ends the process at once, which is as safe as any crash."""

    def __init__(self) -> None:
        self._asked = threading.Event()
        heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told, warn_on_full_buffer=False)
        for number in _SIGNALS:
            signal.signal(number, lambda *_: None)
        threading.Thread(target=self._listen, args=(heard,), name="signals", daemon=True).start()

    @property
    def requested(self) -> bool:
        return self._asked.is_set()

    def wait(self) -> None:
        self._asked.wait()

    def _listen(self, heard: int) -> None:
        while True:
            number = os.read(heard, 1)[0]
            if number == signal.SIGINT and self.requested:
                os._exit(128 + number)
            if number in _SIGNALS:
                self._asked.set()
