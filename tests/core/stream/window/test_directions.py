"""Removing one direction, or everything, against a plain list of who added whom and when."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from nucleid.connectors.edge_spill import EdgeSpill
from nucleid.core.base.events import (
    ADD,
    REMOVE,
    REMOVE_ALL,
    REMOVE_DIRECTED,
    REMOVE_VERTEX,
    Events,
)
from nucleid.core.base.names import Names
from nucleid.core.stream.window.sightings import EITHER_WAY
from nucleid.core.stream.window.window import Window, WindowState

OPS = [ADD] * 60 + [REMOVE_DIRECTED] * 30 + [REMOVE] * 5 + [REMOVE_VERTEX, REMOVE_ALL]


def batches(seed):
    dice = random.Random(seed)
    for now in range(100, 400, 3):
        events = Events()
        for op in dice.choices(OPS, k=dice.randint(1, 9)):
            u, v = dice.sample("abcde", 2)
            ends = {REMOVE_ALL: ("", ""), REMOVE_VERTEX: (u, u)}.get(op, (u, v))
            events.append(op, *ends, now - dice.randrange(6))
        yield events


def after(adds, events):
    for op, u, v, time in zip(events.ops, events.us, events.vs, events.times, strict=True):
        if op == ADD:
            adds = [*adds, (u, v, time)]
        elif op == REMOVE_DIRECTED:
            adds = [add for add in adds if add[:2] != (u, v)]
        else:
            adds = [add for add in adds if op != REMOVE_ALL and not {u, v} <= set(add[:2])]
    return adds


@pytest.mark.parametrize("width, least", [(0, 1), (0, 2), (40, 1), (40, 2)])
def test_the_window_keeps_the_other_direction_through_restores(width, least):
    window, names, adds, latest = Window(WindowState(width, least), 0), Names(), [], 0
    for number, events in enumerate(batches(width + least)):
        names.release(np.unique(window.apply(events, names).unseen).tolist())
        if number % 3 == 0:
            window = Window(window.copy().state(), len(names.texts))
        adds, latest = after(adds, events), max(latest, *events.times)
        seen = Counter(frozenset(a[:2]) for a in adds if not width or a[2] > latest - width)
        edges, counts = window.sighted_edges()
        pairs = (frozenset(names.texts[end] for end in edge) for edge in edges)
        found = dict(zip(pairs, counts, strict=True))
        assert found == {pair: count for pair, count in seen.items() if count >= least}


@pytest.mark.parametrize("ends", ["ab", "ba"])
def test_a_sighting_with_no_known_direction_goes_with_either(ends):
    window, names = Window(WindowState(), 0), Names()
    window.apply(Events([ADD], ["a"], ["b"], [0]), names)
    old = replace(window.copy().state(), falling=np.array([EITHER_WAY], np.int32))
    window = Window(Window(old, 2).copy().state(), 2)
    assert len(window.apply(Events([REMOVE_DIRECTED], *map(list, ends), [0]), names).removed) == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_spill_leaves_the_same_edges(tmp_path, seed):
    spill, adds = EdgeSpill(tmp_path, 50), []
    for events in batches(seed):
        spill.apply(events)
        adds = after(adds, events)
    names = spill.settle()
    found = [sorted((names[row["u"]], names[row["v"]])) for part in spill.read() for row in part]
    assert sorted(map(tuple, found)) == sorted({tuple(sorted(add[:2])) for add in adds})
