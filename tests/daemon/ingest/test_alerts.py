"""Alerts and mutes in the real daemon."""

import json
import shutil
import signal
from contextlib import closing

import httpx
import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from nucleid.connectors.snapshots import SnapshotStore
from tests.breaking import FERRY, QUAKE, chatter, event, mixed, two_events
from tests.broker import PATIENCE, broker
from tests.daemon.ingest.test_run_kafka import read_topic
from tests.posting import START
from tests.process import refusal, rows, run_to_end
from tests.streams import json_lines
from tests.webhook import Receiver

__all__ = ["broker"]

NEVER = ("--snapshot-every", "1h", "--checkpoint-every", "1h")


@pytest.fixture
def receiver():
    with closing(Receiver()) as receiver:
        yield receiver


@pytest.fixture
def feed(tmp_path):
    (tmp_path / "feed.jsonl").write_text(json_lines(two_events()))
    return tmp_path / "feed.jsonl"


def fed(daemon, posts):
    records = daemon.ready().status()["records"] + len(posts)
    daemon.write(json_lines(posts))
    daemon.wait_for(records=records)


def listed(server, path, **parameters):
    return server.get(path, **parameters).raise_for_status().json()["items"]


def published(data):
    store = SnapshotStore(data)
    return [
        row for each in store.manifests() for row in store.get(each.id).table("alerts").to_pylist()
    ]


def test_an_alert_needs_no_snapshot_and_gets_its_story_with_one(start, tmp_path, receiver):
    daemon = start(
        "run", "-", "--data-dir", tmp_path, "--webhook", receiver.url, "--replay-step", "1000d"
    )
    assert daemon.ready().status()["history"] == {"posts": 0, "needed": 250, "enough": False}
    posts = mixed(chatter(800), event(QUAKE.replace("lisbon", "<!channel>@here"), start=600))
    fed(daemon, posts)
    [call] = daemon.wait(lambda: receiver.taken)
    [alert] = listed(daemon, "/v1/alerts")
    assert daemon.status()["snapshot"] is None and alert["story"] is None
    assert call.alert == alert | {"type": "alert", "text": call.alert["text"]}
    assert "<" not in call.alert["text"] and "@here" not in call.alert["text"]
    assert daemon.metrics()["nucleid_alerts_total"] == 1 and "T0K3N" not in daemon.log

    checker = Webhook((tmp_path / "alerts" / "webhook-secret").read_text().strip())
    checker.verify(call.body, call.headers)
    with pytest.raises(WebhookVerificationError):
        checker.verify(call.body + b" ", call.headers)

    daemon.stop()
    [row], times = rows(tmp_path, "alerts"), {post["id"]: post["ts"] for post in posts}
    assert row["time"].timestamp() == times[row["post_ids"][-1]] and row["authors"] >= 6
    assert [s["id"] for s in rows(tmp_path, "stories") if s["kind"] == "event"] == [row["story"]]


def test_each_snapshot_has_the_alerts_since_the_last_however_it_is_batched(tmp_path, feed):
    run_to_end(feed, tmp_path / "a", "--window", "10m", "--replay-step", "5m")
    run_to_end(feed, tmp_path / "b", "--window", "10m", "--batch-size", 7)
    stepped, whole = ([row | {"story": 0} for row in published(tmp_path / name)] for name in "ab")
    assert stepped == whole and [row["terms"][0] for row in whole] == ["earthquake", "ferry"]


def test_a_kill_and_an_outage_lose_no_alert_and_give_none_a_second_id(
    start, tmp_path, feed, receiver
):
    flags = ("--webhook", receiver.url, "--replay-step", "1000d", *NEVER)
    for status, tries in ((503, 2), (302, 4)):
        receiver.answer = lambda _, status=status: status
        daemon = start("run", feed, "--data-dir", tmp_path, *flags, "--replay-speed", 1000)
        daemon.wait(lambda d=daemon, n=tries: receiver.tries >= n and d.status().get("alerts"))
        assert (
            daemon.metrics()["nucleid_alerts_owed", "webhook"] and daemon.get("/readyz").is_success
        )
        daemon.kill()
    receiver.answer = lambda _: 200
    run_to_end(feed, tmp_path, *flags)
    assert receiver.ids == [row["id"] for row in published(tmp_path)] == [1, 2]
    run_to_end(feed, tmp_path, *flags)
    assert receiver.ids == [1, 2]


