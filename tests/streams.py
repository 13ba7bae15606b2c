"""Seeded streams of events, and what the plain model makes of them."""

import json
import random
from collections import Counter

from tests import oracle


def churn(seed, count, vertices=60, removes=0.3):
    """Adds and removes among a few overlapping circles, a second apart but some out of order."""
    rng, events = random.Random(seed), []
    for second in range(count):
        first = rng.randrange(0, vertices - 9, 5)
        u, v = (f"v{first + rng.randrange(10)}" for _ in "uv")
        op = "remove" if rng.random() < removes else "add"
        late = rng.randrange(300) if rng.random() < 0.1 else 0
        events.append({"op": op, "u": u, "v": v, "ts": 1_700_000_000 + second - late})
    return events


def json_lines(events):
    return "".join(json.dumps(event) + "\n" for event in events)


def modelled(events, width=None, min_count=1):
    """The edges at the end, and how many events had each outcome."""
    model = oracle.WindowModel(width, min_count)
    outcomes = Counter(model.apply(e["op"], e["u"], e.get("v"), e.get("ts")) for e in events)
    return model.edges(), outcomes
