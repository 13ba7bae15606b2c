"""Seeded chatter from many accounts, and events and floods to hide in it."""

import random

from tests.posting import START

QUAKE = "earthquake lisbon collapsed tremor rescuers"
FERRY = "ferry capsized zeebrugge lifeboats passengers"
GREETING = "buenosdias cafecito madrugada desayuno tostadas"
_WORDS = ["".join(random.Random(n).choices("bcdfgklmnpaeiou", k=6)) for n in range(3000)]


def chatter(count, start=0, gap=1, seed=1):
    rng = random.Random(f"{seed} {start}")
    return [
        {
            "id": f"chat-{start}-{n}",
            "ts": START + start + n * gap,
            "author": f"user{rng.randrange(5000)}",
            "text": " ".join(rng.sample(_WORDS, 6)),
        }
        for n in range(count)
    ]


def event(words, count=20, start=0, gap=5, accounts=None, **details):
    """An id starts with the first word. Each post has that, and two of the others."""
    rng, (lead, *rest) = random.Random(f"{words} {start}"), words.split()
    return [
        {
            "id": f"{lead}-{start}-{n}",
            "ts": START + start + n * gap + 0.5,
            "author": f"{lead}{n % (accounts or count)}",
            "text": " ".join([lead, *sorted(rng.sample(rest, 2)), *rng.sample(_WORDS, 3)]),
            **details,
        }
        for n in range(count)
    ]


def mixed(*parts):
    return sorted((post for part in parts for post in part), key=lambda post: post["ts"])


def two_events():
    """And a flood from two accounts."""
    flood = event("casino jackpot roulette bonus winnings", 40, 700, accounts=2)
    return mixed(
        chatter(1200), event(QUAKE, start=600), flood, event(FERRY, start=900, lang="fr-BE")
    )
