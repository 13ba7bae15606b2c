import pytest

from nucleid.connectors.spark.session import Workspace, spark_session
from tests.bucket import bucket, endpoint
from tests.process import compiled, start
from tests.spark.cluster import MASTER, SMALL_CONF

__all__ = ["bucket", "compiled", "endpoint", "start"]


@pytest.fixture(scope="session")
def spark():
    with spark_session(MASTER, SMALL_CONF) as session:
        yield session


@pytest.fixture
def space(spark, tmp_path):
    return Workspace(spark, tmp_path / "scratch [1]")
