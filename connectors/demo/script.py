"""A seeded feed of posts: stories that start, swell and fade amid chatter and floods.

Time passes in *slots*. A slot follows from the seed and its own number alone, so a feed of any age
resumes at once and takes constant memory.
"""

import math
import re
from collections.abc import Iterator
from random import Random
from typing import Final, NamedTuple

from nucleid.connectors.demo import plots
from nucleid.connectors.demo.plots import PLOTS, Storyline
from nucleid.connectors.demo.words import cast, handles
from nucleid.core.base.events import SECOND

START: Final = 1_748_851_200 * SECOND
"""2025-06-02T08:00:00Z"""
SLOT: Final = 600 * SECOND
FLOOD: Final = "flood"

_SPACING: Final = 2
"""Slots from the start of one story to that of the next. No plot comes twice in six hours."""
_HEAD_START: Final = 6
"""Slots by which the first story precedes the feed, so that the feed opens with some news."""
_LIFE: Final = (7, 14)
_PEAK: Final = (14, 70)
"""Posts in a story's busiest slot."""
_CHATTER: Final = 30
_ACCOUNTS: Final = 1200
_FLOOD_EVERY, _FLOOD_LASTS, _FLOOD_POSTS = 15, 3, 40
_FLOODERS: Final = ("glimmer_deals", "glimmer_deals2")
_RETWEETED, _TAGGED, _LINKED, _IN_LOWER_CASE = 0.3, 0.35, 0.15, 0.06
_REMARKED: Final = 0.12
_CHOICE: Final = re.compile(r"\(([^()]*)\)")


class ScriptedPost(NamedTuple):
    time: int
    id: str
    user: str
    text: str
    story: str | None
    """The name of the planted story that it is about, or `FLOOD`."""


class Planted(NamedTuple):
    """A story in one slot: the names that belong to it, and the stories that it came out of."""

    name: str
    members: tuple[str, ...]
    sources: tuple[str, ...] = ()


class _Arc(NamedTuple):
    truth: Planted
    plot: Storyline
    names: dict[str, str]
    opening: float
    life: float
    peak: float


class Feed:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._accounts = handles(_ACCOUNTS)

    def posts(self, slot: int) -> list[ScriptedPost]:
        """In order of time, each strictly inside the slot, at a whole second."""
        random = self._random("posts", slot)
        said: list[tuple[float, str, str | None]] = [
            (random.random(), _idle(random, plots.CHATTER), None) for _ in range(_CHATTER)
        ]
        for arc in self._arcs(slot):
            said += [(at, text, arc.truth.name) for at, text in self._talk(random, arc, slot)]
        if slot % _FLOOD_EVERY >= _FLOOD_EVERY - _FLOOD_LASTS:
            flood = self._random("flood", slot)
            said += [
                (flood.random(), _idle(flood, plots.ADVERTS), FLOOD) for _ in range(_FLOOD_POSTS)
            ]
        said.sort(key=lambda each: each[0])
        return [
            ScriptedPost(
                START + slot * SLOT + (1 + int(at * (SLOT // SECOND - 1))) * SECOND,
                f"p{self.seed}-{slot}-{number}",
                random.choice(_FLOODERS if story == FLOOD else self._accounts),
                text,
                story,
            )
            for number, (at, text, story) in enumerate(said)
        ]

    def planted(self, slot: int) -> list[Planted]:
        """The ground truth: the stories that are being talked about in a slot."""
        return [arc.truth for arc in self._arcs(slot)]

    def _arcs(self, slot: int) -> list[_Arc]:
        newest = (slot + _HEAD_START) // _SPACING
        numbers = range(max(0, newest - _LIFE[1]), newest + 1)
        arcs = (arc for number in numbers for arc in self._storyline(number))
        return [arc for arc in arcs if arc.opening - 1 < slot < arc.opening + arc.life]

    def _storyline(self, number: int) -> Iterator[_Arc]:
        random, plot = self._random("story", number), PLOTS[(number + self.seed) % len(PLOTS)]
        names = cast(number + self.seed, random)
        opening = (number + random.random()) * _SPACING - _HEAD_START
        life, peak = random.uniform(*_LIFE), math.exp(random.uniform(*map(math.log, _PEAK)))
        truth = Planted(f"{number}:{plot.tag.format_map(names)}", tuple(names.values()))
        yield _Arc(truth, plot, names, opening, life, peak)
        if plot.sequel:
            name = f"{number}:{plot.sequel.tag.format_map(names)}"
            truth = truth._replace(name=name, sources=(truth.name,))
            yield _Arc(truth, plot.sequel, names, opening + life * plot.lag, life, peak * 0.8)

    def _talk(self, random: Random, arc: _Arc, slot: int) -> Iterator[tuple[float, str]]:
        """How far into the slot each post comes, and its text."""
        originals: list[str] = []
        for at in sorted(random.random() for _ in range(round(arc.peak))):
            age = (slot + at - arc.opening) / arc.life
            if random.random() >= _interest(age):
                continue
            if originals and random.random() < _RETWEETED:
                yield at, random.choice(originals[:3])
            else:
                text = _news(random, arc, age)
                originals.append(f"RT @{random.choice(self._accounts)}: {text}")
                yield at, text

    def _random(self, *purpose: object) -> Random:
        return Random(repr((self.seed, *purpose)))


def _interest(age: float) -> float:
    """From 0 to 1 over a life from 0 to 1: a quick swell, and a slow fade."""
    return min(age / 0.25, ((1 - age) / 0.75) ** 1.5) if 0 < age < 1 else 0


def _news(random: Random, arc: _Arc, age: float) -> str:
    """Any line that is out by now may be said, the latest most often."""
    out = arc.plot.lines[: 2 + int(age * 1.3 * (len(arc.plot.lines) - 1))]
    [line] = random.choices(out, range(2, len(out) + 2))
    before, after = (
        remark if random.random() < _REMARKED else "" for remark in (plots.BEFORE, plots.AFTER)
    )
    text = _worded(random, before + line + after).format_map(arc.names)
    if random.random() < _IN_LOWER_CASE:
        text = text.lower()
    if random.random() < _TAGGED:
        text += " #" + arc.plot.tag.format_map(arc.names)
    if random.random() < _LINKED:
        text += f" https://news.example/{random.getrandbits(24):06x}"
    return text


def _idle(random: Random, lines: tuple[str, ...]) -> str:
    a, b = random.sample(plots.THINGS.split(), 2)
    line = _worded(random, random.choice(lines))
    return line.format(a=a, b=b, who=random.choice(plots.COMPANY.split()))


def _worded(random: Random, line: str) -> str:
    return _CHOICE.sub(lambda choice: random.choice(choice[1].split("|")), line)
