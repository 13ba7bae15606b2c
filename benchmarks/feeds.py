"""Stories on real feeds, through the command with its defaults, beside what else one could run."""

import gzip
import json
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

import networkx
from sklearn.cluster import AgglomerativeClustering
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics.pairwise import cosine_distances

from benchmarks.daemon import scratch
from benchmarks.labelled import (
    HOUR,
    Feed,
    Grouping,
    Labels,
    Scores,
    feed,
    feed_file,
    finders,
    scored,
    step_ends,
    wanted,
)
from benchmarks.report import row, table
from nucleid.connectors.snapshots import Snapshot, SnapshotStore
from tests.process import run_to_end

_DISTANCES = (0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99)
_MEASURE = "B³, precision, recall"


def main() -> None:
    news, crisis = feed("news"), feed("crisis")
    feeds = {"news": news, "crisis": crisis}
    feeds |= {
        f"{name}, every {n}th": each.thinned(n) for name, each in feeds.items() for n in (4, 10)
    }
    feeds["both, laid over each other"] = news.laid_over(crisis)
    table(f"Posts: {_MEASURE}", "feed", "nucleid", "TF-IDF with average linkage, at its best")
    for name, each in feeds.items():
        row(name, scored(replayed(each)), _best_tf_idf(each))
    table(f"School contacts: {_MEASURE}", "method", "classes")
    row("nucleid", school_by_nucleid())
    row("Louvain", school_by_louvain(None))
    row("Louvain, weighted by contacts", school_by_louvain("weight"))
    _following({"news": news._replace(step=600), "crisis": crisis._replace(step=HOUR)})


def with_model() -> None:
    table(f"Posts with all-MiniLM-L6-v2: {_MEASURE}", "feed", "nucleid")
    for name in ("news", "crisis"):
        row(name, scored(replayed(feed(name), "--story-model", "all-MiniLM-L6-v2")))


def _snapshots(records: list[dict], window: int, step: int, *flags: str) -> Iterator[Snapshot]:
    with scratch() as folder:
        (source := folder / "feed.jsonl").write_text("\n".join(map(json.dumps, records)))
        timing = ("--window", f"{window}s", "--replay-step", f"{step}s")
        run_to_end(source, folder, *timing, "--analyses", "stories", *flags)
        store = SnapshotStore(folder)
        yield from (store.get(manifest.id) for manifest in store.manifests())


def _replay(each: Feed, *flags: str) -> Iterator[tuple[Labels, Grouping, Snapshot]]:
    records = [{"id": post.id, "ts": post.time, "text": post.text} for post in each.posts]
    snapshots = _snapshots(records, each.window, each.step, *flags)
    for posts, snapshot in zip(each.windows(), snapshots, strict=True):
        stories = snapshot.table("story_posts", ["post", "story"]).to_pydict()
        yield (
            {post.id: post.label for post in posts},
            dict(zip(*stories.values(), strict=True)),
            snapshot,
        )


def replayed(each: Feed, *flags: str) -> list[tuple[Labels, Grouping]]:
    return [(labels, stories) for labels, stories, _ in _replay(each, *flags)]


def _best_tf_idf(each: Feed) -> Scores:
    """It sees a whole window at once, and gets whichever cut suits this feed best."""
    tries = defaultdict(list)
    for posts in (posts for posts in each.windows() if len(posts) > 1):
        texts = (
            " ".join(w for w in p.text.split() if not w.startswith(("@", "http", "RT")))
            for p in posts
        )
        distances = cosine_distances(TfidfVectorizer(stop_words="english").fit_transform(texts))
        labels = {post.id: post.label for post in posts}
        for cut in _DISTANCES:
            method = AgglomerativeClustering(
                None, metric="precomputed", linkage="average", distance_threshold=cut
            )
            tries[cut].append(
                (labels, dict(zip(labels, method.fit_predict(distances), strict=True)))
            )
    return max(map(scored, tries.values()))


def _school() -> tuple[list[dict], list[tuple[Labels, Counter]]]:
    """The contacts, and for each window its people's classes and its pairs. Teachers have none."""
    with gzip.open(feed_file("school.tsv.gz"), "rt") as file:
        lines = [line.split() for line in file]
    classes = {line[end]: line[end + 2] for line in lines for end in (1, 2)}
    contacts = [{"u": u, "v": v, "ts": int(time)} for time, u, v, *_ in lines]
    windows = []
    for end in step_ends([contact["ts"] for contact in contacts], HOUR // 2):
        pairs = Counter((c["u"], c["v"]) for c in contacts if end - HOUR < c["ts"] <= end)
        people = (person for pair in pairs for person in pair)
        windows.append(
            ({p: None if classes[p] == "Teachers" else classes[p] for p in people}, pairs)
        )
    return contacts, windows


def school_by_nucleid() -> Scores:
    contacts, windows = _school()
    found = []
    for (labels, _), snapshot in zip(windows, _snapshots(contacts, HOUR, HOUR // 2), strict=True):
        stories = snapshot.table("stories").sort_by("score").to_pylist()
        found.append((labels, {name: each["id"] for each in stories for name in each["members"]}))
    return scored(found)


def school_by_louvain(weight: str | None) -> Scores:
    found = []
    for labels, pairs in _school()[1]:
        graph = networkx.Graph((u, v, {"weight": count}) for (u, v), count in pairs.items())
        parts = networkx.community.louvain_communities(graph, weight, seed=1)
        found.append((labels, {name: n for n, part in enumerate(parts) for name in part}))
    return scored(found)


def _following(feeds: dict[str, Feed]) -> None:
    """A label is due once a snapshot's window has ten of its posts."""
    table(
        "Finding and following",
        "feed",
        "snapshots every",
        "labels ever found",
        "found when first due",
        "delay of the others, median",
        "id changes from one snapshot to the next",
        "events a snapshot",
        "stories a snapshot",
    )
    for name, each in feeds.items():
        due: dict[str, datetime] = {}
        delays, found, events, stories = {}, [], [], []
        for labels, grouping, snapshot in _replay(each):
            now = snapshot.manifest.watermark
            due = dict.fromkeys(wanted(labels), now) | due
            found.append(finders(labels, grouping))
            delays = {label: now - due.get(label, now) for label in found[-1]} | delays
            events.append(snapshot.manifest.tables["story_events"].rows)
            stories.append(snapshot.manifest.tables["stories"].rows)
        changes = [
            a[label] != b[label] for a, b in pairwise(found) for label in a.keys() & b.keys()
        ]
        late = [delay.total_seconds() / 60 for delay in delays.values() if delay]
        row(
            name,
            f"{each.step // 60} min",
            f"{len(delays.keys() & due.keys())} of {len(due)}",
            len(delays.keys() & due.keys()) - len(late),
            f"{statistics.median(late):.0f} min" if late else "",
            f"{sum(changes)} of {len(changes)}",
            f"{statistics.mean(events):.1f}",
            f"{statistics.mean(stories):.0f}",
        )
