"""Checks the maintainer's insides against cliques listed by the oracle."""

from collections import Counter
from itertools import combinations

from nucleid.core.order.sequence import LABEL_BITS
from tests import oracle


def items_by_clique(maintainer, r):
    """The maintainer's id for each r-clique, read from its arrays."""
    graph = maintainer.graph
    if r == 1:
        return {(vertex,): vertex for vertex, degree in enumerate(graph.degrees) if degree}
    ends = graph.edges.faces.tolist()
    if r == 2:
        return {tuple(sorted(ends[edge])): edge for edge in graph.edges.live_ids().tolist()}
    faces = graph.triangles.faces.tolist()
    return {
        tuple(sorted({end for edge in faces[triangle] for end in ends[edge]})): triangle
        for triangle in graph.triangles.live_ids().tolist()
    }


def numbers(maintainer, r):
    return {
        clique: maintainer.number(r, id) for clique, id in items_by_clique(maintainer, r).items()
    }


def walk(order, highest):
    """The items, by following each level's links."""
    sequence = []
    for level in range(highest + 2):
        item, previous = order.levels["first"][level], -1
        while item != -1:
            assert order.items["previous"][item] == previous
            assert order.keys[item] >> LABEL_BITS == level
            sequence.append(int(item))
            item, previous = order.items["next"][item], item
        assert order.levels["last"][level] == previous
    return sequence


def check_certificate(maintainer, edges, r):
    order, ids = maintainer.order(r), items_by_clique(maintainer, r)
    assert sorted(ids) == sorted(oracle.cliques(edges, r))
    keys = order.keys.tolist()
    level = {id: keys[id] >> LABEL_BITS for id in ids.values()}

    sequence = walk(order, max(level.values(), default=0))
    assert sequence == sorted(ids.values(), key=keys.__getitem__)
    assert len({keys[id] for id in sequence}) == len(sequence) == sum(key != 0 for key in keys)

    owned, support = Counter(), Counter()
    for group in oracle.cliques(edges, r + 1):
        members = [ids[clique] for clique in combinations(group, r)]
        owner = min(members, key=keys.__getitem__)
        owned[owner] += 1
        support.update(member for member in members if level[member] == level[owner])
    for id in sequence:
        item = order.items[id]
        assert item["owned"] == owned[id] <= level[id] <= item["support"] <= support[id]
        assert r < 3 or order.heights[id] == min(level[id], 255)
    assert not order.items["live"].any()
    assert not order.items["flags"].any()
