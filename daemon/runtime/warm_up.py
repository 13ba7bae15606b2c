"""Loading or compiling kernels before the first event, rather than in the middle of a batch."""

import logging
from itertools import combinations

from numba.core import event

from nucleid.core.base.events import ADD, REMOVE, Events
from nucleid.core.order.maintainer import Tuning
from nucleid.core.stream.tracker import Tracker, TrackerState

log = logging.getLogger(__name__)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, _: object) -> None:
        if not _CompileNotice.given:
            _CompileNotice.given = True
            log.warning("compiling kernels: this takes up to a minute, and only the first time")

    def on_end(self, _: object) -> None:
        pass


def announce_compiling() -> None:
    event.register("numba:compile", _CompileNotice())


def warm_tracker() -> Tracker:
    """Take a small graph down every path of a batch and of a query."""
    tracker = Tracker((1, 2, 3), TrackerState(), tuning=Tuning(bulk_changes=8))
    for op, corners in ((ADD, "abcde"), (ADD, "abfg"), (REMOVE, "ag")):
        events = Events()
        for u, v in combinations(corners, 2):
            events.append(op, u, v)
        tracker.apply(events)
    tracker.query_view.edge(0, 1)
    return tracker
