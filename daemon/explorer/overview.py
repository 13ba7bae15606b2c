"""Gathers what the explorer shows of a snapshot before anything is selected.

Every list is bounded, so that the page stays quick on a large graph.
"""

from typing import Final

import numpy as np
import pyarrow as pa

from nucleid.connectors.snapshots import Manifest, Snapshot
from nucleid.connectors.snapshots.queries import tool_queries
from nucleid.daemon.explorer.indexes import all_nuclei, shown_nuclei
from nucleid.daemon.explorer.stories import Json, story_list

_DENSITY_BINS: Final = 20
_MAX_STEPS: Final = 1000


def moment(manifest: Manifest) -> Json:
    """A stop of the slider."""
    return {"id": manifest.id, "time": manifest.watermark or manifest.created}


def overview(snapshot: Snapshot) -> Json:
    """An analysis that the snapshot lacks is null."""
    tables, analyses = snapshot.manifest.tables, snapshot.manifest.analyses
    return moment(snapshot.manifest) | {
        "vertices": tables["vertices"].rows,
        "edges": tables["edges"].rows,
        "forests": [_forest(snapshot, f["r"], f["s"]) for f in analyses.get("forests", ())],
        "stories": story_list(snapshot) if "stories" in tables else None,
        "profile": _profile(snapshot) if "levels" in analyses else None,
        "cohesion": tables["cohesion"].rows if "cohesion" in analyses else None,
    }


def _forest(snapshot: Snapshot, r: int, s: int) -> Json:
    nuclei = all_nuclei(snapshot)
    of_pair = (np.asarray(nuclei["r"]) == r) & (np.asarray(nuclei["s"]) == s)
    bins = (np.asarray(nuclei["density"])[of_pair] * _DENSITY_BINS).astype(np.int64)
    shown = nuclei.filter(of_pair & shown_nuclei(snapshot)).drop(["r", "s"])
    if (r, s) == (2, 3):
        shown = shown.append_column("truss", pa.array(np.asarray(shown["k"]) + 2))
    return {
        "pair": f"{r},{s}",
        "total": len(bins),
        "histogram": np.bincount(bins.clip(max=_DENSITY_BINS - 1), None, _DENSITY_BINS).tolist(),
        "nuclei": shown.to_pylist(),
    }


def _profile(snapshot: Snapshot) -> Json:
    """Each step is a level, and ends at the number of vertices in it and in the denser ones."""
    facts, levels = tool_queries.levels(snapshot)
    steps = levels.select(["level", "size", "density"])
    steps = steps.append_column("end", pa.array(np.cumsum(np.asarray(levels["size"]))))
    spread = np.linspace(0, steps.num_rows - 1, min(steps.num_rows, _MAX_STEPS)).round()
    return {"method": facts["method"], "steps": steps.take(spread.astype(np.int64)).to_pylist()}
