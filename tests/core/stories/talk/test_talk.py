"""Stories of posts, from records to the tables of a snapshot, with no daemon between."""

import json
from datetime import UTC, datetime
from itertools import combinations
from random import Random

import numpy as np
import pytest

from nucleid.connectors.checkpoints.progress import Progress
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.connectors.snapshots import SnapshotStore
from nucleid.core.base.events import SECOND, Events
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.post_store import PostsState
from nucleid.core.stream.window.window import WindowState
from nucleid.daemon.building.plan import SnapshotPlan
from nucleid.daemon.building.snapshot import StreamCopy, make_snapshot
from nucleid.daemon.settings.sections import Contents, Stories
from tests.posting import START, TOPICS, by_story, by_topic, posts


class Stream:
    def __init__(self, folder, width=0, ranks=(1, 2, 3), keep_text=True, **flags):
        window = WindowState(width * SECOND, posts=PostsState(keep_text=keep_text))
        self.tracker, self.store = Tracker(ranks, TrackerState(window)), SnapshotStore(folder)
        self.plan = SnapshotPlan(ranks, Contents(analyses=("stories",)), Stories(**flags).rules())

    def see(self, records, batch=10**6):
        for start in range(0, len(records), batch):
            events = Events()
            Decoder(DecodeOptions()).decode(json.dumps(records[start:][:batch]).encode(), events)
            self.tracker.apply(events)
        copy = self.tracker.copy()
        stream = StreamCopy(copy.freeze, "", Progress(), copy.window.state())
        self.snapshot = make_snapshot(stream, self.plan, self.store)
        self.facts = self.snapshot.manifest.analyses["stories"]
        return self.rows("stories")

    def rows(self, table):
        return self.snapshot.table(table).to_pylist()

    @property
    def posts(self):
        return sorted(by_story(self.rows("story_posts")).values(), key=min)

    @property
    def events(self):
        return [(row["story"], row["event"]) for row in self.rows("story_events")]


def as_entities(made):
    stop_words = {"The", "the", "and", "of", "a"}
    return [
        {
            "id": post["id"],
            "ts": post["ts"],
            "entities": sorted(set(post["text"].split()) - stop_words),
        }
        for post in made
    ]


@pytest.mark.parametrize("ranks", [(1, 2, 3), (1,)])
@pytest.mark.parametrize("form", [list, as_entities])
def test_each_topic_is_a_story_with_all_its_posts_and_no_chatter(tmp_path, ranks, form):
    stream, made = Stream(tmp_path, ranks=ranks), posts(200)
    stories = stream.see(form(made))
    assert stream.posts == by_topic(made)
    vertices = {row["id"] for row in stream.rows("vertices")}
    for story in stories:
        topic = TOPICS[story["samples"][0]["post"].split("-")[0]].split()
        assert set(story["terms"]) == set(topic) == set(story["members"]) <= vertices
        assert sum(story["volume"]) == story["posts"] > 30
        assert story["edges"] == len(stream.snapshot.induced(story["members"]).edges)
        # The last word of each text is one that no other post has.
        text = story["samples"][0]["text"]
        borne_out = text and text.rpartition(" ")[0] + "…"
        assert story["title"] == (borne_out or ", ".join(story["terms"][:6]))


def test_the_stories_do_not_depend_on_the_batches(tmp_path):
    made = posts(300)
    made += [{"op": "remove_post", "id": post["id"]} for post in made[::7]]
    streams = [Stream(tmp_path / str(batch), width=200) for batch in range(3)]
    stories = [stream.see(made, batch) for stream, batch in zip(streams, (1, 17, 999), strict=True)]
    assert stories[0] == stories[1] == stories[2] != []
    assert streams[0].rows("story_posts") == streams[2].rows("story_posts")


@pytest.mark.parametrize("form", [list, as_entities])
def test_one_post_is_no_story_however_often_it_is_repeated(tmp_path, form):
    stream, text = Stream(tmp_path), TOPICS["ferry"]
    copies = [f"RT @u{n}: {text}" if form is list else text for n in range(50)]
    assert stream.see(form([{"id": n, "ts": n, "text": t} for n, t in enumerate(copies)])) == []
    assert "50 posts in 1 different wordings" in stream.facts["reason"]


def test_retweets_add_to_the_volume_of_a_story(tmp_path):
    made = posts(60, topics=["ferry"])
    original = next(post for post in made if post["id"].startswith("ferry"))
    retweets = [
        original | {"id": f"ferry-{n}", "text": f"RT @a: {original['text']}"} for n in range(9)
    ]
    [story] = Stream(tmp_path).see(made + retweets)
    assert story["posts"] == len(by_topic(made)[0]) + 9


def test_a_story_keeps_its_id_while_its_posts_change_and_then_ends(tmp_path):
    stream = Stream(tmp_path, width=100)
    [first] = stream.see(posts(100, topics=["ferry"]))
    for seed, start in ((2, 100), (3, 1000)):  # The second shares no post with the snapshot before.
        [story] = stream.see(posts(50 * (seed - 1), seed, ["ferry"], START + start))
        assert (story["id"], story["first_seen"], stream.events) == (1, first["first_seen"], [])
    stream.see(posts(100, 4, ["comet"], START + 2000))
    assert stream.events == [(1, "ended"), (2, "born")]
    [ended] = stream.rows("ended_stories")
    assert (ended["id"], ended["title"]) == (1, story["title"])
    assert ended["ended"] == datetime.fromtimestamp(START + 2099, UTC)


