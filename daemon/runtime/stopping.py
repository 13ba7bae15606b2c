"""Turning SIGTERM and Ctrl-C into a request to stop in good order."""

import signal


class StopRequest:
    """A second Ctrl-C ends the process at once, which is as safe as any crash."""

    def __init__(self) -> None:
        self.requested = False
        signal.signal(signal.SIGTERM, self._note)
        signal.signal(signal.SIGINT, self._note)

    def _note(self, *_: object) -> None:
        self.requested = True
        signal.signal(signal.SIGINT, signal.SIG_DFL)
