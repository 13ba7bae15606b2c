"""What has been decided about a table so far, and how to put a question about the rest."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from nucleid.connectors.decoding.columns import Columns
from nucleid.connectors.decoding.habits import Habits
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files.faults import Unreadable
from nucleid.connectors.files.inference.profile import ColumnProfile, Sample


def choices(readings: Mapping[str, str]) -> str:
    """`readings` has the flags for each, and what they would do."""
    return "give " + ", or ".join(f"{flags} {effect}" for flags, effect in readings.items())


def question(cause: str, readings: Mapping[str, str]) -> Unreadable:
    return Unreadable(f"{cause}; {choices(readings)}")


def flag(name: str, value: str) -> str:
    return f"--{name} {shlex.quote(value)}"


@dataclass
class Verdict:
    sample: Sample
    options: DecodeOptions
    columns: Columns
    habits: Habits = field(default_factory=Habits)
    reasons: dict[str, str] = field(default_factory=dict)
    """Why each role went to its column."""
    doubts: list[str] = field(default_factory=list)

    @property
    def has_ends(self) -> bool:
        return not self.columns.text and self.columns.entities is None

    def is_given(self, *roles: str) -> bool:
        return bool(self.options.columns or self.options.fields.keys() & set(roles))

    def unused(self) -> list[ColumnProfile]:
        used = {*self.columns.roles, *(place for place, _ in self.columns.where)}
        return [column for column in self.sample.columns if column.place not in used]

    def assign(self, why: str, **places: Any) -> None:
        self.columns = replace(self.columns, **places)
        self.reasons |= dict.fromkeys(places, why)

    def note(self, **habits: Any) -> None:
        self.habits = replace(self.habits, **habits)

    def flags(self, **places: int) -> str:
        """The flags that give these roles to these columns."""
        names = [self.sample[place].name for place in places.values()]
        if not self.options.columns and all(self.sample.names.count(n) == 1 and n for n in names):
            pairs = zip(places, names, strict=True)
            return " ".join(flag("field", f"{role}={name}") for role, name in pairs)
        displaced: dict[str, Any] = {
            role: None for role in ("ts", "op") if getattr(self.columns, role) in places.values()
        }
        displaced.update(places)
        return f"--columns {replace(self.columns, **displaced)}"

    def spelled_out(self) -> list[str]:
        """The flags that say what was worked out, as far as it was not given."""
        columns, habits, options = self.columns, self.habits, self.options
        roles = ("u", "v", "ts", "op") if self.has_ends else ("ts", "op")
        places = {role: at for role in roles if (at := getattr(columns, role)) is not None}
        if self.sample.by_name:
            places = {role: at for role, at in places.items() if self.sample[at].name != role}
        places = {role: at for role, at in places.items() if not self.is_given(role)}
        is_usual = not self.sample.names and columns == Columns()
        flags = [self.flags(**places)] if places and self.sample.rows and not is_usual else []
        flags += [
            flag("op", f"{theirs}={ours}")
            for theirs, ours in habits.ops.items()
            if theirs not in options.ops
        ]
        return flags + ([flag("time-format", habits.time_format)] if habits.time_format else [])

    def flags_as_it_stands(self) -> str:
        """The flags that read no further column."""
        if self.sample.by_name or self.columns.entities is not None:
            return "--field op=op"
        return f"--columns {self.columns}"
