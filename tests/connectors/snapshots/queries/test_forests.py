"""Membership and overlaps on random forests, against plain sets."""

import random
from itertools import combinations

import pytest

from nucleid.connectors.snapshots import Facts, schema
from tests.connectors.snapshots import sample

NAMES = [f"v{number}" for number in range(14)]


class RandomForests:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pair, self.above, self.members = [], [], []
        for _ in range(6):
            self.grow(self.random.choice([(2, 3), (3, 4)]), [], NAMES)
        self.ids = range(len(self.pair))

    def grow(self, pair, above, within):
        id = len(self.pair)
        members = self.random.sample(within, self.random.randint(len(within) // 2, len(within) - 1))
        self.pair.append(pair)
        self.above.append(above)
        self.members.append(set(members))
        for _ in range(self.random.randrange(4) if len(members) > 2 else 0):
            self.grow(pair, [id, *above], members)

    def below(self, id):
        return [other for other in self.ids if id in self.above[other]]

    def tables(self):
        nuclei, members = [], []
        for id in self.ids:
            parent, last = next(iter(self.above[id]), None), max(self.below(id), default=id)
            nuclei.append((id, *self.pair[id], 1, parent, len(self.members[id]), 0, 0.0, last))
            own = self.members[id].difference(*(self.members[other] for other in self.below(id)))
            members += [(id, vertex) for vertex in sorted(own)]
        return sample.vertices(*NAMES) | {
            "nuclei": sample.table(schema.NUCLEI, nuclei),
            "members": sample.table(schema.MEMBERS, members),
        }

    def overlaps(self):
        return [
            (a, b, len(shared))
            for a, b in combinations(self.ids, 2)
            if self.pair[a] == self.pair[b] and a not in self.above[b]
            if (shared := self.members[a] & self.members[b])
        ]


def rows(table, *columns):
    return list(zip(*(table[name].to_pylist() for name in columns), strict=True))


@pytest.mark.parametrize("seed", range(10))
def test_membership(store, seed):
    truth = RandomForests(seed)
    snapshot = store.publish(truth.tables(), Facts())
    for id in truth.ids:
        children = [other for other in truth.ids if truth.above[other][:1] == [id]]
        assert snapshot.members(id)["id"].to_pylist() == sorted(truth.members[id])
        assert snapshot.ancestors(id)["id"].to_pylist() == truth.above[id]
        assert snapshot.children(id)["id"].to_pylist() == children
    for name in NAMES:
        around = [id for id in truth.ids if name in truth.members[id]]
        assert snapshot.nuclei(vertex=name, sort="id")["id"].to_pylist() == around
    everyone = [(id, name) for id in truth.ids for name in sorted(truth.members[id])]
    assert rows(snapshot.all_members().read_all(), "nucleus", "vertex") == everyone


@pytest.mark.parametrize("seed", range(10))
def test_overlaps(store, seed):
    truth = RandomForests(seed)
    snapshot = store.publish(truth.tables(), Facts())
    expected = truth.overlaps()
    assert list(snapshot.all_overlaps()) == expected
    assert list(snapshot.all_overlaps((3, 4))) == [
        o for o in expected if truth.pair[o[0]] == (3, 4)
    ]
    for position in range(0, len(expected), len(expected) // 8):
        resumed = snapshot.all_overlaps(after=expected[position][:2])
        assert list(resumed) == expected[position + 1 :]
    for id in truth.ids:
        own = {(a + b - id, shared) for a, b, shared in expected if id in (a, b)}
        assert set(rows(snapshot.overlaps(id), "id", "shared")) == own


def test_two_chains_thousands_deep(store):
    depth = 3000
    nuclei = [(0, 3, 4, 1, None, 1, 0, 0.0, 2 * depth)]
    for top in (1, depth + 1):
        chain = range(top, top + depth)
        nuclei += [(id, 3, 4, 2, id - 1 if id > top else 0, 1, 0, 0.0, chain[-1]) for id in chain]
    tables = sample.vertices("x") | {
        "nuclei": sample.table(schema.NUCLEI, nuclei),
        "members": sample.table(schema.MEMBERS, [(depth, "x"), (2 * depth, "x")]),
    }
    snapshot = store.publish(tables, Facts())
    assert snapshot.ancestors(2 * depth).num_rows == depth
    assert rows(snapshot.overlaps(2 * depth), "id", "shared") == [(n + 1, 1) for n in range(depth)]
    assert next(snapshot.all_overlaps()) == (1, depth + 1, 1)
