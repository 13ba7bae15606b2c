"""Stories against the planted truth, on seeds that had no part in choosing the defaults."""

import pytest

from benchmarks.stories import HELD_OUT_SEEDS, SHAPES, TUNING_SEEDS, measure, pair_up
from nucleid.connectors.demo.script import Planted


def test_stories_are_found_where_every_nucleus_drowns_in_noise():
    assert not set(HELD_OUT_SEEDS) & set(TUNING_SEEDS)
    scores = measure(SHAPES["demo"], HELD_OUT_SEEDS[:3], slots=30)
    stories = scores.pop("stories")
    assert stories.precision >= 0.9
    assert stories.recall >= 0.9
    assert sum(stories.one_id) >= 0.95 * len(stories.one_id)
    assert max(naive.precision for naive in scores.values()) < 0.5


@pytest.mark.long
def test_stories_are_found_in_the_hard_feed():
    stories = measure(SHAPES["hard"], HELD_OUT_SEEDS[:3], slots=40, detectors=["stories"])[
        "stories"
    ]
    assert stories.precision >= 0.9
    assert stories.recall >= 0.9


def test_a_duplicate_or_a_fragment_is_not_paired():
    window = [[Planted("one", tuple("abcdef")), Planted("two", tuple("uvwxyz"))]]
    reports = {1: frozenset("abcde"), 2: frozenset("abcdef"), 3: frozenset("uvw")}
    assert pair_up(window, reports) == {"one": 2}
