"""Made-up rings hidden in real chatter, and what one action costs among many."""

import json
import random
import time
from collections import Counter, defaultdict
from itertools import product

import numpy as np

from benchmarks.daemon import running, scratch, wait_slowly
from benchmarks.labelled import chatter
from benchmarks.report import duration, row, table, timed
from nucleid.connectors.snapshots import open_snapshot
from nucleid.core.base.events import ACT, REMOVE_VERTEX, SECOND, Events
from nucleid.core.base.names import Names
from nucleid.core.stream.actions.state import ActionsState
from nucleid.core.stream.window.window import Window, WindowState
from tests.process import nucleid, run_to_end
from tests.signalling import SIGNALS, ring

FLAGS = ("--within", "60s", "--signals", "all")
_SIZES, _WAVES = (5, 8, 20, 50), 5
_OUTCOMES = ("planted", "recovered", "above the chatter's groups", "named by its story", "alerts")


def main() -> None:
    nucleid("compile")
    table("Rings of 5 to 50 accounts in the chatter, over three seeds", "signal", *_OUTCOMES)
    totals = sum((planted(seed) for seed in (1, 2, 3)), Counter())
    for signal in SIGNALS:
        row(signal, *(totals[signal, outcome] for outcome in _OUTCOMES))
    _rate()
    _cost()


def planted(seed: int) -> Counter:
    """A ring is recovered by a group that shares 70% of their union."""
    rng, posts, rings = random.Random(seed), chatter(), {}
    start, end = posts[0]["ts"], posts[-1]["ts"] - 30
    for signal, size in product(SIGNALS, _SIZES):
        times = [rng.uniform(start, end) for _ in range(_WAVES)]
        rings[signal, size] = ring(f"{signal}{size}", size, signal, times, seed)
    posts = sorted(posts + [post for own in rings.values() for post in own], key=lambda p: p["ts"])
    with scratch() as folder:
        (folder / "feed.jsonl").write_text("\n".join(map(json.dumps, posts)))
        run_to_end(folder / "feed.jsonl", folder, *FLAGS)
        snapshot = open_snapshot(folder)
        stories = {story["id"]: story for story in snapshot.table("stories").to_pylist()}
        cited = [alert["post_ids"] for alert in snapshot.table("alerts").to_pylist()]
        homes = defaultdict(
            lambda: None,
            zip(
                *snapshot.table("story_posts", ["post", "story"]).to_pydict().values(), strict=True
            ),
        )
    groups = [story for story in stories.values() if story["basis"] == "actions"]
    accounts = {post["author"] for own in rings.values() for post in own}
    best_other = max((g["score"] for g in groups if accounts.isdisjoint(g["members"])), default=0)
    tally: Counter = Counter()
    for (signal, _), own in rings.items():
        members, ids = {post["author"] for post in own}, {post["id"] for post in own}
        found = [
            g
            for g in groups
            if len(members & {*g["members"]}) >= 0.7 * len(members | {*g["members"]})
        ]
        [(home, _)] = Counter(homes[id] for id in ids).most_common(1)
        pushers = {each["group"] for each in stories[home]["pushed_by"]} if home else set()
        results = (
            1,
            bool(found),
            any(group["score"] > best_other for group in found),
            any(group["id"] in pushers for group in found),
            sum(2 * len(ids.intersection(each)) > len(each) for each in cited),
        )
        tally.update({(signal, name): int(n) for name, n in zip(_OUTCOMES, results, strict=True)})
    return tally


def _rate() -> None:
    table("Reading the chatter four times over, in a window of 10 minutes", "flags", "posts/s")
    once = chatter()
    posts = [
        post
        | {
            "id": f"{lap}-{post['id']}",
            "ts": post["ts"] + 800 * lap,
            "author": f"{lap}{post['author']}",
        }
        for lap in range(4)
        for post in once
    ]
    for flags in ((), FLAGS):
        with scratch() as folder:
            (source := folder / "posts.jsonl").write_text("\n".join(map(json.dumps, posts)))
            with running(folder / "data", str(source), "--window", "10m", *flags) as daemon:
                daemon.ready()
                started = time.monotonic()
                wait_slowly(lambda d=daemon: d.status()["events"] == len(posts))
                row(" ".join(flags) or "none", f"{len(posts) / (time.monotonic() - started):,.0f}")


def _cost() -> None:
    """All are on ten items, so each item's history grows with the whole."""
    table("One event in a batch of its own, median", "actions stored", "an action", "remove_vertex")
    for size in (10_000, 100_000, 1_000_000):
        window, names = Window(WindowState(actions=ActionsState(60 * SECOND)), 0), Names()

        def apply(rows, window=window, names=names) -> float:
            events = Events()
            for each in rows:
                events.append(*each)
            return timed(lambda: window.apply(events, names))

        def act(n: int) -> tuple:
            return ACT, f"u{n // 5 if n % 2 else n}", f"i{n % 10}", 5 * n * SECOND

        apply(map(act, range(size)))
        acting = [apply([act(size + n)]) for n in range(200)]
        removing = [apply([(REMOVE_VERTEX, f"u{2 * n}", f"u{2 * n}", 0)]) for n in range(200)]
        row(f"{size:,}", *(duration(float(np.median(each))) for each in (acting, removing)))
