"""How the daemon's speed and memory go with the number of posts in its window, at its defaults."""

import json
import random
import re
import string
import time
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, count, islice

from benchmarks.daemon import running, scratch, wait_slowly
from benchmarks.labelled import feed
from benchmarks.report import duration, memory_of, row, table
from tests.process import nucleid

_COMMON_WORDS = 300
_WORD = re.compile(r"(?<![@\w/.:])[A-Za-z]+(?![\w:])")


def main() -> None:
    nucleid("compile")
    table(
        "Posts in the window",
        *("texts", "posts", "posts/s", "stories", "stories rebuilt in", "whole snapshot", "peak"),
    )
    for name, texts, sizes in (
        ("real, respelled", _respelled, (50_000, 100_000, 200_000)),
        ("30 random words", _random_words, (200_000,)),
    ):
        for size in sizes:
            row(name, f"{size:,}", *_measured(list(islice(texts(), size * 5 // 4)), size))


def _measured(texts: list[str], window: int) -> list[str]:
    """A post a second, so the last fifth arrives while as many leave."""
    with scratch() as folder:
        records = ({"id": f"p{n}", "ts": 10**9 + n, "text": text} for n, text in enumerate(texts))
        (source := folder / "posts.jsonl").write_text("\n".join(map(json.dumps, records)))
        with running(folder / "data", str(source), "--window", f"{window}s") as daemon:
            daemon.ready()
            started = time.monotonic()
            wait_slowly(lambda: daemon.status()["events"] == len(texts))
            rate = len(texts) / (time.monotonic() - started)
            wait_slowly(lambda: f"after {len(texts):,} events" in daemon.log)
            metrics = daemon.metrics()
            parts = {k[1]: v for k, v in metrics.items() if k[0] == "nucleid_snapshot_part_seconds"}
            return [
                f"{rate:,.0f}",
                f"{metrics['nucleid_stories']:,.0f}",
                duration(parts["stories"]),
                duration(sum(parts.values())),
                f"{memory_of(daemon.popen.pid)[1] / 1e9:.2f} GB",
            ]


def _respelled() -> Iterator[str]:
    """Both real feeds over and over, each time in another cipher but for the commonest words."""
    texts = [post.text for name in ("news", "crisis") for post in feed(name).posts]
    counts = Counter(word.lower() for text in texts for word in _WORD.findall(text))
    common = {word for word, _ in counts.most_common(_COMMON_WORDS)}
    for seed in count():
        letters = "".join(random.Random(seed).sample(string.ascii_lowercase, 26))
        cipher = str.maketrans(string.ascii_letters, letters + letters.upper())

        def respell(word: re.Match, cipher=cipher) -> str:
            return word[0] if word[0].lower() in common else word[0].translate(cipher)

        yield from (_WORD.sub(respell, text) for text in texts)


def _random_words() -> Iterator[str]:
    """The bad case: long posts, no copies and no stories, from a Zipf law over 200,000 words."""
    rng = random.Random(1)
    words = ["".join(rng.choices(string.ascii_lowercase, k=8)) for _ in range(200_000)]
    weights = list(accumulate(1 / (rank + 50) for rank in range(len(words))))
    while True:
        yield " ".join(rng.choices(words, cum_weights=weights, k=30))
