"""Says why each edge between actors is there: the items that they share, and when each acted."""

from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.jit import kernel
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.table import lookup
from nucleid.core.stream.window.action_store import ActionsState
from nucleid.core.stream.window.window import WindowState


class Actions(NamedTuple):
    """Those by vertices of the frozen graph, on items that are not viral, by item and time."""

    vertices: Array
    items: Array
    times: Array


class Evidence(NamedTuple):
    """A row for each edge and each item that its ends share, sorted by those."""

    ends: Array
    """The lower vertex first."""
    items: Array
    times: Array
    """When each end acted. Of several actions, the two that are closest, and then latest."""
    item_names: list[str]
    """Sorted, so that nothing here depends on the order of arrival."""
    actions: Actions
    reach: int

    @property
    def delays(self) -> Array:
        return np.asarray(np.abs(self.times[:, 0] - self.times[:, 1]))


def find_evidence(window: WindowState, frozen: FrozenGraph) -> Evidence:
    actions, item_names = _actions_of_vertices(window.actions, frozen)
    # Either end may have been the earlier one, so a share is found twice at most.
    found = np.empty((2 * int(window.shares[:, 1].sum()), 2), np.int64)
    by_actor = np.lexsort((actions.vertices, actions.items))
    slots = np.full(len(frozen.names), NONE)
    reach, edges = window.actions.reach, frozen.lean.by_ends
    found = found[: _closest_actions(actions, by_actor, reach, edges, slots, found)]
    turned = actions.vertices[found[:, 0]] > actions.vertices[found[:, 1]]
    found[turned] = found[turned, ::-1]
    ends, times = actions.vertices[found], actions.times[found]
    evidence = Evidence(ends, actions.items[found[:, 0]], times, item_names, actions, reach)
    keys = (evidence.items, ends[:, 1], ends[:, 0])
    order = np.lexsort((times[:, 0], -times.max(axis=1), evidence.delays, *keys))
    best = order[firsts(*(key[order] for key in keys))]
    return evidence._replace(ends=ends[best], items=evidence.items[best], times=times[best])


def firsts(*keys: Array) -> Array:
    """The rows at which any of these columns takes a new value."""
    differs = np.ones(len(keys[0]), np.bool_)
    differs[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return np.flatnonzero(differs)


def _actions_of_vertices(state: ActionsState, frozen: FrozenGraph) -> tuple[Actions, list[str]]:
    rows: dict[str | None, int] = {name: row for row, name in enumerate(frozen.names)}
    vertices = np.array([rows.get(name, NONE) for name in state.actor_names], np.int32)
    may_pair = (state.crowds > 1) & (state.crowds <= state.most_actors)
    items = np.repeat(np.arange(len(state.sizes), dtype=np.int32), state.sizes)
    kept = np.flatnonzero(may_pair[items] & (vertices[state.actors] != NONE))
    used = sorted(np.unique(items[kept]).tolist(), key=lambda item: state.item_names[item] or "")
    ranks = np.zeros(len(state.sizes), np.int32)
    ranks[used] = np.arange(len(used))
    kept = kept[np.argsort(ranks[items[kept]], kind="stable")]
    actions = Actions(vertices[state.actors[kept]], ranks[items[kept]], state.times[kept])
    return actions, [state.item_names[item] or "" for item in used]


@kernel
def _closest_actions(
    actions: Actions, by_actor: Array, reach: int, edges: Array, slots: Array, found: Array
) -> int:
    """For each actor on each item, and each neighbour who acted before: the closest two actions.

    No action of the same actor lies between those, so the look back can end at one.
    """
    vertices, items, times = actions.vertices, actions.items, actions.times
    count, start = 0, 0
    for place in range(len(by_actor)):
        later, previous = by_actor[place], by_actor[max(place - 1, 0)]
        vertex, item = vertices[later], items[later]
        if vertices[previous] != vertex or items[previous] != item:
            start = count  # Lower slots were another actor's, or another item's.
        for earlier in range(later - 1, -1, -1):
            other, delay = vertices[earlier], times[later] - times[earlier]
            if other == vertex or items[earlier] != item or delay > reach:
                break
            slot = slots[other]
            if slot >= start:
                if delay <= times[found[slot, 1]] - times[found[slot, 0]]:
                    found[slot, 0], found[slot, 1] = earlier, later
            elif count < len(found) and lookup(edges, vertex, other) != NONE:
                found[count, 0], found[count, 1], slots[other] = earlier, later, count
                count += 1
    return count
