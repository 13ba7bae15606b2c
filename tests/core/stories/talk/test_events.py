"""The kinds of stories of posts, and what stays of an event."""

import pytest

from nucleid.connectors.snapshots.queries.stories import find_stories, search_ended
from tests.breaking import FERRY, QUAKE, chatter, event, mixed, two_events
from tests.core.stories.talk.test_talk import Stream
from tests.posting import START, by_story

DAY = 86_400


def ranked(stream):
    return find_stories(stream.snapshot).to_pylist()


def leads_of(stream, story):
    return {id.split("-")[0] for id in by_story(stream.rows("story_posts"))[story["id"]]}


def test_events_come_first_and_floods_last(tmp_path):
    stream, steady = Stream(tmp_path, 1000), event("sunshine picnic lemonade parasol", 240, gap=5)
    stream.see(mixed(two_events(), steady))
    first, second, *middle, last = ranked(stream)
    assert [leads_of(stream, each) for each in (first, second)] == [{"ferry"}, {"earthquake"}]
    assert (second["kind"], second["authors"], second["top_share"]) == ("event", 20, 0.15)
    assert second["started"].timestamp() == START + 600.5 and second["basis"] == "posts"
    assert {each["kind"] for each in middle} == {"chatter"}
    assert max(each["posts"] for each in middle) > 5 * second["posts"]
    assert last["kind"] == "flood" and "casino" in leads_of(stream, last)
    told = {row["story"]: row for row in stream.rows("story_events")}[first["id"]]
    assert all(told[name] == first[name] for name in ("kind", "score", "trend"))


def test_one_account_makes_no_story_unless_it_is_the_whole_feed(tmp_path):
    lone = event(QUAKE, 40, accounts=1)
    assert Stream(tmp_path / "a").see([*lone, *chatter(1)]) == []
    assert [story["kind"] for story in Stream(tmp_path / "b").see(lone)] == ["flood"]


@pytest.mark.parametrize("start", [0, 600], ids=["chatter", "event"])
def test_one_account_does_not_lift_or_name_a_story(tmp_path, start):
    posts = mixed(chatter(900), event(QUAKE, 30, start))
    push = [
        post | {"author": "pusher", "text": f"{post['text']} scam"}
        for post in event(QUAKE, 100, start + 60, gap=1)
    ]
    streams = [Stream(tmp_path / name) for name in "ab"]
    streams[0].see(posts), streams[1].see(mixed(posts, push))
    [before], [after] = (
        find_stories(s.snapshot, post=f"earthquake-{start}-0").to_pylist() for s in streams
    )
    assert "scam" not in after["terms"] and "scam" not in after["title"]
    assert after["score"] - 100 * bool(start) < 1.2 * (before["score"] - 100 * bool(start))
    assert not start or (after["kind"], after["posts"]) == ("event", 30)


def test_chatter_neither_dilutes_an_event_nor_lends_it_an_id(tmp_path):
    talk = event("lisbon holiday tram pastries beaches", 60, gap=20)
    posts, stream = mixed(chatter(1200), talk, event(QUAKE, 30, 900)), Stream(tmp_path, 2000)
    early = {
        story["id"] for story in stream.see([post for post in posts if post["ts"] < START + 920])
    }
    stream.see([post for post in posts if post["ts"] >= START + 920])
    top = ranked(stream)[0]
    assert leads_of(stream, top) == {"earthquake"} and top["posts"] == 30
    assert top["id"] not in early and (top["id"], "born") in stream.events


def test_an_ended_event_stays_a_week_as_it_was_at_its_peak(tmp_path):
    stream = Stream(tmp_path, 500)
    stream.see(mixed(chatter(800), event(FERRY, 30, 600)))
    peak = ranked(stream)[0]
    stream.see(chatter(400, 800))
    assert 3 <= ranked(stream)[0]["posts"] < peak["posts"] and ranked(stream)[0]["id"] == peak["id"]
    for day in (1, 3, 7):
        stream.see(chatter(5, day * DAY))
        stream.store.prune(1)
        [ended] = search_ended(stream.snapshot, q="ZEEBRUGGE férry", kind="event").to_pylist()
        assert all(
            ended[name] == peak[name] for name in ("id", "title", "volume", "samples", "started")
        )
    assert not search_ended(stream.snapshot, q="zeebrugge lisbon")

    stream.see([{"op": "remove_post", "id": peak["title_post"]}])
    [ended] = search_ended(stream.snapshot, kind="event").to_pylist()
    assert ended["samples"] == peak["samples"][1:] and ended["title"] == ", ".join(
        peak["terms"][:6]
    )
    own = set(peak["samples"][0]["text"].split()) - set(FERRY.split())
    assert own and own.isdisjoint(ended["words"])
    stream.see(chatter(5, 9 * DAY))
    assert not search_ended(stream.snapshot, kind="event")
