"""`nucleid run`, and `nucleid compile` to make its first start quick."""

import logging
import sys
from contextlib import nullcontext

import click

from nucleid.daemon.runtime.logs import set_up_logs
from nucleid.daemon.runtime.stopping import StopRequest
from nucleid.daemon.settings.options import command
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import (
    Contents,
    Flow,
    Graph,
    Http,
    Kafka,
    Logs,
    Settings,
    Storage,
    Stories,
)

log = logging.getLogger(__name__)


@command
@click.argument("source")
def run(
    source: str,
    graph: Graph,
    flow: Flow,
    storage: Storage,
    contents: Contents,
    stories: Stories,
    http: Http,
    reading: Reading,
    kafka: Kafka,
    logs: Logs,
) -> None:
    """Keep the numbers exact on a stream of edges.

    SOURCE is kafka://HOST:PORT/TOPIC, a Jetstream as wss://HOST/subscribe, a file, a folder or a
    pattern of parts, or - for standard input. `nucleid inspect` shows how it would be read.
    """
    stop = StopRequest()
    set_up_logs(logs.log_level, logs.log_format)
    from nucleid.daemon.commands.assembly import Daemon
    from nucleid.daemon.commands.story_watch import watching_stories
    from nucleid.daemon.ingest.gauges import maxima
    from nucleid.daemon.settings.sources import stream_source

    settings = Settings(graph, flow, storage, contents, stories, http, reading, kafka)
    daemon = Daemon(stream_source(source, settings), settings)
    with watching_stories(daemon) if sys.stdout and sys.stdout.isatty() else nullcontext():
        loop = daemon.run(stop, lambda _: None)
    greatest = ", ".join(f"{name} {number}" for name, number in maxima(loop).items())
    log.info("stopped; records rejected: %s; greatest %s", f"{loop.progress.rejected:,}", greatest)


@click.command("compile")
def compile_kernels() -> None:
    """Compile the kernels now, so that no later start waits for it."""
    set_up_logs("info", "text")
    from nucleid.daemon.building.warm_up import warm_everything

    warm_everything()
