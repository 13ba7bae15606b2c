"""Posts whose authors act together, and who shares what among them, worked out plainly."""

import random
import string
from collections import defaultdict
from itertools import combinations

from tests.posting import START

SIGNALS = ("link", "repost", "text", "tags")


def _words(rng, count):
    return ["".join(rng.choices(string.ascii_lowercase, k=rng.randint(5, 9))) for _ in range(count)]


def ring(name, size, signal, times, seed=1, turnout=0.8):
    """A wave at each of `times`. All its posts are on one topic, and `signal` alone ties them."""
    rng, posts = random.Random(f"{name} {seed}"), []
    topic = _words(rng, 5)
    for wave, time in enumerate(times):
        script, tags = rng.sample(topic, 3) + _words(rng, 6), " #".join(["", *_words(rng, 3)])
        for member in (n for n in range(size) if rng.random() < turnout):
            words = rng.sample(topic, 3) + _words(rng, 5)
            if signal == "text":
                words = [*script]
                for place in rng.sample(range(len(words)), rng.randint(1, 2)):
                    words[place] = _words(rng, 1)[0]
            post = {"id": f"{name}-{wave}-{member}", "author": f"{name}_{member}"}
            post |= {"ts": time + round(rng.uniform(0, 30), 3), "text": " ".join(words)}
            if signal == "link":
                start = rng.choice(["http://", "https://www.", "https://WWW."])
                post["text"] += f" {start}{name}.example/{wave}?utm_source=s{member}#{wave}{member}"
            post["text"] += tags * (signal == "tags")
            posts.append(
                post | {"repost_of": f"{name}-source-{wave}"} if signal == "repost" else post
            )
    return posts


def churn(seed, count):
    """Posts on few items, some of them late, replaced or removed."""
    rng, records = random.Random(seed), []
    for number in range(count):
        id, time = (
            f"p{rng.randrange(number + 1) if rng.random() < 0.3 else number}",
            START + 2 * number,
        )
        if rng.random() < 0.12:
            records.append({"op": "remove_post", "id": id, "ts": time})
            continue
        pages, tags = rng.sample("abcdef", rng.randint(0, 2)), rng.sample("xyz", rng.randint(0, 2))
        links = [
            f"{rng.choice(['http://www.', 'https://'])}a.example/{page}?utm_medium={number}"
            for page in pages
        ]
        text = " ".join(
            [*_words(rng, 2), *(f"#{rng.choice([tag, tag.upper()])}" for tag in tags), "so", *links]
        )
        record = {"id": id, "ts": time - rng.choice([0, 0, 0, 2, 50]), "text": text}
        record |= {"author": f"u{rng.randrange(14)}"} if rng.random() < 0.95 else {}
        records.append(
            record | ({"repost_of": f"o{rng.randrange(4)}"} if rng.random() < 0.3 else {})
        )
    return records


def shares(records, within, width=0):
    """Each (u, v, signal, item) of `churn`'s records, with the least delay."""
    posts, latest = {}, 0
    for record in records:
        latest = max(latest, record["ts"])
        if "op" in record:
            posts.pop(record["id"], None)
        elif not width or record["ts"] > latest - width:
            posts[record["id"]] = record
    acts = defaultdict(list)
    for post in posts.values():
        if "author" in post and (not width or post["ts"] > latest - width):
            words = post["text"].split()
            tags = [word.lower() for word in words if word[0] == "#"]
            items = [
                ("link", "a.example/" + word.split("/")[3][0]) for word in words if "/" in word
            ]
            items += [("tags", " ".join(tags))] * (len(tags) > 1)
            items += [("repost", post.get("repost_of"))] * ("repost_of" in post)
            for item in items:
                acts[item].append((post["author"], post["ts"]))
    found = {}
    for item, each in acts.items():
        for (u, s), (v, t) in combinations(sorted(each), 2):
            if u != v and abs(s - t) <= within:
                found[u, v, *item] = min(abs(s - t), found.get((u, v, *item), within))
    return found
