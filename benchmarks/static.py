"""Whole decompositions from an array of edges, beside the peer."""

import numpy as np

from benchmarks.graphs import Sample, check_published, real
from benchmarks.report import against_peer, duration, peak_memory, row, table, timed
from benchmarks.timing import kappas, loaded
from nucleid.core.forests.forest import build_forest
from nucleid.core.frozen.graph import decompose
from nucleid.daemon.runtime.threads import on_all_cores

REPEATS = 5
FACEBOOK_NUCLEI_OF_TEN_OR_MORE = 403


def main() -> None:
    table(
        f"From scratch: median of {REPEATS}",
        *("work", "graph", "threads", "time", "peak memory", "peer", "speed-up"),
    )
    for name in ("facebook", "Enron"):
        sample = real(name)
        _measure("full truss", sample, "1", lambda sample=sample: _truss(sample))
        for threads, spread in (("1", map), ("2", on_all_cores)):
            _measure("full nucleus", sample, threads, lambda s=sample, m=spread: _nucleus(s, m))


def _measure(work: str, sample: Sample, threads: str, run) -> None:
    run()()  # Warm up, and check the answer.
    peak_memory()
    seconds = float(np.median([timed(run) for _ in range(REPEATS)]))
    figures = (duration(seconds), peak_memory(), *against_peer(f"{work} {sample.name}", seconds))
    row(work, sample.name, threads, *figures)


def _truss(sample: Sample):
    """All that updates need: the graph, its triangles and the order. Returns its check."""
    maintainer = loaded(sample, (2,))
    return lambda: check_published(sample.name, 2, kappas(maintainer, 2))


def _nucleus(sample: Sample, spread):
    """The numbers, and the forest with the size and density of every nucleus."""
    frozen = decompose(list(map(str, range(sample.vertices))), sample.edges, (3,), spread=spread)
    forest = build_forest(frozen, 3, 4)

    def check() -> None:
        check_published(sample.name, 3, frozen.numbers[3])
        if sample.name == "facebook":
            assert np.count_nonzero(forest.size >= 10) == FACEBOOK_NUCLEI_OF_TEN_OR_MORE

    return check
