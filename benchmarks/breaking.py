"""Real events hidden in real chatter: how well and how soon they are found.

The feeds come with `breaking.py`, which hides the events and scores the result.
"""

import json
import random
import runpy
import statistics
import string
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from functools import cache
from itertools import count, cycle, groupby, islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
from msgspec.structs import replace

from benchmarks.daemon import running, scratch, wait_slowly
from benchmarks.labelled import chatter, feed_file
from benchmarks.report import duration, memory_of, row, table
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import SECOND, Events
from nucleid.core.base.names import Names
from nucleid.core.forests.forest import build_forest
from nucleid.core.frozen.graph import decompose
from nucleid.core.stories.following.finding import find
from nucleid.core.stories.rules import StoryRules
from nucleid.core.stories.talk import talk
from nucleid.core.stories.talk.events import Belonging
from nucleid.core.stream.bursts.lookout import LookoutState
from nucleid.core.stream.bursts.thresholds import Thresholds
from nucleid.core.stream.window.post_store import PostsState
from nucleid.core.stream.window.window import Window, WindowState
from tests.process import nucleid, run_to_end
from tests.webhook import Receiver

SEEDS = range(1, 11)
FIGURES = (
    "events_in_top_ten",
    "floods_in_top_ten",
    "events_alerted",
    "posts_before_alert",
    "other_alerts",
)
_WINDOW, _STEP = 300, 20
_RATE, _HELD, _SECONDS = 2000, 200_000, 150


def main() -> None:
    table("Events in the noise, means over seeds 1 to 10", "feed", *FIGURES)
    row("as it is", *_means([by_command(seed) for seed in SEEDS]))


def stretched() -> None:
    """As a small site's would be. Its times are put back before it is scored."""
    table("The same feed at twenty times its length", "feed", *FIGURES)
    row("stretched", *_means([_in_process(seed, stretch=20) for seed in SEEDS]))


def sensitivity() -> None:
    """These defaults have no flags, so this calls the code behind the command."""
    table("Events in the noise, with one default moved by a third", "default", "value", *FIGURES)
    trials: list[tuple[str, object, dict]] = [("all as they are", "", {})]
    for part, usual in (("bar", asdict(Thresholds())), ("belonging", Belonging()._asdict())):
        for name, value in usual.items():
            for moved in (type(value)(value * by) for by in (2 / 3, 4 / 3)):
                changed = (Thresholds if part == "bar" else Belonging)(**{name: moved})
                trials.append((name, f"{moved:.5g}", {part: changed}))
    by_seed = [[_in_process(seed, **changed) for *_, changed in trials] for seed in SEEDS]
    for (name, value, _), scores in zip(trials, zip(*by_seed, strict=True), strict=True):
        row(name, value, *_means(scores))


@cache
def _scorer() -> dict:
    return runpy.run_path(str(feed_file("breaking.py")))


def _build(seed: int, folder: Path) -> None:
    scorer = _scorer()
    scorer["build"](seed, folder, scorer["read"]("chatter"), scorer["shared_events"]())


def _means(scores) -> list[str]:
    return [f"{statistics.mean(each[name] for each in scores):.3g}" for name in FIGURES]


def by_command(seed: int, step: int = _STEP) -> dict[str, float]:
    with scratch() as folder:
        _build(seed, folder)
        timing = ("--window", f"{_WINDOW}s", "--replay-step", f"{step}s")
        run_to_end(folder / "feed.jsonl", folder / "data", *timing, "--analyses", "stories")
        return _scorer()["score"](folder, folder / "data")


_trial: dict = {}
"""The posts and labels of one seed, and the clusters of each window, which no trial changes."""


