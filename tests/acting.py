"""Streams of actions, and who acts together in them, worked out by trying every pair."""

import csv
import gzip
import random
from collections import Counter, defaultdict
from itertools import combinations

from tests.datasets import dataset

START = 1_700_000_000
SHARES_FLAGS = ["--field", "actor=account_id", "--field", "item=url_id", "--field", "ts=timestamp"]
# For each --min-count under --within 60s: edges, accounts and the greatest core. CooRTweet agrees.
SHARES_ANSWERS = {1: (2906, 1843, 33), 2: (1119, 420, 30), 5: (553, 175, 25)}


def shares_file():
    return dataset("../feeds/shares.csv.gz")


def shares():
    with gzip.open(shares_file(), "rt") as lines:
        return [(actor, item, int(time)) for actor, item, time in list(csv.reader(lines))[1:]]


def by_item(actions):
    found = defaultdict(set)
    for actor, item, time in actions:
        found[item].add((actor, time))
    return found


def crowds(actions, within):
    """For each item, the most actors in one interval."""
    return {
        item: max(
            len({b for b, t in acts if within is None or 0 <= t - s <= within}) for _, s in acts
        )
        for item, acts in by_item(actions).items()
    }


def delays(actions, within, most_actors=150):
    """For each (u, v, item) that is shared, the least time between the two."""
    found, crowd = {}, crowds(actions, within)
    for item, acts in by_item(actions).items():
        for (a, s), (b, t) in combinations(sorted(acts), 2) if crowd[item] <= most_actors else ():
            if a != b and (within is None or abs(s - t) <= within):
                found[a, b, item] = min(abs(s - t), found.get((a, b, item), abs(s - t)))
    return found


def shared_items(actions, within, min_count=1, most_actors=150):
    """For each edge, how many items its ends share."""
    counts = Counter((a, b) for a, b, _ in delays(actions, within, most_actors))
    return {edge: count for edge, count in counts.items() if count >= min_count}


def ring(name, size, items, start=START, gap=600):
    """Members share each link two seconds after one another."""
    return [
        (f"{name}{n}", f"https://example.org/{name}/{item}", start + gap * item + 2 * n)
        for item in range(items)
        for n in range(size)
    ]


def crowd(item, size, start=START, seconds=50):
    return [(f"{item}-fan{n}", item, start + n * seconds // size) for n in range(size)]


def chatter(seed, count, start=START, seconds=20_000):
    rng = random.Random(seed)
    return [
        (f"user{rng.randrange(count // 5)}", f"page{rng.randrange(count // 20)}", time)
        for time in sorted(start + rng.randrange(seconds) for _ in range(count))
    ]


def records(actions):
    return [{"actor": actor, "item": item, "ts": time} for actor, item, time in actions]