def test_a_rising_story_ranks_above_a_fading_one_of_its_size(tmp_path):
    made = posts(100, topics=["ferry"]) + posts(100, 1, ["comet"], START + 300)
    fading, rising = sorted(Stream(tmp_path).see(made), key=lambda story: story["score"])
    assert "comet" in rising["terms"]
    assert fading["trend"] < 0.2 < 5 < rising["trend"]


@pytest.mark.parametrize("when", ["living", "ending", "ended"])
def test_a_removed_post_is_in_no_later_snapshot(tmp_path, when):
    stream, later = Stream(tmp_path, width=100), posts(50, 2, ["comet"], START + 500)
    [story] = stream.see(posts(100, topics=["ferry"]))
    if when == "ended":
        stream.see(later)
        assert story["title"] in str(stream.rows("ended_stories"))
    id = story["samples"][0]["post"]
    stream.see([*(later if when == "ending" else []), {"op": "remove_post", "id": id}])
    everything = str([stream.rows(table) for table in stream.snapshot.manifest.tables])
    assert "ferry" in everything
    assert repr(id) not in everything
    assert story["title"].split()[-1] not in everything


def test_without_its_text_a_story_is_titled_by_its_terms(tmp_path):
    stream = Stream(tmp_path, keep_text=False)
    [story] = stream.see(posts(60, topics=["ferry"]))
    assert story["title"] == ", ".join(story["terms"][:6])
    assert {row["text"] for row in stream.rows("story_posts") + story["samples"]} == {None}


def test_a_minimum_that_is_given_applies_to_posts_and_is_named_as_the_reason(tmp_path):
    stream = Stream(tmp_path, story_min_size=9)
    assert stream.see(posts(200)) == []
    assert stream.facts["reason"] == "--story-min-size removed the last of 3 candidates."


def test_a_model_folds_stories_that_share_no_word(tmp_path):
    def embed(texts):
        at_sea = [
            any(word in text for word in f"{TOPICS['ferry']} {TOPICS['comet']}".split())
            for text in texts
        ]
        baked = [any(word in text for word in TOPICS["bakery"].split()) for text in texts]
        return np.array([[a, b, not (a or b)] for a, b in zip(at_sea, baked, strict=True)], float)

    stream, made = Stream(tmp_path), posts(200)
    stream.plan.embedder = embed
    stream.see(made)
    bakery, comet, ferry = by_topic(made)
    assert stream.posts == [bakery, comet | ferry]


def edges(*groups, ts=START):
    return [{"u": u, "v": v, "ts": ts} for group in groups for u, v in combinations(group, 2)]


def test_groups_of_edges_have_a_volume_and_the_busier_ranks_higher(tmp_path):
    stories = Stream(tmp_path).see(edges("abcde", "vwxyz") + edges("wxyz", "wxyz", ts=START + 60))
    quiet, busy = sorted(stories, key=lambda story: story["score"])
    assert (quiet["volume"], busy["volume"]) == ([10] + [0] * 11, [10] + [0] * 10 + [12])
    assert (busy["title"], busy["posts"]) == ("w, x, y, z, v", 0)


def test_a_stream_of_posts_and_edges_has_stories_of_both(tmp_path):
    stories = Stream(tmp_path).see(posts(60, topics=["ferry"]) + edges("12345"))
    assert [bool(story["posts"]) for story in stories] == [True, False]
    assert stories[1]["members"] == list("12345")


@pytest.mark.parametrize(
    ("records", "flags", "reason"),
    [
        (edges("abc"), {}, "no (3,4) nucleus"),
        (edges("abcd"), {}, "one (3,4) nucleus. The rule --story-min-size 5 removed 1."),
        (edges("abcde"), {"story_min_k": 3}, "--story-min-k 3 removed 1"),
        (
            edges("abcde", *([hub, f"{hub}{n}"] for hub in "abcde" for n in range(40))),
            {},
            "--story-min-lift 10 removed 1",
        ),
    ],
)
def test_with_no_story_the_manifest_names_the_rule(tmp_path, records, flags, reason):
    stream = Stream(tmp_path, **flags)
    assert stream.see(records) == []
    assert reason in stream.facts["reason"]


@pytest.mark.parametrize(("inside", "classes"), [(0.5, 5), (0.12, 0)])
def test_a_small_dense_graph_gives_its_circles_and_a_random_one_none(tmp_path, inside, classes):
    rng, people = Random(1), [f"{room}{seat:02}" for room in "abcde" for seat in range(24)]
    outside = 0.04 if classes else inside
    met = [
        (u, v)
        for u, v in combinations(people, 2)
        if rng.random() < (inside if u[0] == v[0] else outside)
    ]
    stories = Stream(tmp_path).see(edges(*met))
    assert sorted(story["members"] for story in stories) == [
        people[24 * n :][:24] for n in range(classes)
    ]


def test_ids_are_linked_by_one_flag_and_duplicates_removed_by_another(tmp_path):
    def ids(folder, **flags):
        stream = Stream(tmp_path / folder, width=10, **flags)
        stream.see(edges("abcde"))
        return [story["id"] for story in stream.see(edges("defgh", ts=START + 60))]

    assert ids("default") == ids("apart", story_overlap=0.3, story_link=0.5) == [2]
    assert ids("link", story_link=0.3) == ids("as released", story_overlap=0.3) == [1]