def test_a_pipe_that_lost_posts_repeats_no_event_and_reuses_no_id(start, tmp_path):
    run_to_end("-", tmp_path, stdin=json_lines(chatter(600)))
    daemon = start("run", "-", "--data-dir", tmp_path, "--replay-step", "1000d", *NEVER)
    fed(daemon, mixed(chatter(100, 600), event(QUAKE, start=600)))
    daemon.kill()
    with (tmp_path / "alerts" / "alerts.jsonl").open("a") as book:
        book.write('{"id": 2, "ti')
    later = mixed(chatter(400, 700), event(FERRY, start=700), event(QUAKE, start=900))
    run_to_end("-", tmp_path, stdin=json_lines(later))
    assert [(row["id"], row["terms"][0]) for row in published(tmp_path)] == [
        (1, "earthquake"),
        (2, "ferry"),
    ]


def test_an_alert_that_is_refused_holds_no_other_up(start, tmp_path, feed, receiver):
    receiver.answer = lambda alert: 400 if alert["id"] == 1 else 200
    daemon = start("run", feed, "--data-dir", tmp_path, "--webhook", receiver.url)
    daemon.wait(
        lambda: receiver.ids == [2] and "HTTP 400" in str(daemon.status()["alert_problems"])
    )
    receiver.answer = lambda _: 200
    daemon.wait(lambda: receiver.ids == [2, 1] and not daemon.status()["alert_problems"])


def test_mistakes_in_the_flags_are_explained(tmp_path, feed, receiver):
    run = ("run", feed, "--data-dir", tmp_path, "--exit-at-end")
    assert "--webhook takes a URL" in refusal(*run, "--webhook", "chat.example")
    assert "needs a topic" in refusal(*run, "--publish-alerts")
    env = {"NUCLEID_WEBHOOK_SECRET": "not base64!"}
    assert "whsec_" in refusal(*run, "--webhook", receiver.url, env=env)


def events_of_feed(server, until, **parameters):
    seen, event = [], {}
    with httpx.stream(
        "GET", f"{server.url}/v1/feed", params=parameters, timeout=PATIENCE, trust_env=False
    ) as answer:
        for line in answer.iter_lines():
            name, _, value = line.partition(": ")
            event = event | {name: value} if line else {}
            seen += [event] * (name == "data")
            if name == "data" and event["event"] == until:
                return seen
    raise AssertionError(f"the feed ended with HTTP {answer.status_code}")


def test_the_feed_has_alerts_on_request_and_resumes_between_them(start, tmp_path, feed):
    run_to_end(feed, tmp_path)
    for server in (
        start("run", "-", "--data-dir", tmp_path / "live", *NEVER),
        start("serve", tmp_path),
    ):
        if server.ready().status().get("role") == "daemon":
            fed(server, two_events())
            server.post("/v1/snapshots", None)
        assert "alert" not in {
            e["event"] for e in events_of_feed(server, "snapshot", after="oldest")
        }
        [*_, first] = events_of_feed(server, "alert", after="oldest", alerts=True)
        [*_, second] = events_of_feed(server, "alert", after=first["id"], alerts=True)
        assert [json.loads(each["data"])["id"] for each in (first, second)] == [1, 2]
        page = server.get("/v1/alerts", limit=1).json()
        assert [
            page["items"][0]["id"],
            server.get("/v1/alerts", before=2).json()["items"][0]["id"],
        ] == [2, 1]
        assert "before=2" in page["next"] and [
            a["id"] for a in listed(server, "/v1/alerts", after=1)
        ] == [2]


@pytest.mark.long
def test_a_topic_has_alerts_only_on_request(broker, tmp_path, feed):
    for flags, expected in (((), []), (("--publish-alerts",), [1, 2])):
        url = broker.topic(1)
        run_to_end(feed, tmp_path / str(len(flags)), "--publish", url, *flags)
        values = [value for _, value in read_topic(broker, url)]
        assert [value["id"] for value in values if value["type"] == "alert"] == expected


