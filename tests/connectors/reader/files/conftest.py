import pytest

from tests.connectors.reader.files.trying import Way


@pytest.fixture(params=["file", "pipe"])
def way(request, tmp_path):
    return Way(tmp_path, is_piped=request.param == "pipe")


@pytest.fixture
def file(tmp_path):
    return Way(tmp_path, is_piped=False)
