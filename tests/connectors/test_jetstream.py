import time
from contextlib import closing

import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.jetstream import JetstreamSource
from nucleid.connectors.reader.options import DecodeOptions
from tests.broker import wait_until
from tests.jetstream import PATHS, Jetstream
from tests.process import compiled, counts, start

__all__ = ["compiled", "start"]


@pytest.fixture(params=PATHS)
def server(request):
    with closing(Jetstream(request.param)) as running:
        yield running


def read(server, count, position=None, accept_loss=False):
    keys, last = [], None
    source = JetstreamSource(
        server.url, DecodeOptions(), stop_at_end=False, accept_loss=accept_loss
    )

    def has_all():
        nonlocal last
        batch = source.read(count - len(keys))
        assert not batch.rejects
        keys.extend(int(post.id.rpartition("/k")[2]) for post in batch.events.posts)
        last = batch.position
        return len(keys) >= count

    with closing(source):
        source.open(position)
        wait_until(has_all, "the events")
    return keys, last, source


def test_each_event_comes_once_through_cuts_and_restarts(server):
    server.post(60)
    server.hangs_up_after = 13
    first, position, _ = read(server, 31)
    assert first + read(server, 29, position)[0] == list(range(1, 61))
    asked = server.queries[0].get("wantedCollections") or server.queries[0]["collections"]
    assert "app.bsky.feed.post" in asked and "cursor" not in server.queries[0]


def test_a_cursor_that_is_too_old_stops_it_unless_the_loss_is_accepted(server):
    server.post(5)
    position = read(server, 5)[1]
    server.post(10, pause=10**6)
    server.oldest = 10
    with pytest.raises(UserError, match="--accept-data-loss"):
        read(server, 5, position)
    keys, _, source = read(server, 5, position, accept_loss=True)
    assert keys == [11, 12, 13, 14, 15] and "lost_records" in source.warnings()


@pytest.mark.parametrize("url", ["wss://", "ws://a:b@127.0.0.1", "ws://127.0.0.1?compress=true"])
def test_a_url_that_cannot_work_is_refused(url):
    with pytest.raises(UserError):
        JetstreamSource(url, DecodeOptions(), stop_at_end=False, accept_loss=False)


def test_a_daemon_follows_it_through_an_outage_and_a_kill(server, start, tmp_path):
    server.post(20)
    arguments = ("run", server.url, "--data-dir", tmp_path, "--checkpoint-every", "50ms")
    daemon = start(*arguments)
    daemon.wait_for(records=20)
    server.is_down = True
    daemon.wait(
        lambda: (
            daemon.get("/readyz").status_code == 503 and not daemon.metrics()["nucleid_source_up"]
        )
    )
    server.post(20)
    server.is_down = False
    daemon.ready().wait_for(records=40)
    daemon.kill()
    server.post(20)
    daemon = start(*arguments)
    daemon.wait_for(records=60)
    daemon.stop()
    assert {"posted": 60, "post_replaced": 0}.items() <= counts(tmp_path).items()


@pytest.mark.parametrize("server", ["second"], indirect=True)
def test_a_run_that_is_to_end_waits_out_an_outage(server):
    server.post(30)
    server.hangs_up_after, records = 10, 0
    options = {"stop_at_end": True, "accept_loss": False}
    with closing(JetstreamSource(server.url, DecodeOptions(), **options)) as source:
        source.open(None)
        back = time.monotonic() + 3.5
        while (batch := source.read(5)) is not None:
            records += batch.records
            server.is_down = records >= 10 and time.monotonic() < back
            server.hangs_up_after = None if records >= 10 else 10
    assert records == 30
