"""Adds the tables `evidence` and `viral_items`, for a stream that has had actions."""

import numpy as np
import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.snapshots.queries.evidence import EVIDENCE, VIRAL_ITEMS
from nucleid.core.base.arrays import Array
from nucleid.core.base.buckets import starts_of
from nucleid.core.base.events import NO_TIME, SECOND
from nucleid.core.base.posts import signal_and_name
from nucleid.core.stream.window.state import WindowState


def add_evidence(draft: Draft) -> None:
    if not (draft.window.outcomes.get("acted") or draft.window.actions.signals):
        draft.facts["evidence"] = None
        return
    actions, viral = draft.window.actions, _viral_items(draft.window)
    draft.tables["evidence"], draft.tables["viral_items"] = _shares(draft), viral
    draft.facts["evidence"] = {
        "actions": len(actions.times),
        "within": None if actions.within is None else actions.within / SECOND,
        "signals": actions.signals,
        "vertex_prefix": actions.prefix,
        "min_count": draft.window.min_count,
        "max_actors": actions.most_actors,
        "viral_items": len(viral),
        "viral_actions": sum(viral["actions"].to_pylist()),
    }


def _shares(draft: Draft) -> pa.Table:
    if (evidence := draft.evidence) is None:
        return EVIDENCE.empty_table()
    signals, names = _signals_and_names(evidence.item_names)
    cut = len(draft.window.actions.prefix)
    accounts = pa.array([name[cut:] for name in draft.frozen.names], pa.large_string())
    columns = [
        *(
            pa.DictionaryArray.from_arrays(np.ascontiguousarray(end), accounts)
            for end in evidence.ends.T
        ),
        pa.DictionaryArray.from_arrays(evidence.items, names),
        *map(_moments, evidence.times.T),
        pa.array(evidence.delays / SECOND, mask=(evidence.times == NO_TIME).any(axis=1)),
        signals.take(evidence.items),
    ]
    return pa.table(columns, names=EVIDENCE.names)


def _viral_items(window: WindowState) -> pa.Table:
    state = window.actions
    items = np.flatnonzero(state.crowds > state.most_actors)
    starts, sizes = starts_of(state.sizes)[items], state.sizes[items]
    signals, names = _signals_and_names([window.item_names[item] for item in items.tolist()])
    columns = [
        names.cast(pa.string()),
        state.crowds[items],
        sizes,
        _moments(state.times[starts]),
        _moments(state.times[starts + sizes - 1]),
        signals,
    ]
    table = pa.table(dict(zip(VIRAL_ITEMS.names, columns, strict=True)), VIRAL_ITEMS)
    return table.sort_by([("actors", "descending"), ("item", "ascending")])


def _signals_and_names(items: list[str]) -> tuple[pa.Array, pa.Array]:
    signals, names = zip(*map(signal_and_name, items), strict=True) if items else ((), ())
    return pa.array(signals, pa.string()), pa.array(names, pa.large_string())


def _moments(times: Array) -> pa.Array:
    return pa.array(np.ascontiguousarray(times), pa.timestamp("us", "UTC"), mask=times == NO_TIME)
