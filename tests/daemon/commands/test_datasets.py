"""Every published answer, through the real command."""

import pytest

from nucleid.connectors.snapshots import open_snapshot
from tests.datasets import dataset, expected, summary
from tests.process import nucleid, run_to_end

SMALL = [
    "karate.graph",
    "dolphins.graph",
    "lesmis.graph",
    "football.graph",
    "jazz.graph",
    "email.graph",
    "chesapeake.mtx",
    "out.arenas-jazz",
    "CollegeMsg.txt.gz --window 120d",
]
LARGE = [
    "soc-sign-bitcoinotc.csv",
    "CollegeMsg.txt.gz",
    "facebook_combined.txt.gz",
    "email-Enron.txt.gz",
    "sx-mathoverflow.txt.gz",
    "sx-mathoverflow.txt.gz --window 30d",
    "sx-mathoverflow.txt.gz --window 365d --min-count 2",
    "ca-HepPh.txt.gz",
    "soc-sign-epinions.txt.gz",
]

pytestmark = pytest.mark.long


def check(key, data, *flags):
    name, *own_flags = key.split()
    run_to_end(dataset(name), data, *own_flags, *flags)
    snapshot = open_snapshot(data)
    assert snapshot.manifest.counts["rejected"] == 0
    for table, number in (("vertices", "core"), ("edges", "truss"), ("triangles", "nucleus")):
        assert summary(snapshot.table(table, [number])[number].to_numpy()) == expected(key)[number]


@pytest.mark.parametrize("batch_size", [1, 100, None])
@pytest.mark.parametrize("key", SMALL)
def test_small_graphs_at_any_batch_size(key, batch_size, data):
    check(key, data, *(["--batch-size", batch_size] if batch_size else []))


@pytest.mark.parametrize("key", LARGE)
def test_large_graphs(key, data):
    check(key, data)
    if key == "email-Enron.txt.gz":
        assert nucleid("verify", data).stdout.startswith("ok")
