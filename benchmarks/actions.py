"""Accounts that act together: beside the Coordination Network Toolkit, and under a viral item.

The Toolkit is run if this Python has it, or the one that NUCLEID_TOOLKIT_PYTHON names:

    python3 -m venv toolkit && toolkit/bin/pip install coordination-network-toolkit
    NUCLEID_TOOLKIT_PYTHON=toolkit/bin/python make bench ARGS=actions
"""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.daemon import scratch
from benchmarks.graphs import MissingDataError
from benchmarks.report import (
    MEASURED,
    PEER_HEADINGS,
    PEERS,
    duration,
    in_turns,
    print_peers,
    ratio,
    row,
    table,
    timed,
)
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.snapshots import open_snapshot
from nucleid.core.base.events import SECOND, Events
from nucleid.core.stream.actions.state import ActionsState
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.window import WindowState
from tests import acting
from tests.datasets import DATA
from tests.process import environment, nucleid, patched

WITHIN = 60
REPEATS = 7
_TOOLKIT_SECONDS = 25
FLAGS = ("--within", f"{WITHIN}s", *acting.SHARES_FLAGS)

# Each prints its seconds, which leave out the imports. The Toolkit gets every core.
_TOOLKIT = """
import contextlib, io, json, os, sys, time
import coordination_network_toolkit as toolkit
rows, database, within = sys.argv[1:]
started = time.perf_counter()
with contextlib.redirect_stdout(io.StringIO()):
    toolkit.preprocess.preprocess_csv_files(database, [rows])
    toolkit.compute_networks.compute_co_link_network(database, int(within), os.cpu_count())
seconds = time.perf_counter() - started
print(json.dumps([seconds, [row[:2] for row in toolkit.graph.get_edge_rows(database, "co_link")]]))
"""
_SECOND_RUN = """
import sys, time
from nucleid.daemon.cli import nucleid
for folder, source in enumerate(sys.argv[1:3]):
    started = time.perf_counter()
    flags = [*sys.argv[4:], f"--data-dir={sys.argv[3]}/{folder}"]
    nucleid(["run", source, *flags], standalone_mode=False)
print(time.perf_counter() - started)
"""


def main() -> None:
    nucleid("compile")
    with scratch() as folder:
        _beside_the_toolkit(folder)
        _viral_million(folder)


def _beside_the_toolkit(folder: Path) -> None:
    if not (DATA.parent / "feeds" / "shares.csv.gz").exists():
        raise MissingDataError(f"feeds/shares.csv.gz is not beside {DATA}")
    python = os.environ.get("NUCLEID_TOOLKIT_PYTHON")
    python = python or (sys.executable if find_spec("coordination_network_toolkit") else None)
    shares, serials = acting.shares(), count()
    small = _our_csv(folder / "warm.csv", shares[:5000])
    _network(small)
    table(
        f"From CSV to who shared a link within {WITHIN} s, with all three numbers",
        *("rows", "edges", "nucleid", *PEER_HEADINGS, "whole run", "its speed-up"),
    )
    for copies in (1, 10):
        # A copy has accounts and links of its own.
        marks = [str(n) for n in range(copies)] if copies > 1 else [""]
        actions = [(a + mark, i + mark, t) for a, i, t in shares for mark in marks]
        path, key = _our_csv(folder / f"{copies}.csv", actions), f"toolkit shares x{copies}"
        wide = _toolkit_csv(folder / f"{copies}-wide.csv", actions)
        tracker = _network(path)
        edges = {frozenset(map(tracker.names.texts.__getitem__, e)) for e in tracker.window.edges()}
        if len(edges) != copies * acting.SHARES_ANSWERS[1][0]:
            raise AssertionError("the network is not the known one")

        def toolkit(path: Path = wide, edges: set[frozenset[str]] = edges) -> float:
            seconds, theirs = _output(
                python, _TOOLKIT, path, folder / f"{next(serials)}.db", WITHIN
            )
            if set(map(frozenset, theirs)) != edges:
                raise AssertionError("the Toolkit finds another network")
            return seconds

        ours = partial(timed, partial(_network, path))
        cells = in_turns(key, ours, toolkit if python else None, REPEATS, _TOOLKIT_SECONDS)
        run = (sys.executable, _SECOND_RUN, small, path, folder / f"run-{copies}")
        whole, peer = _output(*run, *FLAGS, "--exit-at-end"), MEASURED.get(key) or PEERS.get(key)
        speed_up = ratio(peer / whole) if peer else ""
        row(f"{len(actions):,}", f"{len(edges):,}", *cells, duration(whole), speed_up)
    print("\nThe whole run adds a checkpoint, and a snapshot with forests, groups and evidence.")
    print_peers()


