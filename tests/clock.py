"""A clock that a test moves, so that nobody sleeps until an interval has passed."""

import time


class ScriptedClock:
    """Stands in for the `time` module inside one module of the product."""

    def __init__(self, monkeypatch, module):
        self._skipped = 0.0
        monkeypatch.setattr(module, "time", self)

    def advance(self, seconds):
        self._skipped += seconds

    def monotonic(self):
        return time.monotonic() + self._skipped

    def time(self):
        return time.time() + self._skipped

    def __getattr__(self, name):
        return getattr(time, name)
