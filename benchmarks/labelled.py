"""Real feeds with known answers, which live outside the repository, and how they are scored."""

import csv
import gzip
import json
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.graphs import DATA, MissingDataError

HOUR = 3600
_WORTH_REPORTING = 10


class Labelled(NamedTuple):
    id: str
    time: float
    text: str
    label: str | None


class Feed(NamedTuple):
    posts: list[Labelled]
    window: int
    step: int

    def thinned(self, every: int) -> "Feed":
        return self._replace(posts=self.posts[::every])

    def laid_over(self, other: "Feed") -> "Feed":
        """With `other` moved and squeezed into the same span of time."""
        start, span = self.posts[0].time, self.posts[-1].time - self.posts[0].time
        first, last = other.posts[0].time, other.posts[-1].time
        moved = [
            post._replace(time=start + (post.time - first) * span // (last - first))
            for post in other.posts
        ]
        return self._replace(posts=sorted(self.posts + moved, key=lambda post: post.time))

    def windows(self) -> list[list[Labelled]]:
        """The posts that each snapshot of a replay sees."""
        return [
            [post for post in self.posts if end - self.window < post.time <= end]
            for end in step_ends([post.time for post in self.posts], self.step)
        ]


def step_ends(times: Sequence[float], step: int) -> list[float]:
    return [*(now for now, later in pairwise(times) if now // step < later // step), times[-1]]


def feed_file(name: str) -> Path:
    if not (path := DATA.parent / "feeds" / name).exists():
        raise MissingDataError(f"{name} is not in {path.parent}, beside NUCLEID_TEST_DATA")
    return path


def chatter() -> list[dict]:
    with gzip.open(feed_file("chatter.jsonl.gz"), "rt", encoding="utf-8", newline="\n") as file:
        return [json.loads(line) for line in file]


def feed(name: str) -> Feed:
    with gzip.open(feed_file(f"{name}.labels.csv.gz"), "rt") as file:
        labels = {row["id"]: row["label"] and name + row["label"] for row in csv.DictReader(file)}
    with gzip.open(feed_file(f"{name}.jsonl.gz"), "rt", encoding="utf-8") as file:
        records = [json.loads(line) for line in file]
    posts = [Labelled(name + r["id"], r["ts"], r["text"], labels[r["id"]] or None) for r in records]
    window, step = {"news": (6, 2), "crisis": (12, 6)}[name]
    return Feed(posts, window * HOUR, step * HOUR)


class Scores(NamedTuple):
    bcubed: float
    precision: float
    recall: float

    def __str__(self) -> str:
        return f"{self.bcubed:.3f}, {self.precision:.2f}, {self.recall:.2f}"


Labels = Mapping[str, str | None]
Grouping = Mapping[str, Hashable]
"""The group of each item that has one."""


def finders(labels: Labels, groups: Grouping) -> dict[str, Hashable]:
    """For each label that is found, the largest group that finds it.

    A group of ten or more finds a label if 70% of it has that label, and it holds 30% of the label.
    """
    members = Counter(groups[item] for item in labels if item in groups)
    carriers = Counter(labels.values())
    shared = Counter((label, groups[item]) for item, label in labels.items() if item in groups)
    return {
        label: group
        for (label, group), count in reversed(shared.most_common())
        if label and members[group] >= _WORTH_REPORTING
        if count >= max(0.7 * members[group], 0.3 * carriers[label])
    }


def wanted(labels: Labels) -> set[str]:
    sizes = Counter(labels.values())
    return {label for label, size in sizes.items() if label and size >= _WORTH_REPORTING}


def scored(windows: Sequence[tuple[Labels, Grouping]]) -> Scores:
    """The mean over the windows, each weighing as many as its labelled items."""
    weighted = []
    for labels, groups in windows:
        known = [item for item, label in labels.items() if label]
        if len(known) < _WORTH_REPORTING:
            continue
        home = {item: groups.get(item, ("alone", item)) for item in labels}
        members, carriers = Counter(home.values()), Counter(labels.values())
        shared = Counter((labels[item], home[item]) for item in known)
        pure = sum(count**2 / members[group] for (_, group), count in shared.items())
        whole = sum(count**2 / carriers[label] for (label, _), count in shared.items())
        found, reported = (
            finders(labels, groups),
            sum(n >= _WORTH_REPORTING for n in members.values()),
        )
        precision = len(found) / max(reported, 1)
        recall = len(found.keys() & wanted(labels)) / max(len(wanted(labels)), 1)
        bcubed = 2 * pure * whole / (pure + whole) / len(known)
        weighted.append((len(known), bcubed, precision, recall))
    total = sum(row[0] for row in weighted)
    return Scores(*(sum(row[0] * row[at] for row in weighted) / total for at in (1, 2, 3)))
