import random
from itertools import combinations

import pytest

from nucleid.core.engine import Engine, frozen_graph
from nucleid.core.static.forest import build_forest
from tests.core.static import forest_oracle

PAIRS = [(1, 2), (2, 3), (3, 4)]


def overlapping_cliques(seed):
    rng = random.Random(seed)
    names = [f"v{vertex}" for vertex in range(rng.randint(8, 40))]
    sizes = [rng.choice([2, 2, 3, 4, 4, 5, 6, 7]) for _ in range(rng.randint(1, len(names)))]
    pairs = [pair for size in sizes for pair in combinations(sorted(rng.sample(names, size)), 2)]
    return sorted({pair for pair in pairs if rng.random() < 0.95})


def rows(frozen, forest):
    labels = [
        (int(forest.k[id]), [frozen.names[vertex] for vertex in forest.vertices(id)])
        for id in range(len(forest))
    ]
    assert forest.size.tolist() == [len(vertices) for _, vertices in labels]
    parents = [labels[parent] if parent >= 0 else () for parent in forest.parent]
    return sorted(zip(labels, parents, forest.edges.tolist(), strict=True))


@pytest.mark.parametrize(("r", "s"), PAIRS)
def test_forests_equal_the_oracle(r, s):
    for seed in range(100):
        edges = overlapping_cliques(seed)
        frozen = frozen_graph(Engine(edges))
        assert rows(frozen, build_forest(frozen, r, s)) == forest_oracle.nuclei(edges, r, s), seed
