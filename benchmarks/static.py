"""Whole decompositions through `Engine`, from an array of edges, and reading the numbers back."""

import numpy as np

from benchmarks import peers
from benchmarks.graphs import Sample, check_published, real
from benchmarks.report import (
    PEER_HEADINGS,
    duration,
    in_turns,
    peak_memory,
    print_peers,
    row,
    table,
    timed,
)
from nucleid.core import Engine
from nucleid.core.base.decompositions import DECOMPOSITIONS, published_number

REPEATS = 5
GRAPHS = ("Enron", "facebook", "epinions")
CASES = [("truss", name, 1) for name in GRAPHS]
CASES += [("nucleus", name, threads) for name in (*GRAPHS, "ca-HepPh") for threads in (1, 2)]


def main() -> None:
    table(
        "From scratch, with all that later updates need: Engine(array, maintain=[number])",
        *("number", "graph", "threads", "time", *PEER_HEADINGS, "peak memory"),
    )
    for number, name, threads in CASES:
        _compute(number, real(name), threads)
    table(
        "Reading all the numbers back, and its share of the time of computing them",
        *("number", "graph", "ids", "computing", "to_numpy", "share", "to_arrow", "share"),
    )
    for number in DECOMPOSITIONS:
        for name in GRAPHS:
            _read(number, real(name), as_text=False)
        _read(number, real("Enron"), as_text=True)
    print_peers()


def _compute(number: str, sample: Sample, threads: int) -> None:
    edges, r = sample.edges.astype(np.int64), DECOMPOSITIONS[number]

    def build() -> Engine:
        return Engine(edges, maintain=[number], threads=threads)

    check_published(sample.name, r, build().to_numpy(number)[1] - published_number(r, 0))
    peak_memory()
    key = f"whole {number} {sample.name}" + (f", {threads} threads" if threads > 1 else "")
    with peers.whole_graph(sample, r, threads) as peer:
        cells = in_turns(key, lambda: timed(build), peer, REPEATS if r < 3 else 3)
    row(number, sample.name, threads, *cells, peak_memory())


def _read(number: str, sample: Sample, as_text: bool) -> None:
    """Each read is the first on a new engine."""
    edges, times = sample.edges.astype(str if as_text else np.int64), []
    Engine(edges[:9], maintain=[number]).to_arrow(number)  # Warm up.
    for _ in range(REPEATS if number != "nucleus" else 1):
        engine = Engine(maintain=[number])
        computing = timed(lambda engine=engine: engine.add_edges(edges))
        reads = (engine.to_numpy, engine.to_arrow)
        times.append([computing, *(timed(lambda read=read: read(number)) for read in reads)])
    computing, *readings = np.median(times, axis=0)
    cells = [cell for each in readings for cell in (duration(each), f"{each / computing:.1%}")]
    row(number, sample.name, "text" if as_text else "integers", duration(computing), *cells)
