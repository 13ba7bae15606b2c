"""Memory for each triangle, and how time and memory move with size and with a hub's degree."""

import ctypes
import gc

import numpy as np

from benchmarks.graphs import Sample, check_published, clustered, real
from benchmarks.report import memory_of, peak_memory, row, spread, table
from benchmarks.timing import NOTHING, check_against_peel, kappas, loaded, one_at_a_time
from nucleid.core.base.arrays import as_pairs
from nucleid.core.order.maintainer import Maintainer

ALL = (1, 2, 3)


def memory() -> None:
    table(
        "Memory of the maintainer with all three numbers, in bytes a triangle",
        *("graph", "triangles", "loaded", "after updates", "peak"),
    )
    loaded(real("Enron"), ALL).update(real("Enron").pick(10), NOTHING, real("Enron").vertices)
    for name, updates in (("epinions", 2000), ("ca-HepPh", 4)):
        sample = real(name)
        before = _settled_memory()
        maintainer = Maintainer(ALL)
        maintainer.update(NOTHING, sample.edges, sample.vertices)
        at_first = _resident()
        for adding in (False, True):
            one_at_a_time(maintainer, sample.pick(updates), adding=adding)
        sizes, triangles = (at_first, _resident(), memory_of()[1]), maintainer.triangle_count
        for r in ALL:
            check_published(name, r, kappas(maintainer, r))
        row(name, f"{triangles:,}", *(f"{(size - before) / triangles:.0f}" for size in sizes))
        del maintainer


def size() -> None:
    table(
        "Clustered graphs, all three numbers",
        *("edges", "triangles", "bytes an edge", "update", "mean", "p50", "p99", "peels"),
    )
    for edges in (1_000_000, 10_000_000):
        sample = clustered(edges)
        before = _settled_memory()
        maintainer = loaded(sample, ALL)
        counts = (f"{maintainer.edge_count:,}", f"{maintainer.triangle_count:,}")
        per_edge = f"{(_resident() - before) / len(sample.edges):.0f}"
        for update in ("delete", "insert"):
            run = one_at_a_time(maintainer, sample.pick(20_000), adding=update == "insert")
            row(*counts, per_edge, update, *spread(run.seconds), run.peels)
        check_against_peel(maintainer)
        del maintainer


def hub() -> None:
    table("A star, all three numbers", "degree", "update", "mean", "p50", "p99", "peels")
    for degree in (10_000, 1_000_000):
        spokes = as_pairs(np.column_stack([np.zeros(degree), np.arange(1, degree + 1)]))
        star = Sample("star", degree + 1, spokes)
        maintainer, picks = loaded(star, ALL), star.pick(5000)
        chords = as_pairs(picks[:, 1])
        there_and_back = [
            one_at_a_time(maintainer, chord.reshape(1, 2), adding=adding)
            for chord in chords
            for adding in (True, False)
        ]
        cases = {
            "the hub's core rises or falls": there_and_back,
            "remove a spoke": [one_at_a_time(maintainer, picks, adding=False)],
            "add a spoke": [one_at_a_time(maintainer, picks, adding=True)],
            "join two leaves": [one_at_a_time(maintainer, chords, adding=True)],
            "part two leaves": [one_at_a_time(maintainer, chords, adding=False)],
        }
        for case, runs in cases.items():
            seconds = np.concatenate([run.seconds for run in runs])
            row(f"{degree:,}", case, *spread(seconds), sum(run.peels for run in runs))
        check_against_peel(maintainer)


def _resident() -> int:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # Or memory freed earlier would hide what is taken now.
    return memory_of()[0]


def _settled_memory() -> int:
    resident = _resident()
    peak_memory()
    return resident
