"""Gives a volume and a score to groups with no posts, from the sightings among their members."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.stories.groups import Group
from nucleid.core.stories.profile import KEY_TERMS, Profile, Timeline, freshness, volume_of
from nucleid.core.stream.window import WindowState


class Sightings(NamedTuple):
    """In the order of arrival, between live ids."""

    ends: Array
    times: Array

    @staticmethod
    def latest(window: WindowState) -> "Sightings":
        rows, times = window.recent[window.recent[:, 0] != NONE].T
        return Sightings(window.pairs[rows], times)


def with_activity(
    groups: Sequence[Group], frozen: FrozenGraph, sightings: Sightings, timeline: Timeline
) -> list[Group]:
    """A pair counts by the root of its fresh sightings, so one busy pair cannot lead the list.

    Each edge counts a little besides, as its sightings may be older than those that are kept.
    """
    if not groups:
        return []
    live_ids = dict(zip(frozen.names, frozen.live_ids.tolist(), strict=True))
    casts = [sorted(group.members) for group in groups]
    ids = np.array([live_ids[name] for cast in casts for name in cast])
    owners = np.repeat(np.arange(len(casts)), [*map(len, casts)])
    seats = np.concatenate([np.arange(len(cast)) for cast in casts])
    found = _inside(ids, owners, seats, sightings.ends)
    found = found[np.argsort(found[:, 0], kind="stable")]
    parts = np.split(found, found[:, 0].searchsorted(np.arange(1, len(casts))))
    places = timeline.places(sightings.times)
    return [
        group._replace(profile=_profile(cast, group.edges, part[:, 2:], places[part[:, 1]]))
        for group, cast, part in zip(groups, casts, parts, strict=True)
    ]


def _inside(vertices: Array, groups: Array, seats: Array, ends: Array) -> Array:
    """Given each membership. A row for each sighting within a group: both, and its ends' seats."""
    width = int(groups.max()) + 1
    order = np.argsort(keys := vertices * width + groups)
    keys, groups, seats = keys[order], groups[order], seats[order]
    sizes = np.bincount(vertices, minlength=int(ends.max(initial=0)) + 1)
    # A hub is in many groups, so start from the end that is in fewer.
    ends = np.where(sizes[ends[:, :1]] <= sizes[ends[:, 1:]], ends, ends[:, ::-1]).astype(np.int64)
    tries = sizes[ends[:, 0]]
    rows = np.repeat(np.arange(len(ends)), tries)
    firsts = (np.cumsum(sizes)[ends[:, 0]] - np.cumsum(tries))[rows] + np.arange(len(rows))
    wanted = ends[rows, 1] * width + groups[firsts]
    seconds = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    found = np.column_stack([groups[firsts], rows, seats[firsts], seats[seconds]])
    return np.asarray(found[keys[seconds] == wanted])


def _profile(cast: list[str], edges: int, ends: Array, places: Array) -> Profile:
    # Plain Python, as in `groups`: many small numpy sorts would starve the other threads.
    pairs: dict[frozenset[int], float] = {}
    for pair, weight in zip(map(frozenset, ends.tolist()), freshness(places).tolist(), strict=True):
        pairs[pair] = pairs.get(pair, 0) + weight
    busy = np.bincount(ends.ravel(), minlength=len(cast)).tolist()
    busiest = sorted(range(len(cast)), key=lambda member: -busy[member])[:KEY_TERMS]
    score = sum(weight**0.5 for weight in pairs.values()) + edges / 10
    return Profile([cast[member] for member in busiest], volume_of(places), score)
