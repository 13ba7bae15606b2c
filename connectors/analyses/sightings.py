"""Adds the table `sightings`: how often each edge was seen in the window, unless that is once."""

import numpy as np
import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.core.base.arrays import Id


def add_sightings(draft: Draft) -> None:
    edges, counts = draft.window.sighted_edges()
    live_ids = draft.frozen.live_ids
    rows = np.zeros(int(live_ids.max(initial=0)) + 1, Id)
    rows[live_ids] = np.arange(len(live_ids))
    (us, vs), counts = np.sort(rows[edges[counts != 1]], axis=1).T, counts[counts != 1]
    order = np.lexsort((vs, us))
    draft.tables["sightings"] = pa.table(
        {"u": draft.ids(us[order]), "v": draft.ids(vs[order]), "sightings": counts[order]}
    )
    draft.facts["sightings"] = {"unlisted": 1}
