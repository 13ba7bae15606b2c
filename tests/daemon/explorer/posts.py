"""Snapshots of posts, made by the real daemon, for tests of what shows stories."""

import json
from random import Random

from tests.process import run_to_end

HOSTILE = [
    "<img src=x onerror=alert(1)> [bold red]markup[/]",
    "</script><script>alert(2)</script>",
    '<a href="javascript:alert(3)">click</a> javascript:alert(4)',
    "\u2069\u202eevil\u2066 \x1b[2J\x1b]0;title\x07\x9b",
    "W" * 800,
    "z" + "\u0301\u0316" * 300,
]
HOSTILE_TOPIC = "<b>volcano</b> \u202eerupts\x1b[31m [blink]lava[/blink] <img src=x>"
ARABIC = "زلزال قوي يضرب الجزيرة"
SMALL_STORIES = 130
FERRY_WORDINGS, FERRY_RETWEETS = 45, 7


def posts():
    """A story that is over before the second hour, when the others come."""
    random = Random(1)

    def word():
        return "".join(random.choices("bcdfgklmnprstvz", k=8))

    early = [f"Comet passes observatory telescope {word()}" for _ in range(5)]
    late = [f"Ferry stranded harbour passengers {word()}" for _ in range(FERRY_WORDINGS)]
    late += [f"RT @ana: {late[0]} https://t.example/{n}" for n in range(FERRY_RETWEETS)]
    late += [f"{word()} {HOSTILE_TOPIC} {text}" for text in HOSTILE for _ in range(2)]
    late += [f"{ARABIC} {word()}" for _ in range(6)]
    for _ in range(SMALL_STORIES):
        topic = " ".join(word() for _ in range(3))
        late += [f"{topic} {word()}" for _ in range(3)]
    timed = [(f"2026-03-01T22:00:{n:02}Z", text) for n, text in enumerate(early)]
    timed += [(f"2026-03-02T00:{10 + n // 60}:{n % 60:02}Z", text) for n, text in enumerate(late)]
    return [{"id": f"p{n}", "ts": ts, "text": text} for n, (ts, text) in enumerate(timed)]


def run_posts(data):
    lines = "".join(json.dumps(post) + "\n" for post in posts())
    piped = run_to_end("-", data, "--window", "1h", "--replay-step", "1h", stdin=lines)
    assert piped.stdout == ""
    return data