def _our_csv(path: Path, actions: list[tuple[str, str, int]]) -> Path:
    with path.open("w", newline="") as file:
        header = "account_id", "url_id", "timestamp"
        csv.writer(file, lineterminator="\n").writerows([header, *actions])
    return path


def _toolkit_csv(path: Path, actions: list[tuple[str, str, int]]) -> Path:
    """The same rows, with the row numbers and empty columns that the Toolkit demands."""
    with path.open("w", newline="") as file:
        file.write("message_id,user_id,username,repost_id,reply_id,message,timestamp,urls\n")
        csv.writer(file, lineterminator="\n").writerows(
            (n, actor, "", "", "", "", ts, item) for n, (actor, item, ts) in enumerate(actions)
        )
    return path


def _network(path: Path) -> Tracker:
    """The daemon's own reader, window and maintainer, in batches of its default size."""
    window = WindowState(actions=ActionsState(WITHIN * SECOND))
    tracker, events = Tracker((1, 2, 3), TrackerState(window), is_read=False), Events()
    options = DecodeOptions({"actor": "account_id", "item": "url_id"}, needs_time=True)
    with closing(FileSource(path, options)) as source:
        source.open(None)
        while (batch := source.read(2048)) is not None:
            if len(events) + len(batch.events) > 500_000:
                tracker.apply(events)
                events = Events()
            events.extend(batch.events)
    tracker.apply(events)
    return tracker


def _output(python: str, program: str, *arguments: object):
    command = [python, "-c", program, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def _viral_million(folder: Path) -> None:
    """A day of 200,000 accounts on links of uneven appeal, and a minute in which one is viral."""
    rng, usual, viral = np.random.default_rng(1), 950_000, 50_000
    actors = np.concatenate([rng.integers(200_000, size=usual), rng.permutation(200_000)[:viral]])
    items = np.concatenate([1 + (300_000 * rng.random(usual) ** 2.5).astype(int), [0] * viral])
    times = np.concatenate(
        [rng.integers(86_400, size=usual), 40_000 + rng.integers(60, size=viral)]
    )
    table(
        "A million actions, of which 50,000 are on one link in one minute",
        *("order", "flags", "whole command", "peak memory", "edges", "viral items"),
    )
    by_time = np.argsort(times, kind="stable")
    for name, order, flags in (
        ("shuffled", rng.permutation(len(times)), ()),
        ("by time", by_time, ("--window", "14h", "--batch-size", "2000")),
    ):
        columns = (each[order].tolist() for each in (actors, items, times + acting.START))
        with (path := folder / "million.csv").open("w") as file:
            file.write("actor,item,ts\n")
            line = "user{},https://example.org/articles/{},{}\n"
            file.writelines(map(line.format, *columns))
        data = folder / f"{name} {len(flags)}"
        seconds, peak = _measured("run", path, "--within", "60s", "--data-dir", data, *flags)
        manifest = open_snapshot(data).manifest
        found = f"{manifest.counts['edges']:,}", manifest.analyses["evidence"]["viral_items"]
        row(name, " ".join(flags), duration(seconds), f"{peak / 1e6:,.0f} MB", *found)


def _measured(*arguments: object) -> tuple[float, int]:
    """Seconds, and resident bytes at their peak."""
    at_exit = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()))"
    command = [*patched(at_exit), *map(str, arguments), "--exit-at-end"]
    started = time.perf_counter()
    status = subprocess.run(command, env=environment(), check=True, capture_output=True).stdout
    return time.perf_counter() - started, int(status.split(b"VmHWM:")[1].split()[0]) * 1024
