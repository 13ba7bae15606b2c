"""A seeded stream of mentions: dense groups planted in hub-heavy noise, and the truth about them.

Time passes in *slots*. A slot follows from the seed and its own number alone, so a feed of any age
resumes at once and takes constant memory.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, combinations
from random import Random
from typing import Final, NamedTuple

from nucleid.connectors.demo.script import Planted
from nucleid.connectors.demo.words import handles
from nucleid.core.base.events import ADD, SECOND, Events

START: Final = 1_748_851_200 * SECOND
"""2025-06-02T08:00:00Z"""
SLOT: Final = 600 * SECOND
WINDOW_SLOTS: Final = 3
WINDOW: Final = WINDOW_SLOTS * SLOT

_PLACES: Final = """
airport bakery bridge campus canal castle ferry forest glacier harbour island library lighthouse
market metro museum orchard quarry river stadium theatre tram tunnel valley zoo
"""
_HAPPENINGS: Final = """
auction blackout concert debate eclipse election festival find flood fog gala heatwave hoax launch
marathon merger mystery opening parade protest record rescue rumour storm strike vote
"""
_ARCS: Final = ("steady", "merge", "grow", "split", "shrink", "swell")
_ACT_SLOTS: Final = (5, 7)
_MOST_ACTS: Final = 3
_HEAD_START: Final = 4
"""Slots by which the first storyline precedes the feed, so that the feed opens with some news."""
_HUBS: Final = 20
_MENTIONS: Final = (2, 2, 2, 2, 2, 2, 3, 3, 3, 4)
"""How many entities a post names, each entry equally likely."""
_PAIRS_PER_POST: Final = sum(math.comb(count, 2) for count in _MENTIONS) / len(_MENTIONS)


@dataclass(frozen=True)
class FeedShape:
    accounts: int = 1200
    noise_posts: int = 450
    """In each slot."""
    skew: float = 0.9
    """Noise names the account of rank n in proportion to n to the power of minus this."""
    spacing: float = 1.5
    """Slots from the start of one storyline to that of the next."""
    sizes: tuple[int, int] = (7, 12)
    """The least and the most members of a new story."""
    coverage: float = 0.93
    """The chance that two members of a story are named together within one window."""
    borrowed: int = 2
    """The most members that a story shares, by design, with the storyline before it."""
    hubs: int = 1
    """The most hubs that are cast in a story."""


class Post(NamedTuple):
    time: int
    entities: tuple[str, ...]


class Feed:
    def __init__(self, seed: int, shape: FeedShape | None = None) -> None:
        self.seed = seed
        self.shape = shape or FeedShape()
        self._accounts, self._topics = handles(self.shape.accounts), _topics()
        self._random("accounts").shuffle(self._accounts)
        self._random("topics").shuffle(self._topics)
        ranks = range(1, self.shape.accounts + 1)
        self._fame = list(accumulate(rank**-self.shape.skew for rank in ranks))

    def posts(self, slot: int) -> list[Post]:
        """In order of time, each strictly inside the slot."""
        random = self._random("posts", slot)
        mentions = [self._noise(random) for _ in range(self.shape.noise_posts)]
        for story in self.planted(slot):
            mentions += self._talk(random, story.members)
        opening = START + slot * SLOT
        return sorted(Post(opening + random.randrange(1, SLOT), each) for each in mentions)

    def events(self, slot: int) -> Events:
        """An edge for each pair that a post names."""
        events = Events()
        for time, entities in self.posts(slot):
            for u, v in combinations(entities, 2):
                events.append(ADD, u, v, time)
        return events

    def planted(self, slot: int) -> list[Planted]:
        """The ground truth: the stories that are being talked about in a slot."""
        spacing, now = self.shape.spacing, slot + _HEAD_START
        oldest = max(0, int((now - _MOST_ACTS * _ACT_SLOTS[1]) / spacing))
        stories = []
        for number in range(oldest, math.ceil((now + 1) / spacing)):
            random, opening = self._random("pace", number), int(number * spacing)
            for act in self._acts(number):
                closing = opening + random.randint(*_ACT_SLOTS)
                if opening <= now < closing:
                    stories += act
                opening = closing
        return stories

    def _acts(self, number: int) -> list[list[Planted]]:
        """A storyline: who is talked about in each of its acts."""
        random = self._random("plot", number)
        first, second = self._story(number, 0), self._story(number, 1)
        newcomers = self._bystanders(random, len(first.members) // 2)
        larger = first._replace(members=_joined(first.members, newcomers))
        both = Planted(f"{first.name}+{second.name}", _joined(first.members, second.members))
        match _ARCS[(number + self.seed) % len(_ARCS)]:
            case "merge":
                return [[first, second], [both._replace(sources=(first.name, second.name))]]
            case "split":
                return [[both], [part._replace(sources=(both.name,)) for part in (first, second)]]
            case "grow":
                return [[first], [larger]]
            case "shrink":
                return [[larger], [first]]
            case "swell":
                return [[first], [larger], [first]]
        return [[first]] * _MOST_ACTS

    def _story(self, number: int, strand: int) -> Planted:
        random, shape = self._random("cast", number, strand), self.shape
        topic = self._topics[(2 * number + strand) % len(self._topics)]
        neighbours = self._regulars(number - 1, 0) if strand == 0 else []
        borrowed = neighbours[: random.randint(0, shape.borrowed)]
        hubs = random.sample(self._accounts[:_HUBS], random.randint(0, shape.hubs))
        cast = _joined([topic], hubs, borrowed, self._regulars(number, strand))
        return Planted(topic, cast[: random.randint(*shape.sizes)])

    def _regulars(self, number: int, strand: int) -> list[str]:
        return self._bystanders(self._random("regulars", number, strand), self.shape.sizes[1])

    def _bystanders(self, random: Random, count: int) -> list[str]:
        return random.sample(self._accounts[_HUBS:], count)

    def _noise(self, random: Random) -> tuple[str, ...]:
        count = random.choice(_MENTIONS)
        named: tuple[str, ...] = ()
        while len(named) < count:
            named = _joined(named, random.choices(self._accounts, cum_weights=self._fame))
        return named

    def _talk(self, random: Random, members: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        sightings_per_pair = -math.log(1 - self.shape.coverage) / WINDOW_SLOTS
        for _ in range(round(sightings_per_pair * math.comb(len(members), 2) / _PAIRS_PER_POST)):
            yield tuple(random.sample(members, random.choice(_MENTIONS)))

    def _random(self, *purpose: object) -> Random:
        return Random(repr((self.seed, *purpose)))


def _topics() -> list[str]:
    """Hashtags, such as `#harbour-fog`."""
    return [f"#{place}-{what}" for place in _PLACES.split() for what in _HAPPENINGS.split()]


def _joined(*casts: list[str] | tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(member for cast in casts for member in cast))
