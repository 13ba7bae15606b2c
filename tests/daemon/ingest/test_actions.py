"""Actions through the real command: from files, and through a broker with kills."""

import random
from itertools import combinations

import pytest

from tests import acting
from tests.daemon.ingest.kills import APPENDING
from tests.process import (
    assert_exact,
    counts,
    edges_in,
    nucleid,
    patched,
    refusal,
    rows,
    run_to_end,
)
from tests.streams import json_lines

pytestmark = pytest.mark.long


def answer(data):
    greatest = max(row["core"] for row in rows(data, "vertices"))
    return counts(data)["edges"], counts(data)["vertices"], greatest


def as_csv(actions):
    return "account_id,url_id,timestamp\n" + "".join("{},{},{}\n".format(*a) for a in actions)


@pytest.mark.parametrize("least", acting.SHARES_ANSWERS)
def test_the_shared_links_give_the_known_network_in_any_order(least, file_of, tmp_path):
    flags, actions = (
        [*acting.SHARES_FLAGS, "--within", "60s", "--min-count", least],
        acting.shares(),
    )
    flags += ["--snapshot-every", "1h"]  # Stories would remember an earlier one.
    run_to_end(acting.shares_file(), tmp_path / "as it is", *flags)
    random.Random(least).shuffle(actions)
    run_to_end(file_of(as_csv(actions)), tmp_path / "shuffled", *flags, "--batch-size", 997)
    assert answer(tmp_path / "as it is") == acting.SHARES_ANSWERS[least]
    assert edges_in(tmp_path / "as it is") == set(acting.shared_items(actions, 60, least))
    for table in ("vertices", "triangles", "evidence", "stories"):
        assert rows(tmp_path / "shuffled", table) == rows(tmp_path / "as it is", table), table


@pytest.mark.parametrize("least", acting.SHARES_ANSWERS)
def test_the_shared_links_give_it_through_kafka_with_kills(least, broker, start, file_of, data):
    topic, actions, sent = broker.topic(3), acting.shares(), 0
    flags = ["--within", "60s", "--min-count", least]
    often = ["--checkpoint-every", "50ms", "--snapshot-every", "200ms", "--batch-size", 500]
    for end in (20_000, 35_000, len(actions)):
        part = file_of(as_csv(actions[sent:end]))
        nucleid("produce", part, topic, *acting.SHARES_FLAGS, "--pack", 50)
        daemon = start("run", topic, "--data-dir", data, *flags, *often, command=patched(APPENDING))
        goal, sent = random.Random(least + end).randrange(sent + 2000, end), end
        daemon.wait(lambda daemon=daemon, goal=goal: daemon.status()["events"] >= goal)
        daemon.kill()
    assert "recovered" in run_to_end(topic, data, *flags).stderr
    assert answer(data) == acting.SHARES_ANSWERS[least]
    assert counts(data)["acted"] == counts(data)["events"] == len(actions)


def test_a_window_goes_on_from_its_checkpoint_and_keeps_its_rules(data):
    actions = sorted(acting.chatter(1, 3000) + acting.ring("r", 6, 30), key=lambda each: each[2])
    flags = ["--window", "2h", "--within", "2m", "--max-actors", 5]
    for part in (actions[:2500], actions[2500:2700], actions[2700:]):
        log = run_to_end("-", data, *flags, stdin=json_lines(acting.records(part))).stderr
    assert "it is viral and makes no pairs" in log
    live = [action for action in actions if action[2] > actions[-1][2] - 7200]
    assert_exact(data, set(acting.shared_items(live, 120, most_actors=5)))
    again = "run", "-", "--data-dir", data, "--exit-at-end"
    assert "with --within 2m" in refusal(*again, *flags, "--within", "1m")
    assert "with --max-actors 5" in refusal(*again, *flags[:4])


def test_a_shuffled_long_table_gives_the_graph_and_stories_of_whole_posts(file_of, tmp_path):
    rng = random.Random(1)
    posts = {
        f"p{n}": sorted(rng.sample([f"topic{n % 3} tag{tag}" for tag in range(7)], 4))
        for n in range(90)
    }
    long = [f"{id},{tag}\n" for id, tags in posts.items() for tag in tags]
    rng.shuffle(long)
    fields = ["--field", "id=post", "--field", "entity=tag", "--batch-size", 50]
    run_to_end(file_of("post,tag\n" + "".join(long)), tmp_path / "long", *fields)
    whole = json_lines({"id": id, "entities": tags} for id, tags in posts.items())
    run_to_end(file_of(whole), tmp_path / "whole")
    assert_exact(tmp_path / "long", {p for tags in posts.values() for p in combinations(tags, 2)})
    assert rows(tmp_path / "long", "sightings") == rows(tmp_path / "whole", "sightings")
    stories = [
        sorted((row["members"], row["posts"]) for row in rows(tmp_path / name, "stories"))
        for name in ("long", "whole")
    ]
    assert stories[0] == stories[1] and len(stories[0]) == 3
