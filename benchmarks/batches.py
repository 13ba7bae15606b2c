"""Batches of every size: the default policy beside always repairing and always recomputing."""

import numpy as np

from benchmarks.graphs import Sample, check_published, real
from benchmarks.report import duration, ratio, row, table, timed
from benchmarks.timing import NOTHING, kappas, loaded
from nucleid.core.base.decompositions import NAMES
from nucleid.core.order.maintainer import Maintainer, Tuning

POLICIES = {
    "repair": Tuning(patience=float("inf")),
    "peel": Tuning(patience=0),
    "default": Tuning(),
}
SIZES = (1, 10, 100, 300, 1000, 3000, 10_000, 30_000)


def main() -> None:
    table(
        "A batch of deletions, then its insertion: mean time of a batch",
        *("number", "graph", "edges", "repair", "recompute", "default", "peels", "over the better"),
    )
    for name in ("facebook", "Enron"):
        for r in NAMES:
            _measure(real(name), r)


def _measure(sample: Sample, r: int) -> None:
    maintainers = {policy: loaded(sample, (r,), tuning) for policy, tuning in POLICIES.items()}
    _cycles(loaded(sample, (r,)), sample, 1, 3)  # Warm up.
    for size in (*SIZES, len(sample.edges)):
        means, peels = {}, 0.0
        for policy, maintainer in maintainers.items():
            few = size > 100 or (r, size) == (3, 100) or (policy == "peel" and r > 1)
            count = (9, 3, 2)[r - 1] if few else max(200 // size, 20)
            means[policy], peels = _cycles(maintainer, sample, size, count)
            check_published(sample.name, r, kappas(maintainer, r))
        # Timed anew for each size, as a shared machine's speed drifts.
        means["peel"] = min(means["peel"], timed(lambda: loaded(sample, (r,))))
        better = min(means["peel"], means.get("repair", np.inf))
        row(
            *(NAMES[r], sample.name, f"{size:,}"),
            duration(means["repair"]) if "repair" in means else "slower still",
            *(duration(means["peel"]), duration(means["default"]), f"{peels:.0%}"),
            ratio(means["default"] / better),
        )
        if means.get("repair", 0) > 3 * means["peel"]:
            del maintainers["repair"]


def _cycles(maintainer: Maintainer, sample: Sample, size: int, count: int) -> tuple[float, float]:
    """The mean time of a batch, and the share of batches that ended in a peel."""
    seconds, efforts = [], []
    for seed in range(count):
        picks = sample.pick(size, seed)
        for change in ((picks, NOTHING), (NOTHING, picks)):

            def update(change=change) -> None:
                efforts.extend(maintainer.update(*change, sample.vertices).values())

            seconds.append(timed(update))
    return float(np.mean(seconds)), float(np.mean([effort.peeled for effort in efforts]))
