from contextlib import ExitStack

import pytest

from nucleid.connectors.snapshots import SnapshotStore
from tests.daemon.api.conftest import serving
from tests.storytelling import cliques, hour, publish


@pytest.fixture(scope="module")
def newsroom(tmp_path_factory):
    store = SnapshotStore(tmp_path_factory.mktemp("stories"))
    publish(store, [], hour(0))
    publish(store, cliques("abcdef", "vwxyz"), hour(1))
    publish(store, cliques("abcdefgh", "hijkl", "a0") - {("a", "b")}, hour(2))
    with ExitStack() as stack:
        yield serving(stack, store)


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("", [1, 3]),
        ("?sort=-first_seen", [3, 1]),
        ("?vertex=h", [1, 3]),
        ("?vertex=i", [3]),
        ("?vertex=nobody", []),
        ("?min_k=3", [1]),
        ("?min_size=6", [1]),
        ("?min_density=1", [3]),
        (f"?min_k={2**63 - 1}", []),
        ("?snapshot=1&vertex=a", []),
        ("?at=2026-01-01T01:30:00Z&clock=watermark", [1, 2]),
        ("/events", [3, 4, 5]),
        ("/events?event=ended", [4]),
        ("/events?story=3", [5]),
        ("/events?vertex=h", [3, 5]),
        ("/events?snapshot=1&vertex=h", []),
    ],
)
def test_lists(newsroom, query, ids):
    assert [item["id"] for item in newsroom.get(f"/v1/stories{query}").json()["items"]] == ids


def test_pages_follow_on(newsroom):
    first = newsroom.get("/v1/stories?limit=1").json()
    second = newsroom.get(first["next"]).json()
    assert (first["total"], second["items"][0]["members"]) == (2, list("hijkl"))


def test_one_story_has_its_history_and_subgraph(newsroom):
    story = newsroom.get("/v1/stories/1?limit=20").json()
    assert (story["first_seen"], story["snapshot"]) == ("2026-01-01T01:00:00Z", 3)
    assert [(m["event"], m["size"]) for m in story["history"]] == [("born", 6), ("grew", 8)]
    edges = story["subgraph"]["items"] + newsroom.get(story["subgraph"]["next"]).json()["items"]
    assert {(edge["u"], edge["v"]) for edge in edges} == cliques("abcdefgh") - {("a", "b")}


def test_a_story_that_is_over_lives_on_in_earlier_snapshots(newsroom):
    answer = newsroom.get("/v1/stories/2")
    assert answer.status_code == 404
    assert "name an earlier one" in answer.json()["detail"]
    assert newsroom.get("/v1/stories/2?snapshot=2").json()["members"] == list("vwxyz")


@pytest.mark.parametrize("query", ["?sort=fame", "/events?event=died", f"/{2**64}", "?min_k=-1"])
def test_bad_requests(newsroom, query):
    assert newsroom.get(f"/v1/stories{query}").status_code == 422


def test_a_snapshot_without_stories_says_so(client):
    answer = client.get("/v1/stories")
    assert answer.status_code == 404
    assert "table 'stories' not found" in answer.json()["detail"]
