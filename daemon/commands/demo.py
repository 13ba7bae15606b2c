"""`nucleid demo`, which shows the daemon at work on a built-in feed, with no data or broker."""

import socket
import sys
import tempfile
import threading
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nucleid.connectors.errors import UserError
from nucleid.core.base.events import NO_TIME, SECOND
from nucleid.daemon.runtime.logs import set_up_logs
from nucleid.daemon.runtime.stopping import StopRequest
from nucleid.daemon.settings import sections
from nucleid.daemon.settings.options import command, setting, switch
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import Http
from nucleid.daemon.settings.units import format_duration, parse_count, parse_speed

if TYPE_CHECKING:
    from nucleid.connectors.source import Source

_ANY_PORT = ("127.0.0.1", 0)


@dataclass(frozen=True)
class FeedSettings:
    """The feed."""

    seed: int = setting(parse_count, "N", "Another seed gives another feed.", "1")
    speed: float = setting(parse_speed, "FACTOR", "This multiple of real time.", "720")
    forever: bool = switch("Go on until stopped, rather than for five hours of the feed.")
    print_events: bool = switch("Run no daemon, but print the posts, for `run` or `produce -`.")
    save_to: str | None = setting(str, "DIR", "Keep the data directory here.")


@command
def demo(feed: FeedSettings, http: Http) -> None:
    """Run the daemon on made-up posts, and watch their stories come and go.

    On a terminal, the explorer stays up after the feed has ended, until Ctrl-C.
    """
    set_up_logs("info", "text")
    from nucleid.connectors.demo.source import DEMO_SLOTS, FeedSource

    if feed.print_events:
        _print_posts(feed)
        return
    source = FeedSource(feed.seed, None if feed.forever else DEMO_SLOTS)
    with tempfile.TemporaryDirectory(prefix="nucleid-demo-") as scratch:
        _run_daemon(source, feed, http, Path(feed.save_to or scratch))


def _run_daemon(source: "Source", feed: FeedSettings, http: Http, data_dir: Path) -> None:
    from nucleid.connectors.demo.source import SNAPSHOT_EVERY, WINDOW
    from nucleid.connectors.snapshots import Snapshot
    from nucleid.daemon.building.plan import SnapshotPlan
    from nucleid.daemon.building.warm_up import warm_for_stream
    from nucleid.daemon.commands.assembly import Daemon
    from nucleid.daemon.commands.display import show_alerts, show_stories, show_story_events

    _check_saved(source, data_dir)
    # The daemon would do this, but with no word of its progress, and slow to heed Ctrl-C.
    graph, rules = sections.Graph(window=WINDOW / SECOND), sections.Stories().rules()
    warm_for_stream(graph, SnapshotPlan(graph.maintain, sections.Contents(), rules), is_served=True)
    set_up_logs("warning", "text")
    stays = sys.stdout.isatty()  # A person wants to look around, and a script wants an end.
    step = SNAPSHOT_EVERY / SECOND
    daemon = Daemon(
        source,
        sections.Settings(
            graph,
            sections.Flow(exit_at_end=not stays, replay_step=step, replay_speed=feed.speed),
            sections.Storage(data_dir=data_dir, keep_snapshots=120, snapshot_grace=10),
            sections.Contents(),
            sections.Stories(),
            replace(http, listen=http.listen or (_usual_address() if stays else _ANY_PORT)),
            Reading(),
            sections.Kafka(),
        ),
    )
    greeted = False

    def show(snapshot: Snapshot) -> None:
        nonlocal greeted
        if not greeted:
            greeted = True
            click.echo(
                f"Made-up posts at {feed.speed:g} times real time, in a window of "
                f"{format_duration(WINDOW / SECOND)}.\nThe explorer is listening on {daemon.url} "
                f"until {'you press Ctrl-C' if stays or feed.forever else 'the feed ends'}.\n"
            )
        show_alerts(snapshot)
        show_story_events(snapshot)
        if source.progress(snapshot.manifest.position) == 1:
            click.echo()
            show_stories(snapshot)
            if stays:
                click.echo(f"The feed has ended. The explorer stays at {daemon.url} until Ctrl-C.")

    daemon.run(StopRequest(), show)


def _check_saved(source: "Source", data_dir: Path) -> None:
    """The daemon would refuse too, but would speak of flags that the demo lacks."""
    from nucleid.connectors.checkpoints.store import CheckpointStore

    saved = CheckpointStore(data_dir).load() if data_dir.is_dir() else None
    if saved is None or not saved.progress.records:
        return
    if saved.source.startswith("feed:"):
        holds = "the demo of an earlier release, whose feed had no text"
    elif saved.source != source.identity:
        holds = f"another stream, {saved.source}"
    else:
        if source.progress(saved.progress.position) == 1:
            click.echo(f"{data_dir} holds the whole feed already. With --forever it goes on.")
        return
    raise UserError(
        f"{data_dir} holds {holds}: look at it with `nucleid serve {data_dir}`, "
        "or give --save-to a new folder"
    )


def _usual_address() -> tuple[str, int]:
    """Or any free port, if something else has the usual one."""
    try:
        socket.create_server(sections.DEFAULT_ADDRESS).close()
    except OSError:
        return _ANY_PORT
    return sections.DEFAULT_ADDRESS


def _print_posts(feed: FeedSettings) -> None:
    """A feed that ends is a recording, with times. An endless one goes by arrival, at any speed."""
    from nucleid.connectors.demo import script
    from nucleid.connectors.demo.source import DEMO_SLOTS, record_of
    from nucleid.daemon.ingest.replay import Replay

    replay, never = Replay(0, feed.speed, NO_TIME), threading.Event()
    writer = script.Feed(feed.seed)
    for slot in count() if feed.forever else range(DEMO_SLOTS):
        for post in writer.posts(slot):
            list(replay.cuts([post.time], 0, never))  # This waits for the post's turn.
            click.echo(record_of(post, timed=not feed.forever))
