from contextlib import ExitStack, closing

import pytest

from nucleid.connectors.kafka import KafkaAddress, KafkaOptions, KafkaSource
from nucleid.connectors.reader.options import DecodeOptions
from tests.broker import broker  # noqa: F401
from tests.connectors.kafka.cluster import Cluster
from tests.connectors.kafka.read_back import Reader


@pytest.fixture
def cluster(broker):  # noqa: F811
    """Ask for it before `reader`, so that it is still there when the sources close."""
    if broker.external:
        pytest.skip("puts a proxy before the broker, which NUCLEID_TEST_KAFKA does not allow")
    with closing(Cluster(broker, size=3)) as cluster:
        yield cluster


@pytest.fixture
def reader(broker):  # noqa: F811
    """Opens sources, and closes them before the broker goes."""
    with ExitStack() as sources:

        def open_reader(url, position=None, *, follow=False, decode=None, **options):
            source = KafkaSource(
                KafkaAddress.parse_all(url),
                KafkaOptions(**options),
                decode or DecodeOptions(),
                stop_at_end=not follow,
            )
            sources.enter_context(closing(source)).open(position)
            return Reader(source)

        yield open_reader
