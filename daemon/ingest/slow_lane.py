"""Runs the legs of the tracker's slow lane on a thread, so that core and truss need not wait.

With only one lane there are no legs, and this just keeps up with the loop.
"""

from concurrent.futures import Future, wait
from typing import Final

from nucleid.connectors.checkpoints.progress import Progress
from nucleid.core.stream.lanes.backlog import Leg
from nucleid.core.stream.lanes.tracker import Tracker
from nucleid.daemon.ingest.meters import Meters
from nucleid.daemon.ingest.saver import Saver
from nucleid.daemon.runtime.threads import beside

_NICENESS: Final = 3


class SlowLane:
    """The loop calls its methods. Other threads may read `reached` and `behind_since`."""

    def __init__(self, tracker: Tracker, meters: Meters, saver: Saver, reached: Progress) -> None:
        self._tracker, self._meters, self._saver = tracker, meters, saver
        self.reached = reached
        """The place in the source that every lane shows."""
        self._running: tuple[Leg, Future[None]] | None = None
        # When the oldest event was read that the running leg covers, and that no leg covers.
        self._covering: float | None = None
        self._uncovered: float | None = None

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def behind_since(self) -> float | None:
        return self._covering or self._uncovered

    def note_batch(self, read_at: float) -> None:
        self._uncovered = self._uncovered or read_at

    def start(self, front: Progress) -> None:
        """Set out for where the quick lane stands now."""
        assert not self.busy
        leg = self._tracker.next_leg()
        self._covering, self._uncovered = self._uncovered, None

        def run() -> None:
            if leg:
                leg.run()
            if not (leg and leg.shortage):
                self.reached, self._covering = front, None

        if leg and not leg.is_slight:
            self._running = leg, beside(run, "slow lane", _NICENESS)
            return
        run()
        if leg:
            self._tracker.finish(leg)

    def collect(self, timeout: float = 0.0) -> None:
        """Take note of the leg's end, if it ends within `timeout` seconds. A failure is raised."""
        if self._running is None:
            return
        leg, future = self._running
        if future.done() or (timeout and wait([future], timeout).done):
            self._running = None
            future.result()
            self._meters.repairs({r: effort for r, effort in leg.efforts.items() if r == 3})
            self._saver.repair_seconds += sum(effort.seconds for effort in leg.efforts.values())
            self._tracker.finish(leg)
