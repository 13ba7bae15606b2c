from contextlib import ExitStack, closing

import pytest

from nucleid.connectors.decoding.records import DecodeOptions
from nucleid.connectors.kafka import KafkaAddress, KafkaOptions, KafkaSource
from tests.broker import broker  # noqa: F401
from tests.connectors.kafka.reading import Reader


@pytest.fixture
def reader(broker):  # noqa: F811
    """Opens sources, and closes them before the broker goes."""
    with ExitStack() as sources:

        def open_reader(url, position=None, *, follow=False, decode=None, **options):
            source = KafkaSource(
                KafkaAddress.parse(url),
                KafkaOptions(**options),
                decode or DecodeOptions(),
                stop_at_end=not follow,
            )
            sources.enter_context(closing(source)).open(position)
            return Reader(source)

        yield open_reader
