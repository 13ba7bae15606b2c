"""When a fetcher asks, against a stand-in for the connection and a clock that only it moves."""

from types import SimpleNamespace

import pytest

from nucleid.connectors.kafka.client import fetcher
from nucleid.connectors.kafka.client.fetcher import Arrival, Fetcher, FetchPoint, Leader


class Trickle:
    """A broker that always has one more record at once, and `behind` more after it."""

    def __init__(self, behind):
        self.now, self.asked, self.behind = 100.0, 0, behind

    def monotonic(self):
        return self.now

    def start(self, node, request, timeout_ms):
        self.asked += 1
        return SimpleNamespace(node=node, is_over=True)

    def listen(self, calls, seconds):
        self.now += 0.001 if calls else seconds

    def outcome(self, call):
        answer = SimpleNamespace(partition_index=0, error_code=0, records=b"one")
        return SimpleNamespace(error_code=0, responses=[SimpleNamespace(partitions=[answer])])

    def arrival(self, answer, place):
        reached = place.offset + 1
        return Arrival([], reached, reached + self.behind, reached + self.behind, [], False)


@pytest.mark.parametrize(("behind", "least", "most"), [(0, 80, 100), (5, 990, 1010)])
def test_a_fetcher_rests_only_once_it_has_caught_up(monkeypatch, behind, least, most):
    broker = Trickle(behind)
    monkeypatch.setattr(fetcher, "time", broker)
    monkeypatch.setattr(fetcher, "arrival_of", broker.arrival)
    monkeypatch.setattr(fetcher, "fetch_request", lambda *_: None)
    asker = Fetcher(broker, "edges", {"fetch_max_wait_ms": 500, "request_timeout_ms": 1000})
    while broker.now < 101:
        asker.fetch({0: FetchPoint(Leader(1, 0), broker.asked)}, 1000, 0.2, wait=True)
    assert least <= broker.asked <= most
