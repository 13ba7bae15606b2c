import numpy as np
import pytest

from nucleid.core.base.arrays import NONE
from nucleid.core.base.posts import Post
from nucleid.core.stories.talk.clustering import Clusters
from nucleid.core.stories.talk.events import Belonging, with_events
from nucleid.core.stories.talk.vectors import TermSpace
from nucleid.core.stream.bursts.burst import Burst
from nucleid.core.stream.bursts.words import words_of


def labels_of(wordings, weights, own, first_serial=1):
    """With one burst. The last wording is alone in an ordinary cluster."""
    wordings = [*wordings, ("lunch",)]
    words = dict(zip(weights, words_of([*weights]).tolist(), strict=True))
    profile = {words[term]: weight for term, weight in weights.items()}
    burst = Burst(profile, {words[own]: 0}, [first_serial], first_serial)
    speakers = [Post("", 0, terms, serial=n) for n, terms in enumerate(wordings, start=1)]
    clusters = Clusters(np.array([NONE] * (len(wordings) - 1) + [0]), np.zeros(len(wordings)))
    found = with_events(clusters, [burst], TermSpace(wordings), speakers, Belonging())
    return found.labels.tolist()[:-1]


@pytest.mark.parametrize(("top", "one", "other"), [(12, 2, 7), (20, 1, 14), (24, 4, 14)])
def test_three_quarters_of_the_profile_is_just_enough(top, one, other):
    weights = {"quake": top, "lima": one, "tremor": other, "shake": other - 0.1}
    assert labels_of([("lima", "tremor"), ("lima", "shake")], weights, "lima") == [0, NONE]


def test_a_wording_needs_a_word_of_the_bursts_own_and_must_come_after_its_start():
    weights, wordings = {"quake": 1, "lima": 1}, [("lima",), ("quake",), ("lima",)]
    assert labels_of(wordings, weights, "lima", first_serial=2) == [NONE, NONE, 0]
    assert labels_of(wordings[:2], weights, "lima", first_serial=2) == [NONE, NONE]
