"""Loading or compiling kernels before the first event, rather than in the middle of a batch."""

import logging
from itertools import combinations

from numba.core import event

from nucleid.core.base.events import ADD, REMOVE, Events
from nucleid.core.order.maintainer import Tuning
from nucleid.core.order.peel import peel_lists
from nucleid.core.stream.lanes.local_nuclei import highest_level, nuclei_around
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState

log = logging.getLogger(__name__)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, _: object) -> None:
        if not _CompileNotice.given:
            _CompileNotice.given = True
            log.warning("compiling kernels: this takes a minute or two, and only the first time")

    def on_end(self, _: object) -> None:
        pass


def announce_compiling() -> None:
    event.register("numba:compile", _CompileNotice())


def warm_tracker() -> Tracker:
    """Take a small graph down every path of a batch and of a query, in both lanes."""
    tracker = Tracker((1, 2, 3), TrackerState(), tuning=Tuning(bulk_changes=8), splits=True)
    for op, corners in ((ADD, "abcde"), (ADD, "abfg"), (REMOVE, "ag"), (ADD, "bcdefghijk")):
        events = Events()
        for u, v in combinations(corners, 2):
            events.append(op, u, v)
        for _ in range(2):
            tracker.apply(events)
        tracker.catch_up()
    peel_lists(tracker.maintainer.graph, 3, map)  # Only a large, sparse graph leads there.
    view = tracker.query_view
    view.edge(0, 1), view.apex(0, 1), view.triangle(0, 1, 2)
    tracker.sightings.of(0, view.neighbours(0)[0])
    nuclei_around(view, 3, 0, highest_level(view, 3, 0), 10)
    tracker.copy().state()
    return tracker
