"""Adds the tables `evidence` and `viral_items`, for a stream that has had actions."""

import numpy as np
import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.snapshots.queries.evidence import EVIDENCE, VIRAL_ITEMS
from nucleid.core.base.arrays import Array
from nucleid.core.base.buckets import starts_of
from nucleid.core.base.events import NO_TIME, SECOND
from nucleid.core.stream.window.action_store import ActionsState


def add_evidence(draft: Draft) -> None:
    if not draft.window.outcomes.get("acted"):
        draft.facts["evidence"] = None
        return
    actions, viral = draft.window.actions, _viral_items(draft.window.actions)
    draft.tables["evidence"], draft.tables["viral_items"] = _shares(draft), viral
    draft.facts["evidence"] = {
        "actions": len(actions.times),
        "within": None if actions.within is None else actions.within / SECOND,
        "min_count": draft.window.min_count,
        "max_actors": actions.most_actors,
        "viral_items": len(viral),
        "viral_actions": sum(viral["actions"].to_pylist()),
    }


def _shares(draft: Draft) -> pa.Table:
    if (evidence := draft.evidence) is None:
        return EVIDENCE.empty_table()
    names = pa.array(evidence.item_names, pa.large_string())
    columns = [
        *map(draft.ids, evidence.ends.T),
        pa.DictionaryArray.from_arrays(evidence.items, names),
        *map(_moments, evidence.times.T),
        pa.array(evidence.delays / SECOND, mask=(evidence.times == NO_TIME).any(axis=1)),
    ]
    return pa.table(columns, names=EVIDENCE.names)


def _viral_items(state: ActionsState) -> pa.Table:
    items = np.flatnonzero(state.crowds > state.most_actors)
    starts, sizes = starts_of(state.sizes)[items], state.sizes[items]
    columns = [
        [state.item_names[item] for item in items.tolist()],
        state.crowds[items],
        sizes,
        _moments(state.times[starts]),
        _moments(state.times[starts + sizes - 1]),
    ]
    table = pa.table(dict(zip(VIRAL_ITEMS.names, columns, strict=True)), VIRAL_ITEMS)
    return table.sort_by([("actors", "descending"), ("item", "ascending")])


def _moments(times: Array) -> pa.Array:
    return pa.array(np.ascontiguousarray(times), pa.timestamp("us", "UTC"), mask=times == NO_TIME)
