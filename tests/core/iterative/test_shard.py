import random
from itertools import combinations

import numpy as np
import pytest

from nucleid.core.iterative.shard import UNBOUNDED, audiences, build_shard, settle, standing_at
from tests import oracle

NO_NEWS = np.zeros(0, np.int64), np.zeros(0, np.int64)


@pytest.mark.parametrize("r", [1, 2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_one_shard_settles_at_the_exact_numbers(r, seed):
    rng = random.Random(seed)
    edges = [pair for pair in combinations(range(18), 2) if rng.random() < 0.55]
    right = oracle.kappa(edges, r, r + 1)
    items = list(right)
    groups = [list(map(items.index, combinations(g, r))) for g in oracle.cliques(edges, r + 1)]
    shard = build_shard(np.array(groups))
    standing = standing_at(np.ones(len(shard.ids), bool), np.diff(shard.starts))
    settle(shard, standing, *NO_NEWS)
    found = {items[id]: bound for id, bound in zip(shard.ids, standing.bounds, strict=True)}
    assert found == {item: number for item, number in right.items() if number}


def test_a_chain_waits_for_news_from_its_ends():
    shard = build_shard(np.array([[0, 1], [1, 2], [2, 3], [3, 4]]))
    homes = np.array([0, 1, 1, 1, 2])
    standing = standing_at(homes == 1, np.where(homes == 1, 2, UNBOUNDED))
    settle(shard, standing, *NO_NEWS)
    assert standing.bounds[1:4].tolist() == [2, 2, 2]
    settle(shard, standing, np.array([4]), np.array([1]))
    assert standing.bounds.tolist() == [UNBOUNDED, 1, 1, 1, 1]
    assert audiences(shard, np.array([1, 2, 3]), homes, 3).tolist() == [[1, 0], [3, 2]]
