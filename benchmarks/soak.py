"""Twenty minutes of a windowed stream whose ids never come back: does anything creep?"""

import time

import numpy as np

from benchmarks.daemon import running, scratch
from benchmarks.report import duration, memory_of, row, table
from tests.process import nucleid

MINUTES, RATE, WINDOW = 20, 2000, 30


def main() -> None:
    nucleid("compile")
    table(
        f"{RATE:,} events/s in a window of {WINDOW} s, snapshots and checkpoints on",
        *("minute", "events", "edges", "triangles", "resident", "batch time an event"),
    )
    rng, flags = np.random.default_rng(1), ["--window", f"{WINDOW}s", "--snapshot-every", "10s"]
    with scratch() as folder:
        with running(folder / "data", "-", *flags) as daemon:
            daemon.ready()
            started, before, sizes = time.monotonic(), daemon.metrics(), []
            for tick in range(1, MINUTES * 600 + 1):
                time.sleep(max(0.0, started + tick / 10 - time.monotonic()))
                daemon.write(_tenth_of_a_second(rng, tick))
                sizes.append(memory_of(daemon.popen.pid)[0])
                if tick % 1200 == 0:
                    now = daemon.metrics()
                    seconds, events = (
                        now[name] - before[name]
                        for name in (
                            "nucleid_batch_duration_seconds_sum",
                            "nucleid_batch_events_sum",
                        )
                    )
                    counts = ("nucleid_batch_events_sum", "nucleid_edges", "nucleid_triangles")
                    row(
                        *(tick // 600, *(f"{now[name]:,.0f}" for name in counts)),
                        *(f"{np.median(sizes) / 1e6:.0f} MB", duration(seconds / events)),
                    )
                    before, sizes = now, []
            daemon.stop()
        print(nucleid("verify", folder / "data").stdout)


def _tenth_of_a_second(rng: np.random.Generator, tick: int) -> str:
    """Ties within circles of 20, among 400 circles of which the oldest is always being replaced."""
    circles = tick // 2 + rng.integers(400, size=RATE // 10)
    pairs = 15 * circles[:, None] + rng.integers(20, size=(len(circles), 2))
    return "".join(f"u{u} u{v} {10**9 + tick / 10:.1f}\n" for u, v in pairs.tolist())
