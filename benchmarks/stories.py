"""How well stories match those planted in generated feeds: `python -m benchmarks.stories`.

At each snapshot, a planted story is *visible* if it was talked about anywhere in the window, and
*due* if it was in every slot of it. Reports are paired one to one with visible stories, closest
first, where the Jaccard similarity to a cast that the story had in the window is at least `MATCH`.
Precision is the share of reports that are paired; recall is the share of due stories that are.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from statistics import mean
from typing import Final, NamedTuple

from benchmarks.planted import WINDOW, WINDOW_SLOTS, Feed, FeedShape
from nucleid.connectors.demo.script import Planted
from nucleid.core.base.events import SECOND
from nucleid.core.forests.forest import Forest, build_forest
from nucleid.core.frozen.graph import FrozenGraph, freeze
from nucleid.core.stories.following.chronicle import Chronicle, follow
from nucleid.core.stories.groups.representatives import find_groups
from nucleid.core.stories.member_index import Members
from nucleid.core.stories.rules import Pair, StoryRules
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.window import WindowState

MATCH: Final = 0.6
SLOTS: Final = 60
TUNING_SEEDS: Final = range(10)
HELD_OUT_SEEDS: Final = range(1000, 1020)
SHAPES: Final = {
    "demo": FeedShape(),
    "hard": FeedShape(
        accounts=2000,
        noise_posts=1200,
        spacing=0.75,
        sizes=(6, 14),
        coverage=0.88,
        borrowed=3,
        hubs=2,
    ),
}

Reports = Mapping[int, Members]


class Frame(NamedTuple):
    """A snapshot of a feed."""

    frozen: FrozenGraph
    forest: Forest
    time: datetime
    window: list[list[Planted]]
    """The truth for each slot in the window, oldest first."""


def replay(seed: int, shape: FeedShape, slots: int, pair: Pair = (3, 4)) -> Iterator[Frame]:
    feed = Feed(seed, shape)
    tracker = Tracker(pair[:1], TrackerState(WindowState(WINDOW)))
    window: list[list[Planted]] = [[]] * WINDOW_SLOTS
    for slot in range(slots):
        tracker.apply(feed.events(slot))
        state = tracker.copy().state()
        frozen = freeze(state.texts, state.graph)
        time = datetime.fromtimestamp(tracker.boundary.watermark / SECOND, UTC)
        window = [*window[1:], feed.planted(slot)]
        yield Frame(frozen, build_forest(frozen, *pair), time, window)


def stories(frames: Iterable[Frame], rules: StoryRules | None = None) -> Iterator[Reports]:
    chronicle, rules = Chronicle(), rules or StoryRules()
    for frame in frames:
        groups = find_groups(frame.frozen, frame.forest, rules, chronicle.casts)
        chronicle, _ = follow(chronicle, groups, rules, frame.time)
        yield {story.id: story.group.members for story in chronicle.stories}


def every_nucleus(frames: Iterable[Frame], min_size: int = 0) -> Iterator[Reports]:
    for frozen, forest, *_ in frames:
        yield {
            nucleus: frozenset(frozen.names[vertex] for vertex in forest.vertices(nucleus).tolist())
            for nucleus, size in enumerate(forest.size)
            if size >= min_size
        }


DETECTORS: Final[dict[str, Callable[[Sequence[Frame]], Iterator[Reports]]]] = {
    "stories": stories,
    "every nucleus": every_nucleus,
    "every nucleus of 5 or more": lambda frames: every_nucleus(frames, 5),
}


@dataclass
class Score:
    correct: list[bool] = field(default_factory=list)
    """For each report at each snapshot."""
    found: list[bool] = field(default_factory=list)
    """For each due story at each snapshot."""
    delays: list[int] = field(default_factory=list)
    """For each story found, but for mergers and splits: snapshots from its first post, from 1."""
    one_id: list[bool] = field(default_factory=list)
    """For each story found while due: whether it had the same id every time."""

    @property
    def precision(self) -> float:
        return mean(self.correct)

    @property
    def recall(self) -> float:
        return mean(self.found)

    def add(self, frames: Sequence[Frame], detected: Iterable[Reports]) -> None:
        began: dict[str, int] = {}
        first_found: dict[str, int] = {}
        ids = defaultdict(set)
        for slot, (frame, reports) in enumerate(zip(frames, detected, strict=True)):
            paired = pair_up(frame.window, reports)
            due = set.intersection(*({story.name for story in part} for part in frame.window))
            self.correct += [id in paired.values() for id in reports]
            self.found += [name in paired for name in due]
            began = {story.name: slot for story in frame.window[-1] if not story.sources} | began
            first_found = dict.fromkeys(paired, slot) | first_found
            for name in due & paired.keys():
                ids[name].add(paired[name])
        self.delays += [
            first_found[name] - began[name] + 1 for name in began if name in first_found
        ]
        self.one_id += [len(seen) == 1 for seen in ids.values()]


def pair_up(window: list[list[Planted]], reports: Reports) -> dict[str, int]:
    """The report that stands for each planted story."""
    casts = {(story.name, frozenset(story.members)) for slot in window for story in slot}
    similarities = [
        (len(cast & members) / len(cast | members), name, id)
        for name, cast in casts
        for id, members in reports.items()
        if not cast.isdisjoint(members)
    ]
    paired: dict[str, int] = {}
    for similarity, name, id in sorted(similarities, reverse=True):
        if similarity >= MATCH and name not in paired and id not in paired.values():
            paired[name] = id
    return paired


def measure(
    shape: FeedShape,
    seeds: Iterable[int],
    slots: int = SLOTS,
    pair: Pair = (3, 4),
    detectors: Iterable[str] = DETECTORS,
) -> dict[str, Score]:
    scores = {name: Score() for name in detectors}
    for seed in seeds:
        frames = list(replay(seed, shape, slots, pair))
        for name, score in scores.items():
            score.add(frames, DETECTORS[name](frames))
    return scores


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="use the seeds meant for tuning")
    parser.add_argument("--r", type=int, choices=(1, 2, 3), default=3, help="the pair (r, r + 1)")
    options = parser.parse_args(arguments)
    seeds = TUNING_SEEDS if options.tuning else HELD_OUT_SEEDS
    print("| Feed | Detector | Precision | Recall | Mean delay | Worst delay | One id |")
    print("|---" * 7 + "|")
    for feed, shape in SHAPES.items():
        for detector, score in measure(shape, seeds, pair=(options.r, options.r + 1)).items():
            steady = f"{sum(score.one_id)} of {len(score.one_id)}" if detector == "stories" else ""
            delays = f"{mean(score.delays):.1f} | {max(score.delays)}" if score.delays else "|"
            print(
                f"| {feed} | {detector} | {score.precision:.3f} | {score.recall:.3f} "
                f"| {delays} | {steady} |"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
