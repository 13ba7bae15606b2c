"""How each of several topics is read, as the settings file's `[topics.NAME]` tables say."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Final

from nucleid.connectors.errors import UserError
from nucleid.daemon.settings.units import parse_assignment

if TYPE_CHECKING:
    from nucleid.connectors.reader.options import DecodeOptions

Pairs = tuple[tuple[str, str], ...]

_KEYS: Final = ("field", "op", "where", "default-op")


@dataclass(frozen=True)
class TopicSettings:
    name: str
    field: Pairs
    op: Pairs
    where: Pairs
    default_op: str | None

    def lines(self) -> Iterator[str]:
        """What a checkpoint compares. A further word for an operation changes no event so far."""
        for key in ("field", "where"):
            yield from (f"{self.name}: {key} {name}={value}" for name, value in getattr(self, key))
        if self.default_op:
            yield f"{self.name}: default-op {self.default_op}"

    def over(self, shared: "DecodeOptions") -> "DecodeOptions":
        """The topic's own settings win, name by name."""
        fields = {ours: ",".join(theirs) for ours, theirs in _grouped(self.field).items()}
        default = {"": self.default_op} if self.default_op else {}
        try:
            shared = shared.ready_for(fields)
            return replace(
                shared,
                fields={**shared.fields, **fields},
                ops={**shared.ops, **dict(self.op), **default},
                where={**shared.where, **_grouped(self.where)},
            )
        except UserError as error:
            problem = str(error).replace("--op =", "default-op ")
            raise UserError(f"in the settings of topic {self.name}, {problem}") from None


def parse_topics(given: Any) -> tuple[TopicSettings, ...]:
    return tuple(_topics_in(given, ""))


def options_by_topic(
    names: Sequence[str], shared: "DecodeOptions", settings: Sequence[TopicSettings]
) -> dict[str, "DecodeOptions"]:
    own = {each.name: each for each in settings}
    if unread := sorted(own.keys() - set(names)):
        raise UserError(
            f"there are settings for topic {unread[0]}, but the source is {','.join(names)}: "
            "mend the name, or add the topic to the address"
        )
    form = f"topic {names[0]} partition 0 offset 41" if len(names) > 1 else "partition 0 offset 41"
    places = [(names[0], *p) if len(names) == 1 and len(p) == 2 else p for p in shared.skip]
    if any(len(place) == 1 for place in places):
        raise UserError(f"a topic has no lines: write --skip-record '{form}'")
    if any(len(place) != 3 or place[0] not in names for place in places):
        raise UserError(f"--skip-record must name one of the topics, as in '{form}'")
    options = {}
    for name in names:
        skip = frozenset((int(place[1]), int(place[2])) for place in places if place[0] == name)
        options[name] = replace(own[name].over(shared) if name in own else shared, skip=skip)
    return options


def _topics_in(tables: Any, prefix: str) -> Iterator[TopicSettings]:
    """TOML reads `[topics.db.public.follows]` as three nested tables, so names are joined again."""
    if not isinstance(tables, dict):
        raise ValueError("write a table for each topic, such as [topics.follows]")
    for part, table in tables.items():
        name = prefix + part
        if not isinstance(table, dict):
            raise ValueError(f"{name} is no setting of a topic; those are {', '.join(_KEYS)}")
        own = {key.replace("_", "-"): value for key, value in table.items()}
        if own.keys() & _KEYS or not own:
            field, op, where = (tuple(_pairs(own.get(key, ()))) for key in _KEYS[:3])
            default = own.get("default-op")
            yield TopicSettings(name, field, op, where, None if default is None else str(default))
        rest = {key: value for key, value in table.items() if key.replace("_", "-") not in _KEYS}
        yield from _topics_in(rest, f"{name}.")


def _pairs(given: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """From a table, or from what the flag would take. A list in a table repeats its name."""
    if not isinstance(given, Mapping):
        listed = given if isinstance(given, list | tuple) else [given]
        yield from (parse_assignment(str(each)) for each in listed)
        return
    for name, value in given.items():
        if isinstance(value, Mapping):
            yield from _pairs(value, f"{prefix}{name}.")
            continue
        for each in value if isinstance(value, list) else [value]:
            yield prefix + name, str(each).lower() if isinstance(each, bool) else str(each)


def _grouped(pairs: Pairs) -> dict[str, tuple[str, ...]]:
    return {name: tuple(value for each, value in pairs if each == name) for name, _ in pairs}
