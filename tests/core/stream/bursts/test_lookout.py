import io
import json
import random
from collections import Counter

import pytest

from nucleid.connectors.checkpoints.file_format import Checkpoint, read_checkpoint, write_checkpoint
from nucleid.connectors.checkpoints.progress import Progress
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import SECOND, Events
from nucleid.core.stream.bursts.lookout import LookoutState
from nucleid.core.stream.bursts.thresholds import Thresholds
from nucleid.core.stream.bursts.voices import usual_counts
from nucleid.core.stream.bursts.words import words_of
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.post_store import PostsState
from nucleid.core.stream.window.window import WindowState
from tests.breaking import FERRY, GREETING, QUAKE, chatter, event, mixed, two_events

DAY = 86_400


class Watched:
    def __init__(self, width=600, **bar):
        posts = PostsState(lookout=LookoutState(bar=Thresholds(**bar)))
        self.tracker = Tracker((1,), TrackerState(WindowState(width * SECOND, posts=posts)))
        self.outbreaks = []

    def see(self, records):
        events, decoder = Events(), Decoder(DecodeOptions())
        for record in records:
            decoder.decode(json.dumps(record).encode(), events)
        self.tracker.apply(events)
        self.outbreaks += self.tracker.window.posts.lookout.take_outbreaks()
        return self

    def saved(self):
        file = io.BytesIO()
        write_checkpoint(Checkpoint("", {}, Progress(), self.tracker.copy().state()), file)
        return file.getvalue()

    def restart(self):
        self.tracker = Tracker((1,), read_checkpoint(self.saved(), "").state)

    @property
    def state(self):
        return self.tracker.window.posts.lookout.state()

    @property
    def leads(self):
        return [outbreak.posts[-1].id.split("-")[0] for outbreak in self.outbreaks]


def test_each_event_breaks_once_and_soon_and_a_flood_never():
    watched = Watched().see(two_events())
    assert watched.leads == ["earthquake", "ferry"]
    for outbreak, words in zip(watched.outbreaks, (QUAKE, FERRY), strict=True):
        assert outbreak.terms[0] == words.split()[0] and set(outbreak.terms) <= set(words.split())
        assert 6 <= len({post.author for post in outbreak.posts}) == len(outbreak.posts) <= 10


@pytest.mark.parametrize(
    "change",
    [
        lambda post, n: post | {"author": f"sock{n % 3}"},
        lambda post, n: post | {"text": f"RT @ana: {QUAKE} downtown tonight"},
        lambda post, n: post | {"text": " ".join(random.Random(n).sample(QUAKE.split(), 5))},
        lambda post, n: post | {"text": f"#VoteForGlimmer {chatter(1, n)[0]['text']}"},
    ],
    ids=["three accounts", "retweets", "one text shuffled", "a hashtag on nonsense"],
)
def test_repetition_is_no_evidence(change):
    posts = [change(post, n) for n, post in enumerate(event(QUAKE, 30, 600))]
    assert Watched().see(mixed(chatter(900), posts)).leads == []


@pytest.mark.parametrize(
    "change",
    [
        lambda post: {key: post[key] for key in ("id", "ts", "text")},
        lambda post: {key: post[key] for key in ("id", "author", "text")},
        lambda post: post | {"text": None, "entities": post["text"].title().split()},
        lambda post: (
            post | {"text": f"Harbour Gazette daily bulletin evening edition {post['text']}"}
        ),
        lambda post: post | {"ts": 20 * (post["ts"] - 1_699_000_000) + 10**9},
    ],
    ids=["no authors", "no times", "entities", "under a banner", "stretched"],
)
def test_other_kinds_of_feed_have_events_too(change):
    posts = [*map(change, mixed(chatter(900), event(QUAKE, start=600)))]
    assert Watched(width=0).see(posts).leads == ["earthquake"]


def test_a_long_table_counts_each_post_once():
    posts = mixed(chatter(900), event(QUAKE, start=600))
    rows = [
        post | {"text": None, "entity": word} for post in posts for word in post["text"].split()
    ]
    watched = Watched().see(rows)
    assert watched.leads == ["earthquake"] and watched.state.tick == len(posts)


