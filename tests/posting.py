"""Seeded posts about a few topics that share no word, among chatter that is about nothing."""

import random

TOPICS = {
    "ferry": "ferry strike harbour dockers wages union picket crossing",
    "comet": "comet telescope tail orbit astronomers dawn nucleus sighting",
    "bakery": "bakery sourdough prize oven baker crust queue flour",
}
START = 1_700_000_000


def posts(count, seed=1, topics=TOPICS, start=START):
    """A second apart. An id starts with its topic, or with `noise`."""
    rng, made = random.Random(seed), []
    for number in range(count):
        topic = rng.choice([*topics, "noise"])
        unique = ["".join(rng.choices("bcdfgklmnp", k=7)) for _ in range(4)]
        words = unique if topic == "noise" else [*rng.sample(TOPICS[topic].split(), 4), unique[0]]
        text = "The {} and the {} of a ".format(*words[:2]) + " ".join(words[2:])
        made.append({"id": f"{topic}-{seed}-{number}", "ts": start + number, "text": text})
    return made


def by_story(story_posts):
    stories = {}
    for row in story_posts:
        stories.setdefault(row["story"], set()).add(row["post"])
    return stories


def by_topic(made):
    topics = {}
    for post in made:
        topics.setdefault(post["id"].split("-")[0], set()).add(post["id"])
    return sorted((ids for topic, ids in topics.items() if topic != "noise"), key=min)
