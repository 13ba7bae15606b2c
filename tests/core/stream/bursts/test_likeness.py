import random
from math import sqrt

import numpy as np
import pytest

from nucleid.core.stream.bursts.likeness import Profiles
from nucleid.core.stream.bursts.surge import LONGEST_PROFILE

PLACES = 12


def cosine(one, other):
    def dot(a, b):
        return sum(weight * b.get(word, 0) for word, weight in a.items())

    return dot(one, other) / sqrt(dot(one, one) * dot(other, other))


@pytest.mark.parametrize(("words", "longest"), [(6, 3), (60, 8), (900, LONGEST_PROFILE)])
def test_the_nearest_are_those_that_comparing_with_each_finds(words, longest):
    rng, profiles, known = random.Random(words), Profiles(PLACES), {}

    def profile():
        size = rng.choice([longest, rng.randint(1, longest)])
        return {2**30 + word: 0.1 + rng.random() for word in rng.sample(range(words), size)}

    for _ in range(150):
        place = rng.randrange(PLACES)
        known[place] = profile()
        profiles.put(place, known[place])
        sought, among = profile(), np.array([rng.random() < 0.7 for _ in range(max(known) + 1)])
        cosines = {place: cosine(sought, each) for place, each in known.items() if among[place]}
        found = profiles.nearest(sought, among, 4)
        highest = sorted(filter(None, cosines.values()), reverse=True)[:4]
        assert [each for each, _ in found] == pytest.approx(highest)
        assert [cosines[place] for place in dict.fromkeys(p for _, p in found)] == pytest.approx(
            highest
        )


def test_of_equals_the_higher_place_is_the_nearer():
    profiles, (a, b, c) = Profiles(PLACES), range(2**30, 2**30 + 3)
    for place, other in enumerate([b, c]):
        profiles.put(place, {a: 1.0, other: 1.0})
    assert [place for _, place in profiles.nearest({a: 1.0}, np.ones(2, bool), 2)] == [1, 0]