def test_stories_can_be_searched(start, tmp_path, feed):
    run_to_end(feed, tmp_path)
    replica = start("serve", tmp_path).ready()

    def leads(**filters):
        return [story["terms"][0] for story in listed(replica, "/v1/stories", **filters)]

    rare = event(FERRY, start=900)[3]["text"].split()[-1]
    assert leads(kind="event") == ["ferry", "earthquake"] and len(leads(kind="flood")) == 1
    assert leads(q="the LISBÓN #Earthquake") == leads(post="earthquake-600-4") == ["earthquake"]
    assert leads(q=f"zeebrugge {rare}") == leads(lang="FR") == ["ferry"]
    assert leads(q="lisbon zeebrugge") == leads(q="?") == leads(lang="f") == []
    assert leads(min_posts=21, kind="event") == [] != leads(min_posts=20, kind="event")
    assert replica.post("/v1/mutes", {"term": "ferry"}).status_code == 404


def test_mutes_hide_stories_and_alerts_and_change_no_number(start, tmp_path, receiver):
    data, copies = tmp_path / "data", ("--snapshot-url", tmp_path / "store")
    run = ("run", "-", "--data-dir", data, "--webhook", receiver.url, *copies)
    daemon = start(*run).ready()
    term = daemon.post("/v1/mutes", {"term": "Earthquake"}).json()
    assert (
        daemon.post("/v1/mutes", {"term": "Earthquake"}).json()
        == term
        == {"id": 1, "term": "Earthquake"}
    )
    fed(daemon, two_events())
    daemon.wait(lambda: receiver.ids == [2])
    daemon.post("/v1/snapshots", None)
    edges = daemon.status()["edges"]

    def shown(server):
        stories = [s for s in listed(server, "/v1/stories", min_posts=20) if s["kind"] != "chatter"]
        return [s["kind"] for s in stories], [alert["id"] for alert in listed(server, "/v1/alerts")]

    assert shown(daemon) == (["event", "flood"], [2])
    for author, expected in (("ferry1", ["event", "flood"]), ("casino0", ["event"])):
        daemon.post("/v1/mutes", {"author": author})
        assert shown(daemon) == (expected, [2])
    daemon.post("/v1/mutes", {"story": listed(daemon, "/v1/alerts")[0]["story"]})
    daemon.wait(lambda: sum(row["muted"] for row in rows(tmp_path / "store", "stories")) == 3)
    daemon.stop()
    assert shown(start("serve", tmp_path / "store").ready()) == ([], [])

    shutil.rmtree(data)
    daemon = start(*run).ready()
    assert shown(daemon) == ([], []) and daemon.status()["edges"] == edges
    assert httpx.delete(f"{daemon.url}/v1/mutes/1", trust_env=False).json() == term
    daemon.end(signal.SIGKILL, -signal.SIGKILL)
    daemon = start(*run).ready()
    assert shown(daemon) == (["event"], [1]) and len(listed(daemon, "/v1/mutes")) == 3
    daemon.post("/v1/snapshots", None)
    assert shown(start("serve", tmp_path / "store").ready()) == (["event"], [1])
    for number in range(20):
        daemon.post("/v1/mutes", {"author": f"earthquake{number}"})
    daemon.post("/v1/snapshots", None)
    assert shown(daemon) == shown(start("serve", tmp_path / "store").ready()) == ([], [])
    assert receiver.ids == [2]


def test_mutes_are_guarded_and_checked(start, tmp_path):
    daemon = start("run", "-", "--data-dir", tmp_path).ready()
    for body in (
        {},
        {"term": "a", "story": 1},
        {"story": "x"},
        {"word": "a"},
        {"term": "!"},
        {"author": ""},
    ):
        assert daemon.post("/v1/mutes", body).status_code in (400, 422), body
    with httpx.Client(
        base_url=daemon.url, headers={"Origin": "http://a.example"}, trust_env=False
    ) as page:
        assert page.post("/v1/mutes", json={"term": "a"}).status_code == 403
        assert page.delete("/v1/mutes/1").status_code == 403
    assert httpx.delete(f"{daemon.url}/v1/mutes/1", trust_env=False).status_code == 404
    assert listed(daemon, "/v1/mutes") == []


def test_an_alert_stops_quoting_a_removed_post(tmp_path, feed):
    run_to_end("-", tmp_path, stdin=feed.read_text())
    alert = rows(tmp_path, "alerts")[0]
    removal = {"op": "remove_post", "id": alert["title_post"], "ts": START + 1300}
    run_to_end("-", tmp_path, stdin=json_lines([removal]))
    kept = json.loads((tmp_path / "alerts" / "alerts.jsonl").read_text().splitlines()[0])
    assert (kept["title"], kept["title_post"]) == (", ".join(alert["terms"][:6]), None)
