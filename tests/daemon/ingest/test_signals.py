"""Posts as their authors' actions, through the command."""

import random

import pytest

from nucleid.connectors.reader.text.links import plain_link
from tests import signalling
from tests.breaking import QUAKE, chatter, event, mixed
from tests.daemon.ingest.test_alerts import listed
from tests.posting import START, by_story
from tests.process import assert_exact, edges_in, refusal, rows, run_to_end
from tests.signalling import SIGNALS, ring
from tests.streams import json_lines

ALL = ("--within", "60s", "--signals", "all")
WAVES = [START + 400 + 200 * wave for wave in range(4)]


def evidence_in(data):
    return {(r["u"], r["v"], r["signal"], r["item"]): r["delay"] for r in rows(data, "evidence")}


@pytest.mark.parametrize(
    ("seed", "within", "width"), [(1, 20, 0), (2, 6, 200), (3, 0, 60), (4, 60, 90)]
)
def test_shares_equal_the_oracle_through_replacements_removals_and_restarts(
    tmp_path, seed, within, width
):
    records, rng = signalling.churn(seed, 500), random.Random(seed)
    flags = [
        "--within",
        f"{within}s",
        "--signals",
        "link,repost,tags",
        *(["--window", f"{width}s"] * bool(width)),
    ]
    for start, end in ((0, 220), (220, 240), (240, 500)):
        batch = ("--batch-size", rng.choice([1, 7, 500]))
        run_to_end("-", tmp_path, *flags, *batch, stdin=json_lines(records[start:end]))
        expected = signalling.shares(records[:end], within, width)
        assert evidence_in(tmp_path) == expected
        accounts = {edge for edge in edges_in(tmp_path) if edge[0].startswith("@")}
        assert accounts == {(f"@{u}", f"@{v}") for u, v, *_ in expected}
    assert_exact(tmp_path, edges_in(tmp_path))
    assert expected or not within


@pytest.mark.long
def test_shares_equal_the_oracle_through_kills(start, tmp_path):
    records, rng = signalling.churn(5, 2500), random.Random(5)
    (source := tmp_path / "posts.jsonl").write_text(json_lines(records))
    flags = ("--within", "20s", "--signals", "link,repost,tags", "--window", "10m")
    for kill in range(1, 7):
        pace = ("--replay-speed", 2000, "--checkpoint-every", "0.05s")
        daemon, reached = (
            start("run", source, "--data-dir", tmp_path, *flags, *pace),
            330 * kill + rng.randrange(99),
        )
        daemon.wait(lambda d=daemon, n=reached: d.status()["events"] > n)
        daemon.kill()
    assert "recovered" in run_to_end(source, tmp_path, *flags).stderr
    assert evidence_in(tmp_path) == signalling.shares(records, 20, 600) != {}


@pytest.mark.parametrize(
    ("link", "plain"),
    [
        ("HTTPS://WWW.Example.org:443/Path/?utm_source=a&fbclid=b#top", "example.org/Path"),
        ("http://example.org/watch?v=2&gclid=1&a=1", "example.org/watch?a=1&v=2"),
        ("example.org/", "example.org"),
        (
            "https://a.example/?gameId=4&uid=5&reference=6&ref_src=x",
            "a.example?gameId=4&reference=6&uid=5",
        ),
        ("https://x.com/a/status/1?s=20&t=abc", "x.com/a/status/1"),
        ("www.a.example/r?t=https://b.example", "a.example/r?t=https%3A%2F%2Fb.example"),
        ("http://[broken", "http://[broken"),
    ],
)
def test_links_are_compared_as_people_mean_them(link, plain):
    assert plain_link(link) == plain


@pytest.fixture(scope="module")
def pushed(tmp_path_factory, compiled):
    """Four rings, an event whose post a crowd passes on, the users of an app, and a namesake."""
    rings = [ring(f"{signal}ring", 10, signal, WAVES, turnout=0.9) for signal in SIGNALS]
    quake = event(QUAKE, 30, 700)
    crowd = [
        quake[9] | {"id": f"rt{n}", "author": f"fan{n}", "repost_of": quake[9]["id"]}
        for n in range(40)
    ]
    app = [
        post | {"author": f"runner{n % 12}", "links": ["https://app.example"]}
        for n, post in enumerate(chatter(240, 1, 5, 9))
    ]
    posts = mixed(chatter(1200), quake, crowd, app, *rings)
    posts = [
        post | {"author": "lisbon"} if post["author"] == "linkring_0" else post for post in posts
    ]
    folder = tmp_path_factory.mktemp("pushed")
    run_to_end("-", folder / "with", *ALL, stdin=json_lines(posts))
    run_to_end("-", folder / "without", stdin=json_lines(posts))
    return folder / "with", folder / "without"


def test_each_ring_is_found_and_named_by_the_story_that_it_floods(pushed):
    stories = {story["id"]: story for story in rows(pushed[0], "stories")}
    groups = sorted(
        (s for s in stories.values() if s["basis"] == "actions"), key=lambda s: -s["score"]
    )
    assert {group["top_items"][0]["signal"] for group in groups[:4]} == set(SIGNALS)
    assert [group["size"] for group in groups] == [10, 10, 10, 10, 40, 12]
    assert groups[3]["surprise"] > 10 * groups[4]["surprise"]
    for group in groups[:4]:
        story = stories[group["pushes"][0]["story"]]
        assert story["kind"] == "flood" and story["pushed_by"] == [
            {"group": group["id"], "share": 1}
        ]
    [quake] = (story for story in stories.values() if story["kind"] == "event")
    assert quake["terms"][0] == "earthquake" and quake["score"] > groups[0]["score"]
    assert [alert["terms"][0] for alert in rows(pushed[0], "alerts")] == ["earthquake"]
    assert len(rows(pushed[1], "alerts")) > 1


