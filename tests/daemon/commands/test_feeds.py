"""The stories of real feeds, against their labels. The manual reports these figures."""

import pytest

from benchmarks import breaking, feeds, labelled
from benchmarks.graphs import MissingDataError

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def _needs_the_feeds():
    try:
        labelled.feed_file("news.jsonl.gz")
    except MissingDataError as error:
        pytest.skip(f"{error}; set NUCLEID_TEST_DATA")


def test_headlines():
    scores = labelled.scored(feeds.replayed(labelled.feed("news")))
    assert scores.bcubed >= 0.89
    assert min(scores.precision, scores.recall) >= 0.85


def test_tweets():
    assert labelled.scored(feeds.replayed(labelled.feed("crisis"))).bcubed >= 0.785


def test_events_in_the_noise():
    scores = breaking.by_command(seed=11, step=100)
    assert min(scores["events_in_top_ten"], scores["events_alerted"]) >= 0.85
    assert scores["floods_in_top_ten"] == 0
    assert scores["posts_before_alert"] <= 10 and scores["other_alerts"] <= 2


def test_school_classes_are_found_at_least_as_well_as_by_louvain():
    pairs = zip(feeds.school_by_nucleid(), feeds.school_by_louvain(None), strict=True)
    assert all(ours >= theirs for ours, theirs in pairs)
