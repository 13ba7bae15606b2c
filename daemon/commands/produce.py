"""`nucleid produce`, which sends a file to Kafka, so that a user need not write a producer."""

import logging
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from nucleid.connectors.kafka import KafkaAddress
from nucleid.daemon.runtime.logs import RejectLog, set_up_logs
from nucleid.daemon.settings.options import command, setting
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import Kafka, Logs
from nucleid.daemon.settings.units import parse_count

if TYPE_CHECKING:
    from nucleid.connectors.kafka import Produced

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sending:
    """Sending."""

    pack: int = setting(parse_count, "N", "Events in one record; more is much faster.", "1")
    create_partitions: int | None = setting(
        parse_count, "N", "Create the topic with this many partitions if it is missing."
    )


@command
@click.argument("file")
@click.argument("topic")
def produce(
    file: str, topic: str, sending: Sending, reading: Reading, kafka: Kafka, logs: Logs
) -> None:
    """Send a file's events to Kafka, keeping each edge's in order.

    FILE may be - for standard input. TOPIC is kafka://HOST:PORT/TOPIC.
    """
    set_up_logs(logs.log_level, logs.log_format)
    from nucleid.connectors.kafka import produce as send
    from nucleid.daemon.runtime.format_watch import FormatWatch
    from nucleid.daemon.settings.sources import file_source

    source, address = file_source(file, reading.decode_options()), KafkaAddress.parse(topic)
    reject_log, reported = RejectLog(), time.monotonic()

    def report(tally: "Produced", share: float | None) -> None:
        nonlocal reported
        if time.monotonic() > reported + 3:
            reported = time.monotonic()
            log.info(
                "%s%s events sent", f"{share:.0%} read: " if share else "", f"{tally.events:,}"
            )

    tally = send(
        source,
        address,
        kafka.options(),
        pack=sending.pack,
        create_partitions=sending.create_partitions,
        on_progress=report,
        on_reject=lambda reject: reject_log.add([reject]),
    )
    reject_log.flush()
    log.info("reading %s", source.describe())
    FormatWatch().check_at_end(tally.events + tally.rejected, tally.rejected)
    counts = (f"{count:,}" for count in (tally.events, tally.records, tally.rejected))
    log.info("sent %s events in %s records; records rejected: %s", *counts)
