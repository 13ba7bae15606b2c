"""What a snapshot holds, and making it from a frozen graph."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from nucleid.connectors.checkpoint_file import Progress
from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import Facts, Manifest, Snapshot, SnapshotStore
from nucleid.connectors.tables.draft import Draft
from nucleid.connectors.tables.forests import add_forests
from nucleid.connectors.tables.numbers import add_numbers
from nucleid.connectors.tables.toolbox import TOOLBOX
from nucleid.core.decompositions import NAMES
from nucleid.core.events import NO_TIME
from nucleid.core.static.frozen import FrozenGraph
from nucleid.core.witnesses import Witnesses
from nucleid.daemon.settings import Contents
from nucleid.daemon.units import parse_count


def moment_of(watermark: int) -> datetime | None:
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    return None if watermark == NO_TIME else epoch + timedelta(microseconds=watermark)


@dataclass
class Rebuild:
    draft: Draft
    watermark: int = NO_TIME
    witnesses: Witnesses | None = None
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def timed(self, part: str) -> Iterator[None]:
        started = time.monotonic()
        yield
        self.seconds[part] = time.monotonic() - started

    def publish(
        self,
        store: SnapshotStore,
        source: str,
        progress: Progress,
        outcomes: dict[str, int],
        batches: int = 1,
    ) -> Snapshot:
        frozen = self.draft.frozen
        sizes = {"vertices": len(frozen.names), "edges": len(frozen.edges)}
        if frozen.triangles is not None:
            sizes["triangles"] = len(frozen.triangles)
        counts = {
            "batches": batches,
            "records": progress.records,
            "rejected": progress.rejected,
            "events": sum(outcomes.values()),
        }
        facts = Facts(
            source=source,
            position=progress.position,
            watermark=moment_of(self.watermark),
            counts=sizes | counts | outcomes,
            maintain=tuple(NAMES[r] for r in sorted(frozen.numbers)),
            analyses=self.draft.facts,
        )
        with self.timed("writing"):
            return store.publish(self.draft.tables, facts)


class Recipe:
    """Raises `UserError` at once for contents that the maintained numbers cannot give."""

    def __init__(self, ranks: tuple[int, ...], contents: Contents, one_off: bool = False) -> None:
        """With `one_off` there is time for exact levels, and no stream for stories to follow."""
        self._ranks = ranks
        self._pairs = sorted(set(contents.pair)) or [(r, r + 1) for r in ranks]
        for r, s in self._pairs:
            _require(ranks, (r,) if s == r + 1 else (), f"--pair {r},{s}")
        self._analyses = _chosen_analyses(contents.analyses or ("default",), ranks, one_off)
        self._summary = {
            "pairs": [list(pair) for pair in self._pairs],
            "analyses": list(self._analyses),
        }

    def made(self, manifest: Manifest) -> bool:
        same_numbers = manifest.maintain == tuple(NAMES[r] for r in self._ranks)
        return same_numbers and manifest.analyses.get("settings") == self._summary

    def rebuild(self, frozen: FrozenGraph, watermark: int, previous: Snapshot | None) -> Rebuild:
        draft = Draft(frozen, facts={"settings": self._summary})
        rebuild = Rebuild(draft, watermark)
        with rebuild.timed("numbers"):
            add_numbers(draft)
        with rebuild.timed("forests"):
            add_forests(draft, self._pairs)
        for name, add in self._analyses.items():
            with rebuild.timed(name):
                add(draft)
        return rebuild

    def rebuild_witnesses(self, frozen: FrozenGraph) -> Rebuild:
        return Rebuild(Draft(frozen))


def _require(ranks: tuple[int, ...], needed: tuple[int, ...], what: str) -> None:
    if missing := [NAMES[r] for r in needed if r not in ranks]:
        raise UserError(f"{what} needs {' and '.join(missing)}: add it to --maintain")


def _chosen_analyses(
    names: tuple[str, ...], ranks: tuple[int, ...], one_off: bool
) -> dict[str, Callable[[Draft], None]]:
    cheap = [
        name for name, tool in TOOLBOX.items() if tool.default and set(tool.needs) <= set(ranks)
    ]
    groups = {"default": cheap, "none": []}
    chosen = [each for name in names for each in groups.get(name, [name])]
    if one_off:
        chosen = ["exact-levels" if name == "levels" else name for name in chosen]
    return {name: _analysis(name, ranks) for name in chosen}


def _analysis(spelled: str, ranks: tuple[int, ...]) -> Callable[[Draft], None]:
    name, colon, number = spelled.partition(":")
    if (tool := TOOLBOX.get(name)) is None:
        choices = ", ".join(["default", "none", *TOOLBOX])
        raise UserError(f"--analyses {name} is unknown: choose from {choices}")
    _require(ranks, tool.needs, f"--analyses {name}")
    if not colon:
        return tool.add
    if not tool.argument:
        raise UserError(f"--analyses {name} takes no number: write just {name}")
    try:
        argument = parse_count(number)
    except ValueError as error:
        raise UserError(f"--analyses {name}:{tool.argument} is not valid: {error}") from None
    return lambda draft: tool.add(draft, argument)
