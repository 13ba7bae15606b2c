"""Graphs for the tests of forests and λ. Edges are sorted pairs of names."""

import random
from functools import cache
from itertools import combinations

from nucleid.core.base.names import Names
from nucleid.core.engine import Engine, frozen_graph
from nucleid.core.frozen.graph import decompose
from tests.connectors.reader.files.reading import batches, joined
from tests.datasets import dataset


def named(pairs):
    return sorted({tuple(sorted(map(str, pair))) for pair in pairs})


def frozen_from(edges):
    return frozen_graph(Engine(edges))


def overlapping_cliques(seed, most_vertices=40):
    rng = random.Random(seed)
    vertices = range(rng.randint(8, most_vertices))
    sizes = [rng.choice([2, 2, 3, 4, 4, 5, 6, 7]) for _ in range(rng.randint(1, len(vertices)))]
    pairs = [pair for size in sizes for pair in combinations(rng.sample(vertices, size), 2)]
    return [edge for edge in named(pairs) if rng.random() < 0.95]


def uniform(seed, vertices, chance):
    rng = random.Random(seed)
    return named(pair for pair in combinations(range(vertices), 2) if rng.random() < chance)


@cache
def real_graph(name, ranks=(1, 2, 3)):
    events, names = joined(batches(dataset(name))).events, Names()
    edges = named((u, v) for u, v in zip(events.us, events.vs, strict=True) if u != v)
    ends = names.intern([end for edge in edges for end in edge])
    return decompose(names.texts, ends.reshape(-1, 2), ranks)
