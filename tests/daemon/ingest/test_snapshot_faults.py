import shutil
from collections import Counter
from itertools import combinations

import pytest

from nucleid.connectors.outputs.announcer import Announcer
from nucleid.connectors.snapshots import SnapshotStore, open_snapshot
from tests.process import edges_in, nucleid, rows, run_to_end

pytestmark = pytest.mark.long


def clique(members, sign="+"):
    return "".join(f"{sign} {u} {v}\n" for u, v in combinations(members, 2))


def damage(data, name):
    path = max(data.glob("snapshots/0*")) / name
    path.write_bytes(path.read_bytes()[:20])


def test_a_snapshot_of_another_graph_with_equal_counts_does_not_stay_the_latest(tmp_path):
    data = tmp_path / "data"
    run_to_end("-", data, stdin="a b\n")
    before_the_crash = shutil.copytree(data / "checkpoints", tmp_path / "kept")
    run_to_end("-", data, stdin="c d\n")
    shutil.rmtree(data / "checkpoints")
    before_the_crash.rename(data / "checkpoints")
    run_to_end("-", data, stdin="e f\n")
    assert edges_in(data) == {("a", "b"), ("e", "f")}


@pytest.mark.parametrize("name", ["stories.parquet", "manifest.json"])
def test_a_damaged_latest_snapshot_is_published_again_and_reuses_no_id(tmp_path, name):
    run_to_end("-", tmp_path, stdin=clique("abcde"))
    damage(tmp_path, name)
    run_to_end("-", tmp_path)
    assert (open_snapshot(tmp_path).id, open_snapshot(tmp_path).verify()) == (2, [])
    assert [(row["id"], row["story"]) for row in rows(tmp_path, "story_events")] == [(2, 2)]


def test_ids_outlast_snapshots_without_stories_and_pruning(tmp_path):
    pruning = ("--keep-snapshots", 1, "--snapshot-grace", "0s")
    run_to_end("-", tmp_path, stdin=clique("abcde"))
    run_to_end("-", tmp_path, "--analyses", "none", *pruning, stdin=clique("abcde", "-"))
    assert "not found" in nucleid("export", tmp_path, "stories", "--snapshot", 1, status=1).stderr
    run_to_end("-", tmp_path, stdin=clique("vwxyz"))
    assert [(row["id"], row["story"]) for row in rows(tmp_path, "story_events")] == [(2, 2)]


@pytest.mark.parametrize("name", ["edges.parquet", "manifest.json"])
def test_an_unreadable_snapshot_does_not_stop_the_announcements(tmp_path, name):
    class Sink(list):
        @property
        def refusals(self):
            return Counter()

        def send(self, key, value, shrink=None):
            self.append(key.decode())

        def flush(self):
            pass

    run_to_end("-", tmp_path, stdin="a b\n")
    damage(tmp_path, name)
    announcer = Announcer(tmp_path, SnapshotStore(tmp_path), sink := Sink(), changes=True)
    announcer.catch_up()
    run_to_end("-", tmp_path)
    announcer.catch_up()
    assert sink[-1].endswith(',2,"snapshot"]')
    assert len(sink) == 4  # Both vertices and the edge, as changes from nothing.
