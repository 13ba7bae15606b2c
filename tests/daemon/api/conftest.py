from contextlib import ExitStack

import httpx
import pytest

from nucleid.connectors.snapshots import SnapshotStore
from nucleid.daemon.api.app import create_app
from nucleid.daemon.api.replica import Replica
from nucleid.daemon.api.server import Server
from tests.broker import PATIENCE
from tests.connectors.snapshots import sample


def serving(stack, store, token=None, host="127.0.0.1", origins=()):
    """A client of a real read replica, which lives as long as `stack`."""
    replica = Replica(store, poll_seconds=0.01)
    replica.refresh()
    stack.enter_context(replica)
    app = create_app(replica.snapshots, replica, replica, token, origins)
    server = stack.enter_context(Server(app, host, 0))
    return stack.enter_context(httpx.Client(base_url=server.url, timeout=PATIENCE, trust_env=False))


@pytest.fixture
def store(tmp_path):
    return SnapshotStore(tmp_path)


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda store, **options: serving(stack, store, **options)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Serves the sample snapshot, which tests must leave as it is."""
    store = SnapshotStore(tmp_path_factory.mktemp("served"))
    store.publish(sample.tables(), sample.FACTS)
    with ExitStack() as stack:
        yield serving(stack, store)
