import pytest

from nucleid.connectors.snapshots import SnapshotStore
from tests.connectors.snapshots import sample


@pytest.fixture
def store(tmp_path):
    return SnapshotStore(tmp_path)


@pytest.fixture
def snapshot(store):
    return store.publish(sample.tables(), sample.FACTS)
