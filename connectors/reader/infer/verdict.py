"""What has been decided about a table so far, and how to put a question about the rest."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from nucleid.connectors.reader.faults import flag
from nucleid.connectors.reader.infer.profile import ColumnProfile, Sample
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.layout import Layout


@dataclass
class Interpretation:
    """How an input is read, and why: for the log, and for `nucleid inspect`."""

    layout: Layout
    roles: Callable[[], Iterable[tuple[str, str, str]]] = tuple
    """Gives each column's name, its role, and why."""
    doubts: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    """They say outright what was worked out."""


@dataclass
class Verdict:
    sample: Sample
    options: DecodeOptions
    mapping: Mapping
    """By the places of the sample's columns."""
    named: set[str] = field(default_factory=set)
    """The roles whose columns have our own names."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Why each role went to its column."""
    doubts: list[str] = field(default_factory=list)

    def is_given(self, *roles: str) -> bool:
        return bool(self.options.columns or {*self.options.fields, *self.named} & set(roles))

    def unused(self) -> list[ColumnProfile]:
        used = {*self.mapping.roles, *(place for place, _ in self.mapping.where)}
        return [column for column in self.sample.columns if column.place not in used]

    def assign(self, why: str, **places: Any) -> None:
        self.note(**places)
        self.reasons |= dict.fromkeys(places, why)

    def note(self, **changes: Any) -> None:
        self.mapping = replace(self.mapping, **changes)

    def explaining(self, layout: Layout) -> Interpretation:
        return Interpretation(layout, self._explained, self.doubts, self._spelled_out())

    def flags(self, **places: int) -> str:
        """The flags that give these roles to these columns."""
        names = [self.sample[place].name for place in places.values()]
        if not self.options.columns and all(self.sample.names.count(n) == 1 and n for n in names):
            pairs = zip(places, names, strict=True)
            return " ".join(flag("field", f"{role}={name}") for role, name in pairs)
        displaced: dict[str, Any] = {
            role: None for role in ("ts", "op") if getattr(self.mapping, role) in places.values()
        }
        displaced.update(places)
        if "text" in places:
            displaced |= {"kind": "post", "text": (places["text"],)}
        return f"--columns {replace(self.mapping, **displaced).as_columns()}"

    def flags_as_it_stands(self) -> str:
        """The flags that read no further column."""
        if self.sample.by_name or self.mapping.entities is not None:
            return "--field op=op"
        return f"--columns {self.mapping.as_columns()}"

    def _spelled_out(self) -> list[str]:
        """The flags that say what was worked out, as far as it was not given."""
        mapping, sample = self.mapping, self.sample
        roles = (
            {at: role for at, role in mapping.roles.items() if role != "clock"}
            if sample.rows
            else {}
        )
        roles = {at: role for at, role in roles.items() if not self.is_given(role)}
        if sample.by_name:
            roles = {at: role for at, role in roles.items() if sample[at].name != role}
        if not roles or (not sample.names and mapping.as_columns() == "u,v"):
            flags = []
        elif all(sample[at].name and sample.names.count(sample[at].name) == 1 for at in roles):
            order = sorted(roles, key=lambda at: roles[at] == "op")
            flags = [flag("field", f"{roles[at]}={sample[at].name}") for at in order]
        else:
            flags = [f"--columns {mapping.as_columns()}"]
        ops = {
            theirs: ours for theirs, ours in mapping.ops.items() if theirs not in self.options.ops
        }
        flags += [flag("op", f"{theirs}={ours}") for theirs, ours in ops.items()]
        return flags + ([flag("time-format", mapping.time_format)] if mapping.time_format else [])

    def _explained(self) -> Iterator[tuple[str, str, str]]:
        for column in self.sample.columns:
            role = self.mapping.roles.get(column.place, "")
            why = self.reasons.get(role) if role not in self.named else None
            because = "; ".join(
                filter(None, (why or (role and "it is named so"), column.summary()))
            )
            name = column.name or f"column {column.place + 1}"
            yield name, self.options.as_given(role) or "unused", because
