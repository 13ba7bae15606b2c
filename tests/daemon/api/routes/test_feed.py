"""The feed, and the other routes that span snapshots."""

import json
import random
import socket
from contextlib import suppress
from datetime import timedelta
from itertools import islice
from pathlib import Path

import httpx
import pytest

from nucleid.connectors.snapshots import SnapshotStore
from tests.broker import PATIENCE, wait_until
from tests.storytelling import cliques, hour, publish
from tests.streams import json_lines


def events_in(response):
    fields = {}
    for line in response.iter_lines():
        if line:
            fields |= [line.split(": ", 1)] if ": " in line else []
        elif "event" in fields:
            yield fields.get("id"), fields["event"], json.loads(fields["data"])
            fields = {}


def first(client, count, **options):
    with client.stream("GET", "/v1/feed", **options) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        return list(islice(events_in(response), count))


@pytest.fixture
def newsroom(store, serve):
    publish(store, cliques("abcdef", ["v", "w", "x", "y", "\u2028\ndata: z"]), hour(1))
    publish(store, cliques("abcdef"), hour(2))
    publish(store, cliques("abcdefgh", "hijkl"), hour(3))
    return serve(store)


def prune(store, client, keep):
    store.prune(keep, grace=timedelta(0))
    wait_until(lambda: len(client.get("/v1/snapshots").json()["items"]) == keep)


def test_it_resumes_after_any_event(newsroom):
    events = first(newsroom, 8, params={"after": "oldest"})
    assert [id for id, _, _ in events] == ["1.0", "1.1", "1", "2.0", "2", "3.0", "3.1", "3"]
    told = [(data["event"], data["story"]) for _, kind, data in events if kind == "story"]
    assert told == [("born", 1), ("born", 2), ("ended", 2), ("grew", 1), ("born", 3)]
    assert "\u2028\ndata: z" in events[1][2]["members"]
    for place, (id, _, _) in enumerate(events[:-1], 1):
        resumed = first(newsroom, 8 - place, params={"after": "0"}, headers={"Last-Event-ID": id})
        assert resumed == events[place:]


def test_with_no_id_it_starts_at_the_newest_and_follows(newsroom, store):
    with newsroom.stream("GET", "/v1/feed") as response:
        events = events_in(response)
        assert next(events)[:2] == ("3", "snapshot")
        publish(store, cliques("abcdefgh"), hour(4))
        assert [id for id, _, _ in islice(events, 2)] == ["4.0", "4"]


def test_a_pruned_place_is_gone_but_a_gap_in_the_ids_is_not(newsroom, store):
    (Path(store.location) / "snapshots" / ".last-id").write_text("6")
    publish(store, cliques("abcdefgh", "hijkl"), hour(4), follows=3)
    wait_until(lambda: newsroom.get("/v1/status").json()["snapshot"] == 7)
    prune(store, newsroom, 1)
    assert first(newsroom, 1, params={"after": "3"})[0][0] == "7"
    for id in ("0", "2", "3.0", "99"):
        answer = newsroom.get("/v1/feed", headers={"Last-Event-ID": id})
        assert (answer.status_code, answer.json()["error"]) == (410, "gone")
        assert "pruned" in answer.json()["detail"]
    assert newsroom.get("/v1/feed", headers={"Last-Event-ID": "x"}).status_code == 422


def test_a_damaged_table_is_told_of_and_stops_nothing(newsroom, store):
    (Path(store.location) / "snapshots" / "0000000002" / "story_events.parquet").write_text("no")
    (id, _, data), following = first(newsroom, 2, params={"after": "1"})
    assert (id, following[0]) == ("2", "3.0")
    assert "story_events.parquet" in data["damaged"]


def test_story_events_after_a_cursor_span_snapshots(newsroom, store):
    page, seen = {"next": "/v1/stories/events?after=1&limit=3"}, []
    while page["next"]:
        page = newsroom.get(page["next"]).json()
        seen += [(item["id"], item["snapshot"]) for item in page["items"]]
    assert seen == [(2, 1), (3, 2), (4, 3), (5, 3)]
    born = newsroom.get("/v1/stories/events?after=0&event=born").json()["items"]
    assert [item["story"] for item in born] == [1, 2, 3]
    prune(store, newsroom, 1)
    assert len(newsroom.get("/v1/stories/events?after=3").json()["items"]) == 2
    assert newsroom.get("/v1/stories/events?after=2").status_code == 410


def test_changes_since_a_snapshot(newsroom, store):
    def changes(query):
        return newsroom.get(f"/v1/changes?{query}").json()["items"]

    vertices = {row["id"]: row for row in changes("since=1")}
    assert [vertices["a"][name] for name in ("core_before", "core", "removed")] == [5, 7, False]
    assert [vertices["v"][name] for name in ("core_before", "core", "removed")] == [4, None, True]
    assert (vertices["i"]["core_before"], len(vertices)) == (None, 17)
    gone = changes("since=1&snapshot=2&table=edges")
    assert [(row["removed"], row["truss_before"]) for row in gone] == [(True, 5)] * 10
    assert changes("since=3") == []
    assert newsroom.get("/v1/changes?since=3&snapshot=2").status_code == 422
    prune(store, newsroom, 1)
    assert newsroom.get("/v1/changes?since=2").status_code == 410


def test_one_vertex_through_the_snapshots(newsroom):
    page = newsroom.get("/v1/vertices/history?id=v&limit=2").json()
    items = page["items"] + newsroom.get(page["next"]).json()["items"]
    moments = [(item["snapshot"], item["degree"], item["core"]) for item in items]
    assert moments == [(3, 0, None), (2, 0, None), (1, 4, 4)]


