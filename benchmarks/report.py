"""Printing results, beside the peers' figures."""

import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

PEERS: dict[str, float] = json.loads(Path(__file__).with_name("peers.json").read_text())
"""Seconds, as recorded in docs/performance.md. `--peers` replaces them with your own."""


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1), ("ms", 1e-3)):
        if seconds >= scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def ratio(value: float) -> str:
    return f"{value:,.0f}×" if value >= 100 else f"{value:.3g}×"


def against_peer(key: str, seconds: float) -> list[str]:
    """The peer's time, and how many times faster ours is."""
    return [duration(PEERS[key]), ratio(PEERS[key] / seconds)] if key in PEERS else ["", ""]


def spread(seconds) -> list[str]:
    """Mean, p50 and p99."""
    return [duration(each) for each in (np.mean(seconds), *np.percentile(seconds, [50, 99]))]


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def table(title: str, *headings: str) -> None:
    """Start a Markdown table. Rows follow as they are measured."""
    print(f"\n## {title}\n")
    row(*headings)
    print("|---" * len(headings) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def memory_of(pid: int | str = "self") -> tuple[int, int]:
    """Resident bytes now, and at their peak."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    sizes = dict(line.split()[:2] for line in lines if line.startswith("Vm"))
    return int(sizes["VmRSS:"]) * 1024, int(sizes["VmHWM:"]) * 1024


def processor_ticks() -> tuple[int, int]:
    """Ticks that this machine has worked, and ticks for which its host kept it waiting."""
    user, nice, system, *_, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system, stolen


def peak_memory() -> str:
    """Of this process, since the last call."""
    peak = memory_of()[1]
    Path("/proc/self/clear_refs").write_text("5")
    return f"{peak / 1e6:,.0f} MB"
