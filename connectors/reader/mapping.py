"""What the records of a source mean. It is inferred once, and kept in the source's position."""

import json
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, Final, Literal

from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import Key
from nucleid.connectors.reader.verbs import is_removal
from nucleid.core.base.posts import DETAILS

Kind = Literal["edge", "action", "post", "entities", "entity"]

THEIR_REMOVAL: Final = "THEIRS=remove"


@dataclass(frozen=True, slots=True)
class Watched:
    """A field that is not read, but in which a removal must not go unnoticed."""

    place: Key
    name: str
    cure: str
    stops: bool
    """It looks like operations. In any other, a removal gets only a warning."""
    marks: tuple[str, ...] = ()
    """What else would mean a removal here, such as `d` or `true`."""

    def sees_removal(self, cell: object) -> bool:
        return is_removal(cell) or (bool(self.marks) and str(cell).lower() in self.marks)


@dataclass(frozen=True, slots=True)
class Mapping:
    kind: Kind = "edge"
    platform: str | None = None
    """Its row in `platforms` says where each part of a post is, unless a flag does."""
    inside: str | None = None
    """The path of a list in each object, whose elements are the records."""
    loose: bool = False
    """Rows of text are `[+|-] u v [time]`."""

    # Where each role is. An action has its actor in `u`, and its item in `v`.
    u: Key = 0
    v: Key = 1
    ts: Key = None
    clock: Key = None
    """The time of day, where `ts` has only the date."""
    op: Key = None
    entities: Key = None
    text: tuple[Key, ...] = ()
    id: tuple[Key, ...] = ()
    details: dict[str, Key] = field(default_factory=dict)
    where: tuple[tuple[Key, tuple[str, ...]], ...] = ()
    """A row of cells is read only if each of these places has one of its values."""
    watched: tuple[Watched, ...] = ()
    has_weights: bool = False
    is_sketchy: bool = False
    """It comes of a few records, so later ones may name a time or an operation that it lacks."""

    # How values are written. With the defaults, each is taken as it stands.
    ids: Literal["exact", "names", "numbers"] = "exact"
    missing: tuple[str, ...] = ()
    time_format: str | None = None
    ops: dict[str, str] = field(default_factory=dict)
    only_adds: bool = False
    """The sample had no removal, so the operations may yet turn out to be labels."""
    separator: str | None = None
    """Between the entities in a cell."""
    boilerplate: tuple[str, ...] = ()
    """Lines that most posts have, such as a signature. They give no terms."""
    stops: bool = True
    """False for a reading that was begun before removals were watched for: it only warns."""

    @staticmethod
    def of_columns(names: Sequence[str] | None) -> "Mapping":
        """As `--columns` says."""
        if names is None:
            return Mapping(loose=True)
        places: dict[str, Any] = {name: place for place, name in enumerate(names) if name != "_"}
        places |= {role: (places[role],) for role in ("text", "id") if role in places}
        details = {role: places.pop(role) for role in DETAILS if role in places}
        return Mapping("post" if "text" in places else "edge", details=details, **places)

    @staticmethod
    def of_ours(kind: Kind, options: DecodeOptions) -> "Mapping":
        """For JSON in our own names, or those of `--field`."""
        paths: dict[str, Any] = {role: role for role in ("u", "v", "ts", "op", "entities")}
        paths |= {role: path for role, path in options.fields.items() if role in paths}
        if (kind == "action") != options.acts:
            paths |= {"u": "actor", "v": "item"} if kind == "action" else {"u": "u", "v": "v"}
        if kind == "entity" and not options.one_entity:
            paths["entities"] = "entity"
        paths |= {role: tuple(options.paths(role)) for role in ("text", "id")}
        details = {role: options.fields.get(role, role) for role in DETAILS}
        return Mapping(kind, details=details, **paths)

    @property
    def has_ends(self) -> bool:
        return self.kind in ("edge", "action")

    @property
    def is_of_objects(self) -> bool:
        return isinstance(self.u, str)

    @property
    def leads(self) -> tuple[Key, ...]:
        """A record that has none of these is of another shape."""
        if self.has_ends:
            return self.u, self.v
        return self.text if self.kind == "post" else (self.entities,)

    @property
    def roles(self) -> dict[Key, str]:
        """What each place or path that is read holds, the chief ones first."""
        roles = {self.op: "op"}
        if self.has_ends:
            roles |= {self.u: "u", self.v: "v"}
        elif self.kind != "post":
            roles[self.entities] = "entities"
        rest = {self.ts: "ts", self.clock: "clock"}
        if not self.has_ends:
            rest |= dict.fromkeys(self.text, "text") | dict.fromkeys(self.id, "id")
            rest |= {key: role for role, key in self.details.items() if key not in rest}
        roles |= {key: role for key, role in rest.items() if key not in roles}
        return {key: role for key, role in roles.items() if key is not None}

    @property
    def keys(self) -> set[Key]:
        """All that is looked at."""
        return {*self.roles, *(key for key, _ in self.where), *(w.place for w in self.watched)}

    def by_name(self, names: Sequence[str]) -> "Mapping":
        """The same for objects, whose paths were these columns. They heed `--where` themselves."""

        def name(place: int | None) -> Any:
            return None if place is None else "".join(names[place : place + 1])

        keys = {role: name(getattr(self, role)) for role in ("u", "v", "ts", "clock", "entities")}
        keys |= {role: tuple(map(name, getattr(self, role))) for role in ("text", "id")}
        keys["details"] = {role: name(place) for role, place in self.details.items()}
        keys["watched"] = tuple(replace(each, place=name(each.place)) for each in self.watched)
        return replace(self, op=name(self.op), where=(), **keys)

    def as_columns(self) -> str:
        roles = {place: role for place, role in self.roles.items() if role != "clock"}
        return ",".join(roles.get(place, "_") for place in range(max(roles) + 1))

    def describe(self, options: DecodeOptions, names: Sequence[str] = ()) -> list[str]:
        """In phrases. Places are spoken of only if they have `names`."""
        phrases = [f"posts of {self.platform}"] if self.platform else []
        phrases += [f"records in {self.inside!r}"] if self.inside else []
        named = self.by_name(names) if names else self
        for key, role in named.roles.items() if named.is_of_objects and not self.platform else ():
            if names or key != options.as_given(role):
                phrases.append(f"{options.as_given(role)} in {key!r}")
        phrases += [f"{theirs!r} {ours}s" for theirs, ours in self.ops.items()]
        phrases += [f"times {self.time_format}"] if self.time_format else []
        phrases += [f"entities parted at {self.separator!r}"] if self.separator else []
        phrases += [f"{len(self.boilerplate)} lines of boilerplate"] if self.boilerplate else []
        return phrases + ["weights are not used"] * self.has_weights


def stored(value: object) -> dict[str, Any]:
    """A dataclass as plain JSON, without its defaults."""

    def changed(part: Any) -> dict[str, Any]:
        return {
            each.name: getattr(part, each.name)
            for each in fields(part)
            if getattr(part, each.name)
            != (each.default if each.default_factory is MISSING else each.default_factory())
        }

    plain: dict[str, Any] = json.loads(json.dumps(value, default=changed))
    return plain