def test_a_common_word_at_its_usual_rate_is_no_event():
    steady = event(QUAKE, 400, gap=5)
    assert Watched(width=300).see(mixed(chatter(2000), steady)).leads == []


def test_posts_that_are_sent_again_are_no_fresh_evidence():
    spread = event(QUAKE, 8, 0, gap=400)
    watched = Watched(width=0).see(mixed(chatter(3000), spread)).see(spread)
    assert watched.leads == [] and len(watched.state.voices) == 3008


def test_two_events_that_share_a_word_are_told_apart():
    first = event("lisbon explosion refinery tanks evacuated", 30, 600)
    second = event("gdansk explosion shipyard crane welders", 30, 700)
    assert Watched().see(mixed(chatter(1000), first, second)).leads == ["lisbon", "gdansk"]


def test_nothing_breaks_without_history():
    watched = Watched().see(mixed(chatter(200), event(QUAKE, start=100)))
    assert watched.leads == [] and watched.state.history == (220, 250, False)


def test_a_morning_greeting_stops_being_news_until_it_outgrows_itself():
    watched = Watched(width=3600)
    for day, (late, size) in enumerate([(0, 20), (1800, 25), (-900, 20), (20_000, 20), (0, 150)]):
        greeting = event(GREETING, size, day * DAY + 40_000 + late, gap=10)
        quake = event(QUAKE, start=day * DAY + 40_000, gap=10) * (day == 2)
        watched.see(mixed(chatter(1440, day * DAY, gap=60), greeting, quake)).restart()
    days = [int(each.posts[0].id.split("-")[1]) // DAY for each in watched.outbreaks]
    assert [*zip(days, watched.leads, strict=True)] == [
        (0, "buenosdias"),
        (2, "earthquake"),
        (4, "buenosdias"),
    ]


def churned(seed):
    rng, records = random.Random(seed), []
    for post in two_events():
        records.append(post | {"ts": post["ts"] - rng.choice([0] * 9 + [30])})
        earlier = rng.choice(records[-40:])
        if rng.random() < 0.1:
            records.append({"op": "remove_post", "id": earlier["id"]})
        elif rng.random() < 0.1:
            records.append(earlier)
        elif rng.random() < 0.1:
            records.append(post | {"id": earlier["id"]})
    return records


@pytest.mark.parametrize("seed", range(4))
def test_batches_and_restarts_change_nothing(seed):
    rng, records = random.Random(seed), churned(seed)
    whole, cut = Watched(300).see(records), Watched(300)
    while records:
        size = rng.choice([1, 3, 200])
        cut.see(records[:size])
        records = records[size:]
        if rng.random() < 0.5:
            cut.restart()
    assert cut.outbreaks == whole.outbreaks != []
    assert cut.state.bursts == whole.state.bursts
    for part in ("usual", "voices", "lives"):
        assert getattr(cut.state, part).tobytes() == getattr(whole.state, part).tobytes()


def test_usual_rates_outlive_the_window_in_bounded_memory_and_hold_no_text():
    posts = mixed(chatter(3000), event(QUAKE, start=600))
    watched = Watched(width=1000, recent=300).see(posts)
    assert len(watched.state.voices) == 300 and watched.state.history.posts == len(posts)
    said = Counter(word for post in posts[:-300] for word in post["text"].split())
    counts = usual_counts(watched.state.usual, words_of(QUAKE.split()))
    assert counts.tolist() == [said[word] for word in QUAKE.split()]
    assert b"lisbon" not in watched.saved()


def test_a_removed_post_is_no_evidence_and_teaches_nothing():
    posts = []
    for post in mixed(chatter(1500), event(QUAKE, start=600)):
        posts += [post, *[{"op": "remove_post", "id": post["id"]}] * ("chat" not in post["id"])]
    watched = Watched(300).see(posts)
    assert watched.leads == [] and not usual_counts(watched.state.usual, words_of(["earthquake"]))
