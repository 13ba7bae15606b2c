"""email-Enron on two executors, one of which is killed on the way: `python -m benchmarks.spark`.

It needs Linux, Java and the extra `spark`.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Final

from nucleid.connectors.snapshots import open_snapshot
from tests.datasets import DATA, summary
from tests.spark.cluster import CONF, LOOPBACK, MASTER, flags

GRAPH: Final = "email-Enron.txt.gz"
TABLES: Final = {"core": "vertices", "truss": "edges", "nucleus": "triangles"}
KILL_AFTER: Final = "nucleus, round 1:"


def executors_under(ancestor: int) -> list[int]:
    children = defaultdict(list)
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            children[int(stat.read_text().rpartition(")")[2].split()[1])].append(stat.parent)
    family, executors = list(children[ancestor]), []
    for process in family:
        family += children[int(process.name)]
        with suppress(OSError):
            if b"CoarseGrainedExecutorBackend" in (process / "cmdline").read_bytes():
                executors.append(int(process.name))
    return executors


def decompose_with_a_kill(out: str) -> None:
    command = [sys.executable, "-m", "nucleid.daemon", "decompose", str(DATA / GRAPH), "--out", out]
    killed = False
    with subprocess.Popen(
        command + flags(MASTER, CONF),
        env=os.environ | LOOPBACK,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        for line in run.stderr or ():
            print(line, end="", file=sys.stderr)
            if KILL_AFTER in line and not killed:
                victim = executors_under(run.pid)[0]
                os.kill(victim, signal.SIGKILL)
                killed = True
                print(f"killed the executor with process id {victim}", file=sys.stderr)
    if run.returncode or not killed:
        sys.exit("the run failed" if run.returncode else "the run ended before the kill")


def main() -> None:
    if not (DATA / GRAPH).exists():
        sys.exit(f"{GRAPH} is not in {DATA}; set NUCLEID_TEST_DATA")
    expected = json.loads((DATA / "expected.json").read_text())[GRAPH]
    with tempfile.TemporaryDirectory() as out:
        started = time.monotonic()
        decompose_with_a_kill(out)
        seconds, snapshot = time.monotonic() - started, open_snapshot(out)
        print("| Number | Items | Rounds | Answer |\n|---|---|---|---|")
        for name, table in TABLES.items():
            found = summary(snapshot.table(table, [name])[name].to_pylist())
            if found != expected[name]:
                sys.exit(f"{name} is {found}, and should be {expected[name]}")
            rounds = snapshot.manifest.analyses["spark"]["rounds"][name]
            print(f"| {name} | {found['count']:,} | {rounds} | exact |")
    print(f"\n{seconds:.0f} s on {MASTER}, with one executor killed")


if __name__ == "__main__":
    main()
