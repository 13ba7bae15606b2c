"""Which steps make a snapshot, as `--pair`, `--analyses` and the story settings choose them."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Final

import msgspec

from nucleid.connectors.analyses.catalogue import TOOLBOX, Tool
from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.analyses.forests import add_forests
from nucleid.connectors.analyses.numbers import add_numbers
from nucleid.connectors.analyses.stories import add_stories
from nucleid.connectors.analyses.witnesses import add_dn_graphs, add_witnesses
from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import Manifest, Snapshot
from nucleid.core.base.decompositions import NAMES
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.stories.rules import StoryRules
from nucleid.daemon.building.snapshot import Rebuild, moment_of
from nucleid.daemon.settings.sections import Contents
from nucleid.daemon.settings.units import parse_count

Step = Callable[[Rebuild], None]


class Recipe:
    """Raises `UserError` at once for contents that the maintained numbers cannot give."""

    def __init__(
        self, ranks: tuple[int, ...], contents: Contents, stories: StoryRules | None = None
    ) -> None:
        """Without `stories` it is for one lone snapshot, which has time for exact levels."""
        self._ranks, self._rules = ranks, stories
        self._pairs = sorted(set(contents.pair)) or [(r, r + 1) for r in ranks]
        for r, s in self._pairs:
            self._require((r,) if s == r + 1 else (), f"--pair {r},{s}")
        self._steps = {name: self._step(name) for name in self._expand(contents.analyses)}
        chosen = {"pairs": self._pairs, "analyses": list(self._steps), "stories": stories}
        self._summary = msgspec.json.decode(msgspec.json.encode(chosen))

    def made(self, manifest: Manifest) -> bool:
        same_numbers = manifest.maintain == tuple(NAMES[r] for r in self._ranks)
        return same_numbers and manifest.analyses.get("settings") == self._summary

    def rebuild(self, frozen: FrozenGraph, watermark: int, previous: Snapshot | None) -> Rebuild:
        rebuild = Rebuild(Draft(frozen, facts={"settings": self._summary}), watermark, previous)
        with rebuild.timed("numbers"):
            add_numbers(rebuild.draft)
        with rebuild.timed("forests"):
            rebuild.forests = add_forests(rebuild.draft, self._pairs)
        for name, step in self._steps.items():
            with rebuild.timed(name):
                step(rebuild)
        return rebuild

    def rebuild_witnesses(self, frozen: FrozenGraph) -> Rebuild:
        rebuild = Rebuild(Draft(frozen))
        if "witnesses" in self._steps:
            add_numbers(rebuild.draft)
            _add_witnesses(rebuild)
        return rebuild

    def _expand(self, names: tuple[str, ...] | None) -> list[str]:
        usual = [name for name in _LAMBDA_STEPS if 2 in self._ranks]
        if self._rules and (self._rules.pair or any(s == r + 1 for r, s in self._pairs)):
            usual.append("stories")
        for name, tool in TOOLBOX.items():
            if tool.default and set(tool.needs) <= set(self._ranks):
                usual.append(name)
        groups = {"default": usual, "none": [], "dn-graphs": list(_LAMBDA_STEPS)}
        chosen = [each for name in names or ("default",) for each in groups.get(name, [name])]
        return [("exact-levels" if n == "levels" and not self._rules else n) for n in chosen]

    def _step(self, spelled: str) -> Step:
        if spelled in _LAMBDA_STEPS:
            self._require((2,), f"--analyses {spelled}")
            return _LAMBDA_STEPS[spelled]
        if spelled == "stories":
            return self._story_step()
        name, colon, number = spelled.partition(":")
        if (tool := TOOLBOX.get(name)) is None or (colon and not tool.argument):
            tools = (f"{n}[:{t.argument}]" if t.argument else n for n, t in TOOLBOX.items())
            choices = ", ".join(["default", "none", *_LAMBDA_STEPS, "stories", *tools])
            raise UserError(f"--analyses {spelled} is unknown: choose from {choices}")
        self._require(tool.needs, f"--analyses {name}")
        try:
            return partial(_use_tool, tool, [parse_count(number)] if colon else [])
        except ValueError as error:
            raise UserError(f"--analyses {spelled} is not valid: {error}") from None

    def _story_step(self) -> Step:
        if self._rules is None:
            raise UserError("stories follow a stream: use `nucleid run`, or drop them")
        try:
            self._rules.pair_among(self._pairs)
        except ValueError:
            raise UserError(
                "stories need their forest: choose a --story-pair that --maintain and --pair give"
            ) from None
        return partial(_add_stories, self._rules)

    def _require(self, ranks: tuple[int, ...], what: str) -> None:
        if missing := [NAMES[r] for r in ranks if r not in self._ranks]:
            raise UserError(f"{what} needs {' and '.join(missing)}: add it to --maintain")


def _use_tool(tool: Tool, arguments: list[int], rebuild: Rebuild) -> None:
    tool.add(rebuild.draft, *arguments)


def _add_witnesses(rebuild: Rebuild) -> None:
    rebuild.witnesses = add_witnesses(rebuild.draft, rebuild.forests.get((2, 3)))


def _add_dn_graphs(rebuild: Rebuild) -> None:
    assert rebuild.witnesses is not None
    add_dn_graphs(rebuild.draft, rebuild.witnesses)


def _add_stories(rules: StoryRules, rebuild: Rebuild) -> None:
    time = moment_of(rebuild.watermark) or datetime.now(UTC)
    add_stories(rebuild.draft, rebuild.forests, rebuild.previous, rules, time)


_LAMBDA_STEPS: Final = {"witnesses": _add_witnesses, "dn-graphs": _add_dn_graphs}