def test_an_account_is_not_the_word(pushed):
    with_flag, without = ({edge for edge in edges_in(data) if edge[0][0] != "@"} for data in pushed)
    assert with_flag == without and ("@linkring_1", "@lisbon") in edges_in(pushed[0])
    with_flag, without = (
        sorted(map(sorted, by_story(rows(data, "story_posts")).values())) for data in pushed
    )
    assert with_flag == without


def test_the_api_ties_accounts_groups_and_stories(start, pushed):
    daemon = start("run", "-", "--data-dir", pushed[0], *ALL).ready()
    account = daemon.get("/v1/accounts", id="lisbon").json()
    [group], [story] = (account[name]["items"] for name in ("groups", "stories"))
    assert group["pushes"] == [{"story": story["id"], "share": 1}] and story["kind"] == "flood"
    assert {each["account"] for each in account["partners"]["items"]} == {
        f"linkring_{n}" for n in range(1, 10)
    }
    assert {(each["signal"], each["item"][:17]) for each in account["items"]["items"]} == {
        ("link", "linkring.example/")
    }
    assert story["own_posts"] == account["items"]["total"]
    assert daemon.get("/v1/accounts", id="nobody").status_code == 404
    assert daemon.get(f"/v1/stories/{group['id']}/subgraph").json()["total"] == 45
    assert {row["signal"] for row in listed(daemon, "/v1/evidence", signal="tags")} == {"tags"}

    def groups():
        return [each["id"] for each in listed(daemon, "/v1/stories", basis="actions")]

    before = groups()
    other = next(id for id in before if id != group["id"])
    for wish in (
        {"item": "linkring.ex"},
        {"item": "https://www.linkring.example/"},
        {"group": other},
    ):
        assert group["id"] in groups() or "group" in wish
        daemon.post("/v1/mutes", wish).raise_for_status()
    assert groups() == [id for id in before if id not in (group["id"], other)] and len(before) == 6


def test_an_event_that_a_ring_took_up_first_breaks_when_others_follow(tmp_path):
    first = [post | {"links": ["https://a.example/"]} for post in event(QUAKE, 8, 600, gap=2)]
    later = [post | {"author": f"other{n}"} for n, post in enumerate(event(QUAKE, 12, 700))]
    run_to_end("-", tmp_path, *ALL, stdin=json_lines(mixed(chatter(700), first)))
    assert rows(tmp_path, "alerts") == []
    run_to_end("-", tmp_path, *ALL, stdin=json_lines(mixed(chatter(100, 700), later)))
    [alert] = rows(tmp_path, "alerts")
    assert 2 * sum(account.startswith("other") for account in alert["accounts"]) >= alert["authors"]


def test_news_that_very_many_cite_from_one_article_breaks(tmp_path):
    cited = [post | {"links": ["https://a.example/"]} for post in event(QUAKE, 40, 600, gap=1)]
    run_to_end(
        "-", tmp_path, *ALL, "--max-actors", 20, stdin=json_lines(mixed(chatter(700), cited))
    )
    assert [alert["terms"][0] for alert in rows(tmp_path, "alerts")] == ["earthquake"]


def test_the_item_of_a_text_keeps_no_word_of_a_removed_post(tmp_path):
    copies = ring("desk", 6, "text", WAVES[:1], turnout=1)
    first = copies[0] | {"id": "first", "text": f"secret {copies[0]['text']}"}
    records = [first, *copies, {"op": "remove_post", "id": "first"}]
    run_to_end("-", tmp_path, *ALL, "--max-actors", 10**9, stdin=json_lines(records))
    assert {row["item"] for row in rows(tmp_path, "evidence")} >= {copies[0]["text"]}
    assert "secret" not in str(rows(tmp_path, "evidence") + rows(tmp_path, "stories"))


def test_each_row_of_a_long_table_adds_its_links(tmp_path):
    records = [
        {"id": who, "author": who, "ts": START, "entity": entity, "links": links}
        for who in "ab"
        for entity, links in (("ferry", ["https://a.example/"]), ("strike", []))
    ]
    run_to_end("-", tmp_path, *ALL, stdin=json_lines(records))
    assert [*evidence_in(tmp_path)] == [("a", "b", "link", "a.example")]


def test_a_table_of_posts_is_read_as_posts_and_the_flag_must_stay(tmp_path):
    posts = ring("desk", 6, "link", WAVES, turnout=1)
    lines = [f"{post['id']},{post['author']},{post['ts']},The {post['text']}\n" for post in posts]
    (source := tmp_path / "posts.csv").write_text("id,author,ts,text\n" + "".join(lines))
    run_to_end(source, tmp_path, *ALL)
    assert len(evidence_in(tmp_path)) == 15 * len(WAVES)
    run = ("run", source, "--data-dir", tmp_path, "--exit-at-end", "--within", "60s")
    assert "with --signals link,repost,text,tags" in refusal(*run)
    assert "write all, or some of" in refusal(*run, "--signals", "links")
