"""Small updates through `Engine`, and inside its kernels, beside the peers."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from benchmarks import peers
from benchmarks.graphs import Sample, check_published, real
from benchmarks.report import (
    PEER_HEADINGS,
    against_recorded,
    duration,
    in_turns,
    print_peers,
    row,
    spread,
    table,
    timed,
)
from benchmarks.timing import check_against_peel, one_at_a_time
from nucleid.core import Engine
from nucleid.core.base.arrays import Array
from nucleid.core.base.decompositions import DECOMPOSITIONS, published_number

GRAPHS = ("facebook", "Enron", "epinions")
UPDATES = {"insert": True, "delete": False}
REPEATS, EDGES, VERTICES = 7, 5000, 200


def main() -> None:
    _warm_up()
    table(
        f"Truss by vertex: all the edges of {VERTICES} vertices, with one call for each",
        *("graph", "edges", "update", "time", *PEER_HEADINGS),
    )
    _for_each(_by_vertex, GRAPHS)
    table(
        "Core, one edge at a time: the mean inside the kernel, and of a call from Python",
        *("graph", "update", "kernel", *PEER_HEADINGS, "call", "beyond the kernel"),
    )
    _for_each(_core, GRAPHS)
    table(
        "Truss and nucleus, one edge at a time: a call from Python",
        *("number", "graph", "update", "mean", "p50", "p99", *PEER_HEADINGS),
    )
    for name in GRAPHS:
        _by_edge("truss", real(name), EDGES)
    _by_edge("nucleus", real("facebook"), EDGES // 10)
    _by_edge("nucleus", real("Enron"), EDGES)
    print_peers()


def _warm_up() -> None:
    engine = Engine(real("Enron").edges)
    for pair in real("Enron").pick(10):
        engine.remove_edges([pair])
        engine.add_edge(*pair)
    one_at_a_time(engine._maintainer, _slots(engine, real("Enron").pick(10)), adding=False)


def _for_each(measure: Callable[[Sample, str], None], names: Iterable[str]) -> None:
    for name in names:
        for update in UPDATES:
            measure(real(name), update)


def _by_vertex(sample: Sample, update: str) -> None:
    """As for the peer, each run starts afresh: insertions from the graph that lacks the edges."""
    stars, adding = sample.stars(VERTICES), UPDATES[update]
    changed = np.concatenate(list(stars.values()))
    start = sample.without(changed) if adding else sample.edges
    batches = [star.tolist() for star in stars.values()]

    def ours() -> float:
        engine = Engine(start, maintain=["truss"])
        call = engine.add_edges if adding else engine.remove_edges
        seconds = timed(lambda: list(map(call, batches)))
        _check(engine, "truss", sample, whole=adding)
        return seconds

    with peers.by_vertex(start, stars, adding) as peer:
        cells = in_turns(f"truss {update} by vertex {sample.name}", ours, peer, REPEATS)
    row(sample.name, f"{len(changed):,}", update, *cells)


def _core(sample: Sample, update: str) -> None:
    picks, adding = sample.pick(EDGES), UPDATES[update]
    start, kernels, calls = sample.without(picks) if adding else sample.edges, [], []

    def in_kernel() -> float:
        engine = Engine(start, maintain=["core"])
        slots = _slots(engine, picks)
        run = one_at_a_time(engine._maintainer, slots, adding=adding, each=False)
        check_against_peel(engine._maintainer)
        kernels.append(run.seconds.sum() / EDGES)
        return kernels[-1]

    def from_python() -> float:
        engine, (us, vs) = Engine(start, maintain=["core"]), picks.T.tolist()
        call = engine.add_edge if adding else engine.remove_edge
        seconds = timed(lambda: list(map(call, us, vs)))
        _check(engine, "core", sample, whole=adding)
        return seconds / EDGES

    def both() -> float:
        calls.append(from_python())
        return in_kernel()

    with peers.core_updates(sample, picks, adding) as peer:
        cells = in_turns(f"core {update} {sample.name}", both, peer, REPEATS)
    call = float(np.median(calls))
    row(sample.name, update, *cells, duration(call), duration(call - np.median(kernels)))


def _by_edge(number: str, sample: Sample, count: int) -> None:
    engine, picks = Engine(sample.edges, maintain=[number]), sample.pick(count).tolist()
    for update, call in (("delete", engine.remove_edge), ("insert", engine.add_edge)):
        seconds = [timed(partial(call, u, v)) for u, v in picks]
        _check(engine, number, sample, whole=UPDATES[update])
        # No public code updates nucleus numbers, so the peer starts from scratch.
        key = f"truss {update}" if number == "truss" else "whole nucleus"
        peer = against_recorded(f"{key} {sample.name}", np.mean(seconds))
        row(number, sample.name, update, *spread(seconds), *peer)


def _slots(engine: Engine, pairs: Array) -> Array:
    """The engine's own ids for these ends, with room made for any that are new."""
    slots = engine._names.pairs_of(pairs.ravel().tolist(), adding=True)
    engine._maintainer.make_room(len(engine._names.by_slot), engine.edge_count)
    return slots


def _check(engine: Engine, number: str, sample: Sample, whole: bool) -> None:
    r = DECOMPOSITIONS[number]
    if whole:
        check_published(sample.name, r, engine.to_numpy(number)[1] - published_number(r, 0))
    else:
        check_against_peel(engine._maintainer)