def _in_process(
    seed: int, stretch: int = 1, bar: Thresholds | None = None, belonging: Belonging | None = None
) -> dict[str, float]:
    """It ranks the stories once a minute, and only once the events have begun."""
    if _trial.get("seed") != seed:
        with scratch() as folder:
            _build(seed, folder)
            decoder, events = Decoder(DecodeOptions()), Events()
            for line in (folder / "feed.jsonl").read_bytes().splitlines():
                decoder.decode(line, events)
            labels = json.loads((folder / "labels.json").read_text())
        _trial.clear()
        _trial.update(seed=seed, posts=events.posts, labels=labels)
    posts = PostsState(lookout=LookoutState(bar=bar or Thresholds()))
    window, names, lists = (
        Window(WindowState(_WINDOW * SECOND * stretch, posts=posts), 0),
        Names(),
        [],
    )
    method, start = talk.Method(belonging=belonging or Belonging()), _trial["posts"][0].time
    for minute, batch in groupby(_trial["posts"], lambda post: (post.time - start) // 60 // SECOND):
        events = Events()
        for post in batch:
            events.append_post(replace(post, time=start + (post.time - start) * stretch))
        window.apply(events, names)
        if minute * 60 >= _WINDOW:
            lists.append((post.time / SECOND, _top_ten(window, names, method, minute)))
    alerts = [
        ((start + (each.posts[-1].time - start) / stretch) / SECOND, [p.id for p in each.posts])
        for each in window.posts.lookout.take_outbreaks()
    ]
    scorer, labels = _scorer(), _trial["labels"]
    return scorer["score_lists"](labels, lists) | scorer["score_alerts"](labels, alerts)


def _top_ten(window: Window, names: Names, method: talk.Method, minute: int) -> list:
    state, cluster = window.copy().state(), talk._clusters
    frozen = decompose(names.texts, state.edges(), [2])

    def remembered(*arguments):
        if minute not in _trial:
            _trial[minute] = cluster(*arguments)
        return _trial[minute]

    with patch.object(talk, "_clusters", remembered):
        forests = {(2, 3): build_forest(frozen, 2, 3)}
        groups = find(state, frozen, forests, StoryRules(), [], method).groups
    return [group.posts for group in groups[:10]]


def latency() -> None:
    """The chatter, over and over, with a made-up event each second. Snapshots run meanwhile."""
    nucleid("compile")
    table(
        f"From the deciding post to the webhook, at {_RATE:,} posts a second with {_HELD:,} held",
        *("alerts", "p50", "p99", "slowest", "snapshots meanwhile"),
    )
    posts, sent = _endless(), {}
    with scratch() as folder, closing(Receiver()) as receiver:
        flags = ("--window", f"{_HELD // _RATE}s", "--webhook", receiver.url)
        with running(folder / "data", "-", *flags) as daemon:
            daemon.write("".join(line for _, line in islice(posts, _HELD)))
            daemon.wait(lambda: daemon.status()["events"] == _HELD)
            ticks = [[*islice(posts, _RATE // 100)] for _ in range(100 * _SECONDS)]
            before, started = daemon.log.count("published"), time.monotonic()
            for tick, part in enumerate(ticks):
                due = started + tick / 100  # If the daemon holds the writer up, that counts.
                time.sleep(max(due - time.monotonic(), 0))
                sent |= {id: due for id, _ in part}
                daemon.write("".join(line for _, line in part))
            daemon.wait(lambda: daemon.status()["alerts"] == len(set(receiver.ids)))
            snapshots = daemon.log.count("published") - before
    deciding = [(call.at, call.alert["post_ids"][-1]) for call in receiver.taken]
    delays = [at - sent[id] for at, id in deciding if id in sent]
    row(len(delays), *map(duration, np.percentile(delays, [50, 99, 100])), snapshots)


def rate() -> None:
    nucleid("compile")
    table("Reading the chatter over and over, in a window of 20,000", "posts", "posts/s", "memory")
    posts, size = _endless(), 150_000
    with scratch() as folder, running(folder / "data", "-", "--window", "10s") as daemon:
        for total in range(size, 5 * size, size):
            text, started = "".join(line for _, line in islice(posts, size)), time.monotonic()
            daemon.write(text)
            wait_slowly(lambda total=total: daemon.status()["events"] == total)
            pace, memory = size / (time.monotonic() - started), memory_of(daemon.popen.pid)[0]
            row(f"{total:,}", f"{pace:,.0f}", f"{memory / 1e6:,.0f} MB")


def _endless() -> Iterator[tuple[str, str]]:
    """The id and the line of each post. An event has twelve, among 1,200 in each 2,000."""
    rng = random.Random(1)
    posts = cycle(chatter())

    def words(count: int) -> list[str]:
        return ["".join(rng.choices(string.ascii_lowercase, k=8)) for _ in range(count)]

    for number in count():
        if number % _RATE == 0:
            topic = words(3)
        post = next(posts)
        if number % 100 == 0 and number % _RATE < 1200:
            post = post | {"text": " ".join(rng.sample(topic + words(4), 7))}
        post = post | {"id": f"p{number}", "ts": 10**9 + number / _RATE}
        yield post["id"], json.dumps(post) + "\n"
