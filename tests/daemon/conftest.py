import pytest

from tests.broker import broker
from tests.bucket import bucket, endpoint
from tests.process import compiled, start

__all__ = ["broker", "bucket", "compiled", "endpoint", "start"]


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def file_of(tmp_path):
    def write(content, name="events.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
