"""Single updates, beside a recompute and the peers."""

import numpy as np

from benchmarks.graphs import Sample, check_published, real
from benchmarks.report import (
    PEERS,
    against_peer,
    duration,
    peak_memory,
    ratio,
    row,
    spread,
    table,
    timed,
)
from benchmarks.timing import Timings, check_against_peel, kappas, loaded, one_at_a_time
from nucleid.core import Engine
from nucleid.core.base.arrays import Array
from nucleid.core.base.decompositions import NAMES

CASES = [(r, name) for r in (1, 2) for name in ("facebook", "Enron", "epinions")]
CASES += [(3, "facebook"), (3, "Enron")]


def main() -> None:
    table(
        "One update at a time, inside compiled code",
        *("number", "graph", "update", "mean", "p50", "p99", "peels", "peak memory"),
        *("recompute", "speed-up", "peer", "speed-up"),
    )
    for r, name in CASES:
        _measure(r, name)
    _from_python()


def _measure(r: int, name: str) -> None:
    """Each repeat starts from a fresh peel, as the peers do, and the median one is shown."""
    sample, heavy = real(name), (r, name) == (3, "facebook")
    picks, runs, recomputes = sample.pick(500 if heavy else 5000), [], []
    one_at_a_time(loaded(real("Enron"), (1,)), real("Enron").pick(10), adding=False)  # Warm up.
    peak_memory()
    _check_deletions(sample, r, picks)
    for _ in range(3 if heavy else 5):
        recomputes.append(timed(lambda: loaded(sample, (r,))))
        runs.append(_delete_and_insert(sample, r, picks))
    recompute, memory = float(np.median(recomputes)), peak_memory()
    for update in ("insert", "delete"):
        by_time = sorted((run[update] for run in runs), key=lambda run: run.seconds.sum())
        seconds, peels = by_time[len(runs) // 2]
        peer = f"{NAMES[r]} {update} {name}"
        row(
            *(NAMES[r], name, update, *spread(seconds), f"{peels / len(picks):.1%}", memory),
            *(duration(recompute), ratio(recompute / seconds.mean())),
            *against_peer(peer if peer in PEERS else f"full {NAMES[r]} {name}", seconds.mean()),
        )


def _check_deletions(sample: Sample, r: int, picks: Array) -> None:
    """On a run of its own, as the check would disturb the caches and the hubs."""
    one_at_a_time(maintainer := loaded(sample, (r,)), picks, adding=False)
    check_against_peel(maintainer)


def _delete_and_insert(sample: Sample, r: int, picks: Array) -> dict[str, Timings]:
    maintainer = loaded(sample, (r,))
    deletes = one_at_a_time(maintainer, picks, adding=False)
    inserts = one_at_a_time(maintainer, picks, adding=True)
    check_published(sample.name, r, kappas(maintainer, r))
    return {"delete": deletes, "insert": inserts}


def _from_python() -> None:
    table("The same on Enron, through `Engine`", "maintain", "update", "mean", "p50", "p99")
    sample = real("Enron")
    picks = sample.pick(5000).astype(str).tolist()
    for maintain in (["core"], ["truss"], list(NAMES.values())):
        engine = Engine(sample.edges, maintain=maintain)
        for update, call in (("delete", engine.remove_edge), ("insert", engine.add_edge)):
            seconds = [timed(lambda pair=pair, call=call: call(*pair)) for pair in picks]
            row(",".join(maintain), update, *spread(seconds))
        if "core" in maintain:
            check_published("Enron", 1, np.array(list(engine.core_numbers().values())))
        if "truss" in maintain:
            check_published("Enron", 2, np.array(list(engine.truss_numbers().values())) - 2)
