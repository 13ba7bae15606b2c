"""`nucleid decompose` from a file to the (3,4) forest, beside `nd` of `sariyuce/nucleus`."""

import gzip
import os
import subprocess
import time
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.daemon import check_snapshot, scratch
from benchmarks.graphs import Sample, path_of, real
from benchmarks.report import PEER_HEADINGS, in_turns, print_peers, row, table, timed
from tests.process import nucleid

REPEATS = 7


def main() -> None:
    """Start-up is the same command on a file of one 5-clique, and is taken off."""
    nucleid("compile")
    table(
        "nucleid decompose --pair 3,4 --analyses none, start-up aside",
        *("graph", "cores", "time", *PEER_HEADINGS),
    )
    with scratch() as folder:
        whole, tiny, runs = folder / "edges.txt", folder / "tiny.txt", count()
        whole.write_bytes(gzip.decompress(path_of("Enron").read_bytes()))
        tiny.write_text("".join(f"{u} {v}\n" for u in range(5) for v in range(u)))

        def seconds(file: Path) -> float:
            flags = ["--out", folder / str(next(runs)), "--pair", "3,4", "--analyses", "none"]
            return timed(lambda: nucleid("decompose", file, *flags))

        seconds(whole)
        check_snapshot(folder / "0", "Enron")
        peer = peers.program("nd") and partial(_run_nd, real("Enron"), folder)
        for cores in (1, 2):
            with _on_cores(cores):
                cells = in_turns(
                    "full nucleus Enron", lambda: seconds(whole) - seconds(tiny), peer, REPEATS
                )
            row("Enron", cores, *cells)
    print_peers()


def _run_nd(sample: Sample, folder: Path) -> float:
    """With its hierarchy. It is given each edge once, and the SNAP file has each twice."""
    edges = len(sample.edges)
    np.savetxt(folder / "nd.txt", np.vstack([[sample.vertices, edges], sample.edges]), "%d")
    command = [peers.program("nd"), "nd.txt", "34", "YES"]
    started = time.perf_counter()
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    assert f"|E|: {2 * edges}" in done.stdout, done.stdout
    return time.perf_counter() - started


@contextmanager
def _on_cores(cores: int):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
