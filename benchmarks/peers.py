"""Runs the peers: published C++ programs that do the same work. Each reports its own time, which
leaves out reading its input.

They are looked for in the folder that NUCLEID_PEER_PROGRAMS names. For one that is not there, the
time recorded in peers.json stands in.
"""

import os
import re
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.graphs import Sample
from nucleid.core.base.arrays import Array

Peer = Callable[[], float]
"""Each call runs the program once, and returns seconds."""


def program(name: str) -> Path | None:
    if not (folder := os.environ.get("NUCLEID_PEER_PROGRAMS")):
        return None
    if not Path(folder).is_dir():
        raise SystemExit(f"NUCLEID_PEER_PROGRAMS names {folder}, which is not a folder")
    return path.resolve() if (path := Path(folder, name)).is_file() else None


@contextmanager
def whole_graph(sample: Sample, r: int, threads: int) -> Iterator[Peer | None]:
    """`jeshi96/arb-nucleus-decomp`, with the settings that its authors found best."""
    if not (path := program("NucleusDecomposition_main")):
        yield None
        return
    arcs = np.concatenate([sample.edges, sample.edges[:, ::-1]])
    arcs = arcs[np.lexsort(arcs.T[::-1])]
    starts = np.searchsorted(arcs[:, 0], np.arange(sample.vertices))
    lines = ["AdjacencyGraph", sample.vertices, len(arcs), *starts.tolist(), *arcs[:, 1].tolist()]
    flags = (
        f"-s -rounds 1 --rClique {r} --sClique {r + 1} --numberOfLevels TWO_LEVEL --relabel "
        "--inverseIndexMap STORED_POINTERS "
        f"--updateAggregation {'HASH_TABLE' if r == 2 else 'LIST_BUFFER'} graph"
    )
    with _folder(graph=lines) as folder:
        command, pattern = [path, *flags.split()], r"### Running Time: (\S+)"
        yield lambda: _reported(pattern, command, folder, PARLAY_NUM_THREADS=str(threads))


@contextmanager
def by_vertex(start: Array, stars: dict[int, Array], adding: bool) -> Iterator[Peer | None]:
    """The star-based method of `jinrdfh/TrussMaintenance`, from the graph `start`."""
    indexer, path = program("index.out"), program("ballsIns.out" if adding else "ballDel.out")
    if not indexer or not path:
        yield None
        return
    listed = [line for centre, star in stars.items() for line in (f"n {centre}", *_lines(star))]
    centres = [f"{centre} 0" for centre in stars]
    with _folder(graph=_lines(start), stars=listed, centres=centres) as folder:
        subprocess.run([indexer, "graph", "index"], cwd=folder, check=True, capture_output=True)
        command = [path, "index", "stars", "centres"]
        yield lambda: _reported(r"total query time: (\S+) ms", command, folder) / 1e3


@contextmanager
def core_updates(sample: Sample, picks: Array, adding: bool) -> Iterator[Peer | None]:
    """The simplified method of `Itisben/SimplifiedCoreMaint`. It gives the mean of an update."""
    if not (path := program("core")):
        yield None
        return
    # It inserts the last edges of its file from the first on, and removes them from the last back.
    edges = np.concatenate([sample.without(picks), picks if adding else picks[::-1]])
    with _folder(graph=[f"{sample.vertices} {len(edges)}", *_lines(edges)]) as folder:
        command = [path, "-p", "graph", "-I" if adding else "-R", str(len(picks)), "-m3", "-T2"]
        yield lambda: _reported(r"IorR costs\(ms\): (\S+)", command, folder) / 1e3 / len(picks)


def _lines(edges: Array) -> list[str]:
    return [f"{u} {v}" for u, v in edges.tolist()]


@contextmanager
def _folder(**files: list) -> Iterator[str]:
    with TemporaryDirectory() as folder:
        for name, lines in files.items():
            Path(folder, name).write_text("".join(f"{line}\n" for line in lines))
        yield folder


def _reported(pattern: str, command: list, folder: str, **variables: str) -> float:
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    if done.returncode or not (found := re.search(pattern, done.stdout)):
        raise RuntimeError(f"{command[0]} failed: {done.stdout[-500:]}{done.stderr[-500:]}")
    return float(found[1])
