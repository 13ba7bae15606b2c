"""The settings that say how bytes become events, checked once, before any input is read."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Final, Literal

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.times import TIME_FORMATS
from nucleid.core.base.events import (
    ADD,
    REMOVE,
    REMOVE_ALL,
    REMOVE_AUTHOR,
    REMOVE_DIRECTED,
    REMOVE_POST,
    REMOVE_POSTS,
    REMOVE_VERTEX,
    SECOND,
)
from nucleid.core.base.posts import DETAILS

FIELDS: Final = ("op", "u", "v", "ts", "entities", "text", "id", *DETAILS)
COLUMNS: Final = ("op", "u", "v", "ts", "text", "id", "_", *DETAILS)
_READ_AS: Final = {"actor": "u", "item": "v", "entity": "entities"}
OPERATIONS: Final = {
    "add": ADD,
    "remove": REMOVE,
    "remove_vertex": REMOVE_VERTEX,
    "remove_post": REMOVE_POST,
    "remove_posts": REMOVE_POSTS,
    "remove_author": REMOVE_AUTHOR,
    "remove_directed": REMOVE_DIRECTED,
    "remove_all": REMOVE_ALL,
}
FORMATS: Final = (
    *("edges", "csv", "tsv", "jsonl", "json", "parquet", "arrow", "xlsx", "konect", "mtx"),
    *("metis", "dimacs", "pajek", "adjlist", "lgl", "matrix", "graphml", "gexf", "gml"),
)

_LIMITS: Final = ("max_record_bytes", "max_id_bytes", "max_depth", "max_entities")
_DEEPEST: Final = 500  # The JSON parser recurses.
_DELIMITER_NAMES: Final = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, slots=True)
class DecodeOptions:
    """Raises `UserError` for a setting that cannot work."""

    fields: Mapping[str, str] = field(default_factory=dict)
    """Our field name to theirs: a JSON key, dotted if nested, or a column's header.

    `id` and `text` may each name several, with commas between.
    """
    ops: Mapping[str, str] = field(default_factory=dict)
    """Their operation word to ours. The empty word stands for an event that has none."""
    columns: tuple[str, ...] | None = None
    """What each column holds, from the left; `_` skips one."""

    needs_time: bool = False
    """Reject an add that has no time, and any event whose time cannot be used."""
    max_future: int | None = 24 * 3600 * SECOND
    """How many microseconds a time may lie ahead of the wall clock."""
    stamp_untimed: bool = False
    """Give the wall clock's time to events that have none."""

    max_record_bytes: int = 1 << 20
    max_id_bytes: int = 1024
    max_depth: int = 32
    max_entities: int = 256

    # Files and standard input only. None means: tell from the content.
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None

    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Read only the records in which each of these fields has one of its values."""
    posts: bool = True
    """False for a reader that keeps no posts: it rejects text, and takes `entities` as edges."""
    skip: frozenset[tuple[int, ...]] = frozenset()
    """Records to reject: (line,) or (row,) in a file, and (partition, offset) in a topic."""

    time_format: str | None = None
    """One of `TIME_FORMATS`, or a `strptime` pattern."""
    window: int | None = None
    """Its length in microseconds, by which to judge times that run backwards."""

    # Again, None means: tell from the content.
    ids: str | None = None
    """With `numbers`, `2.0` is the id `2`. With `text`, it is not."""
    missing: tuple[str, ...] | None = None
    """Words that stand for no id at all."""
    hashtags: bool | None = None
    """Whether a line that starts with `#word` is an edge, and not a comment."""

    signals: tuple[str, ...] = ()
    """Those by which a post gets `items`."""
    acts: bool = False
    """`u` is an actor and `v` an item. The fields or columns `actor` and `item` come to this."""
    one_entity: bool = False
    """`entities` is one more entity of the post `id`. The field `entity` comes to this."""

    def __post_init__(self) -> None:
        self._translate_names()
        if self.delimiter in _DELIMITER_NAMES:
            object.__setattr__(self, "delimiter", _DELIMITER_NAMES[self.delimiter])
        self._check_names()
        self._check_columns()
        self._check_limits()
        self._check_file_options()
        self._check_time_format()

    @property
    def kind(self) -> Literal["edge", "action", "post", "entities", "entity"] | None:
        """What `--field` and `--within` say that the records are."""
        if self.acts or self.one_entity:
            return "action" if self.acts else "entity"
        if "entities" in self.fields:
            return "entities"
        return (
            "edge" if self.fields.keys() & {"u", "v"} else "post" if "text" in self.fields else None
        )

    def paths(self, ours: str) -> list[str]:
        """Several fields can make up `id` or `text`."""
        theirs = self.fields.get(ours, ours)
        return [path.strip() for path in theirs.split(",")] if ours in ("id", "text") else [theirs]

    @property
    def field_paths(self) -> list[str]:
        """All that `--field` names."""
        return [path for ours in self.fields for path in self.paths(ours)]

    def as_given(self, ours: str) -> str:
        """What the user calls this field."""
        names = {"u": "actor", "v": "item"} if self.acts else {}
        return (names | ({"entities": "entity"} if self.one_entity else {})).get(ours, ours)

    def ready_for(self, fields: Mapping[str, str]) -> "DecodeOptions":
        """These options, without what would clash with these further fields."""
        is_other = not fields.keys().isdisjoint(("u", "v", "text", "entities", "entity"))
        if self.acts and is_other:
            kept = {ours: path for ours, path in self.fields.items() if ours not in ("u", "v")}
            return replace(self, fields=kept, acts=False, columns=None)
        if self.one_entity and fields.keys() - {"id", "text", "ts", "op"}:
            kept = {ours: path for ours, path in self.fields.items() if ours != "entities"}
            return replace(self, fields=kept, one_entity=False)
        return self

    def _translate_names(self) -> None:
        """An action is read as an edge is, so every format and every habit serves both."""
        named = {*self.fields, *(self.columns or ())}
        acts = self.acts or not named.isdisjoint(("actor", "item"))
        one_entity = self.one_entity or "entity" in self.fields
        if not acts and not one_entity:
            return
        if not self.posts:
            raise UserError("only `run` and a local `decompose` read actions and long tables")
        fields = {ours: path for ours, path in self.fields.items() if ours not in _READ_AS}
        fields |= {_READ_AS[ours]: path for ours, path in self.fields.items() if ours in _READ_AS}
        unfit = {"text", "entities", "entity"} if acts else {"u", "v"}
        if named & unfit:
            raise UserError(
                "these flags read a row in two ways: for actions give --field actor and item, "
                "with --within if you like; for a long table of posts, --field id and entity"
            )
        if acts and not self.columns:
            fields = {"u": "actor", "v": "item"} | fields
        changes = {
            "acts": acts,
            "one_entity": one_entity,
            "fields": {"id": "id"} | fields if one_entity else fields,
            "columns": self.columns and tuple(_READ_AS.get(name, name) for name in self.columns),
        }
        for name, value in changes.items():
            object.__setattr__(self, name, value)

    def _check_names(self) -> None:
        for ours, theirs in self.fields.items():
            if ours not in FIELDS or not theirs:
                raise UserError(
                    f"--field {ours}={theirs} maps nothing; "
                    f"write OURS=THEIRS, where OURS is one of {', '.join([*FIELDS, *_READ_AS])}"
                )
        for theirs, ours in self.ops.items():
            if ours not in OPERATIONS:
                raise UserError(
                    f"--op {theirs}={ours} names no operation; "
                    f"write THEIRS=OURS, where OURS is one of {', '.join(OPERATIONS)}"
                )
        if self.fields.get("u", "u") == self.fields.get("v", "v"):
            ends = " and ".join(map(self.as_given, "uv"))
            raise UserError(f"--field reads {ends} from the same field; name two different ones")

    def _check_columns(self) -> None:
        if self.columns is None:
            return
        named = [name for name in self.columns if name != "_"]
        needed, unfit = (
            ({"text"}, {"u", "v"}) if "text" in named else ({"u", "v"}, {"id", *DETAILS})
        )
        if not needed <= set(named) <= set(COLUMNS) - unfit or len(set(named)) < len(named):
            raise UserError(
                f"--columns {','.join(self.columns)} must name u and v once each, and may name "
                "ts and op, with _ for a column to skip, as in --columns u,v,_,ts; for posts, "
                "name text in place of u and v, as in --columns id,ts,text; "
                "for actions, write --columns actor,item,ts"
            )

    def _check_limits(self) -> None:
        for limit in _LIMITS:
            if getattr(self, limit) < 1:
                raise UserError(f"--{limit.replace('_', '-')} must be 1 or more")
        if self.max_depth > _DEEPEST:
            raise UserError(f"--max-depth must be {_DEEPEST} or less")
        if self.max_future is not None and self.max_future < 0:
            raise UserError("--max-future must not be negative")

    def _check_time_format(self) -> None:
        if (pattern := self.time_format) is None or pattern in TIME_FORMATS:
            return
        try:
            example = datetime(2001, 2, 3, tzinfo=UTC).strftime(pattern)
            is_sound = "%" in pattern and bool(datetime.strptime(example, pattern))
        except (ValueError, re.error):
            is_sound = False
        if not is_sound:
            raise UserError(
                f"--time-format {pattern} is unknown; use one of {', '.join(TIME_FORMATS)}, "
                "or a strptime pattern such as '%d.%m.%Y %H:%M'"
            )

    def _check_file_options(self) -> None:
        if self.ids not in (None, "text", "numbers"):
            raise UserError(f"--ids {self.ids} is unknown; use text or numbers")
        if self.format is not None and self.format not in FORMATS:
            raise UserError(f"--format {self.format} is unknown; use one of {', '.join(FORMATS)}")
        if self.delimiter is not None and (
            len(self.delimiter) != 1 or not self.delimiter.isascii() or self.delimiter in '"\r\n'
        ):
            raise UserError(
                f"--delimiter {self.delimiter!r} cannot separate columns; "
                "give one ASCII character such as ';', or tab, or space"
            )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise UserError(
                    f"--encoding {self.encoding} is unknown; "
                    "use a name such as utf-8, utf-16, cp1252 or shift_jis"
                ) from None