def test_an_ended_story_by_id_even_beyond_the_latest_list(newsroom, store, monkeypatch):
    monkeypatch.setattr("nucleid.connectors.analyses.ended._LATEST_KEPT", 1)
    publish(store, cliques("abcdefgh"), hour(4))
    wait_until(lambda: newsroom.get("/v1/status").json()["snapshot"] == 4)
    story = newsroom.get("/v1/stories/ended/2").json()
    assert (story["snapshot"], [each["event"] for each in story["history"]]) == (
        3,
        ["born", "ended"],
    )
    assert [newsroom.get(f"/v1/stories/ended/{id}").status_code for id in (1, 3, 9)] == [
        404,
        200,
        404,
    ]


@pytest.mark.parametrize(("ranks", "truss"), [((1, 2), 6), ((1, 2, 3), None)])
def test_truss_stands_beside_a_k_of_2_3_and_no_other(store, serve, ranks, truss):
    publish(store, cliques("abcdef"), hour(1), ranks)
    client = serve(store)
    story, event = client.get("/v1/stories/1").json(), client.get("/v1/stories/events").json()
    assert {story["truss"], story["history"][0]["truss"], event["items"][0]["truss"]} == {truss}
    assert first(client, 1, params={"after": "0"})[0][2]["truss"] == truss


def test_only_named_origins_may_read_or_ask_for_a_snapshot(store, serve):
    client = serve(store, token="t", origins=["https://app.example.org"])
    for origin, welcome in (("https://app.example.org", True), ("https://other.example", False)):
        asked = {"Access-Control-Request-Method": "GET", "Origin": origin}
        asked["Access-Control-Request-Headers"] = "authorization,last-event-id"
        assert client.options("/v1/feed", headers=asked).is_success == welcome
        headers = {"Origin": origin, "Authorization": "Bearer t"}
        allowed = client.get("/v1/status", headers=headers).headers.get(
            "access-control-allow-origin"
        )
        assert allowed == (origin if welcome else None)
        assert client.post("/v1/snapshots", headers=headers).status_code == (
            400 if welcome else 403
        )


@pytest.mark.long
def test_a_client_that_reads_nothing_holds_up_no_one_and_no_stop(start, data):
    store, names = SnapshotStore(data), [f"{number}" * 1000 for number in range(5)]
    for number in range(6):
        groups = [[f"{number}-{group}-{name}" for name in names] for group in range(150)]
        publish(store, cliques(*groups), hour(number))
    replica = start("serve", data).ready()
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stuck.connect(("127.0.0.1", httpx.URL(replica.url).port))
        stuck.sendall(b"GET /v1/feed?after=0 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        with httpx.Client(base_url=replica.url, trust_env=False, timeout=PATIENCE) as client:
            assert first(client, 1656, params={"after": "0"})[-1][0] == "6"
        store.prune(1, grace=timedelta(0))
        stuck.settimeout(PATIENCE)
        received = bytearray()
        while b"event: gone" not in received[-2000:]:  # So the rest was never held for it.
            received += stuck.recv(1 << 20)
            assert b"id: 6\n" not in received[-100_000:]
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stuck.connect(("127.0.0.1", httpx.URL(replica.url).port))
        for number in range(6, 12):
            publish(
                store, cliques(*([f"{number}{n}" for n in each] for each in groups)), hour(number)
            )
        replica.wait_for(snapshot=12)
        stuck.sendall(b"GET /v1/feed?after=6 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert stuck.recv(12) == b"HTTP/1.1 200"
        with httpx.Client(base_url=replica.url, trust_env=False, timeout=PATIENCE) as client:
            assert first(client, 1806, params={"after": "6"})[-1][0] == "12"
        replica.stop()


def is_last(seen):
    return bool(seen) and seen[-1][2].get("counts", {}).get("events") == 900


def read_on(client, seen, count, then):
    """After so many events call `then`, and hang up if it says so."""
    headers = {"Last-Event-ID": seen[-1][0] if seen else "0"}
    with suppress(httpx.TransportError), client.stream("GET", "/v1/feed", headers=headers) as feed:
        for number, event in enumerate(() if is_last(seen) else events_in(feed), 1):
            seen.append(event)
            if is_last(seen) or (number == count and then()):
                return


@pytest.mark.long
def test_a_client_sees_each_event_once_through_cuts_and_kills(start, file_of, data):
    rng = random.Random(1)
    source = file_of(
        json_lines(
            {"u": u, "v": v, "ts": second}
            for second in range(60)
            for u, v in sorted(cliques([f"{second // 2}-{n}" for n in range(6)]))
        )
    )
    flags = [
        "--window",
        "5s",
        "--replay-step",
        "1s",
        "--replay-speed",
        30,
        "--checkpoint-every",
        "0.3s",
    ]
    seen, kills = [], 0
    while not is_last(seen):
        daemon = start("run", source, "--data-dir", data, *flags)
        with httpx.Client(base_url=daemon.url, trust_env=False, timeout=PATIENCE) as client:
            for _ in range(2):
                read_on(client, seen, rng.randrange(5, 18), lambda: True)
            read_on(client, seen, rng.randrange(5, 18), daemon.popen.kill)
        kills += not is_last(seen)
        daemon.kill()
    store, published = SnapshotStore(data), []
    for manifest in store.manifests():
        ids = store.get(manifest.id).table("story_events")["id"].to_pylist()
        published += [*(("story", id) for id in ids), ("snapshot", manifest.id)]
    assert [(kind, data["id"]) for _, kind, data in seen] == published[: len(seen)]
    assert len(set(published)) == len(published) > 100
    assert kills >= 2
