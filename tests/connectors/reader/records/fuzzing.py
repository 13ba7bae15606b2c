"""Seeded hostile records: arbitrary bytes, Unicode white space, and valid records after damage.

`python -m tests.connectors.reader.records.fuzzing 1000000` is the long form of the test.
"""

import json
import random
import sys
from collections import Counter

from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import Events
from nucleid.core.base.names import Names
from nucleid.core.stream.window.window import Window, WindowState

SPACES = [chr(code) for code in range(0x3001) if chr(code).isspace()] + ["\u200b", "\ufeff"]
ODD_VALUES = [
    *(None, True, 0, -1, 1.5, 1e308, -1e18, 2**63, 10**400, "", " ", "²", "٣", "1e999", "9" * 5000),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "remove", "remove_post", "\0"),
    *("&#xd800;&#99999999999;", "RT @", "#", "#\u0301", "ﷺ" * 400, "東京", "\ud800", "a.b" * 400),
    *([], [[]], [None], ["a", 1, "a"], {}, {"0": 1}, [{"x": 1}]),
]
TOKENS = [*SPACES, *'"{}[],:;#%+-\\=|\0\x1a', '""', "null", "\\u0000", "\\ud800", "1e9", "…"]
VALID = [
    {"op": "add", "u": "a", "v": 2, "ts": 1_700_000_000},
    {"op": "remove_vertex", "u": "a", "ts": "2024-01-31T08:00:00Z"},
    {"entities": ["a", "b", "c"], "id": "e", "ts": 1_700_000_001_000},
    {"id": "p", "ts": 1_700_000_000.5, "text": "RT @a: Ferry #OnStrike 東京 https://e.org/x"},
    {"op": "remove_post", "id": "p"},
    {"x": [{"from": "a", "to": "b"}], "kind": "k", "ts": 5, "id": 1, "text": "ferry strike"},
]
LINES = ["a b", "+ a b 5", '- "New York" b', "a,b,1700000000", "a\tb\t3\tadd", 'p,5,"a, b"']
OPTIONS = [
    DecodeOptions(),
    DecodeOptions(needs_time=True, max_future=None),
    DecodeOptions(fields={"u": "x.0.from", "v": "x.to"}, ops={"d": "remove"}),
    DecodeOptions(fields={"text": "text,kind", "id": "id,ts"}, where={"kind": ("k", "null")}),
    DecodeOptions(columns=("op", "u", "v", "ts"), stamp_untimed=True),
]


def hostile_record(rng):
    kind = rng.random()
    if kind < 0.1:
        return rng.randbytes(rng.randrange(40))
    if kind < 0.2:
        return "".join(rng.choices(SPACES if kind < 0.15 else TOKENS, k=rng.randint(1, 4))).encode()
    event = dict(rng.choice(VALID))
    if kind < 0.55:
        for key in rng.sample(["op", "u", "v", "ts", "entities", "text", "id", "x"], 2):
            event[key] = rng.choice(ODD_VALUES)
        return json.dumps([event] * 17 if kind < 0.22 else event).encode()
    text = json.dumps(event, ensure_ascii=False) if kind < 0.8 else rng.choice(LINES)
    return damaged(rng, text.encode())


def damaged(rng, content):
    for _ in range(rng.randrange(4)):
        start = rng.randint(0, len(content))
        patch = rng.choice([rng.choice(TOKENS).encode(), rng.randbytes(1), b"", content[:start]])
        content = content[:start] + patch + content[start + rng.randrange(3) :]
    return content


def fuzz(count, seed=1):
    """Each record must be applied, or rejected for a reason that a rule gave. Count which."""
    rng, decoders, fates = random.Random(seed), [*map(Decoder, OPTIONS)], Counter()
    window, names, events = Window(WindowState(), 0), Names(), Events()
    for number in range(1, count + 1):
        record, rows = hostile_record(rng), len(events)
        try:
            rng.choice(decoders).decode(record, events)
            fates["applied"] += 1
        except RecordError as fault:
            assert "a bug to report" not in str(fault), (record, fault)
            assert len(events) == rows, record
            fates["rejected"] += 1
        if number % 1000 == 0:
            window.apply(events, names)
            events = Events()
    return fates


if __name__ == "__main__":
    print(dict(fuzz(int(sys.argv[1]))))
