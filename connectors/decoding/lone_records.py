"""Reads JSON records that come one at a time, as on a topic, where there is no sample to judge by.

So names alone say where an edge is, and the records are watched for what a sample would have shown.
"""

import logging
import re
from functools import lru_cache
from typing import Any, Final

import msgspec

from nucleid.connectors.decoding.changes import Key, no_key
from nucleid.connectors.decoding.json_events import JsonEvents
from nucleid.connectors.decoding.names import named_ends, paired_names, time_column
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.removal_watch import RemovalWatch
from nucleid.connectors.decoding.verbs import PLAIN_VERBS, names_operations
from nucleid.core.base.events import ACT, ADD, NO_TIME, SECOND, Events

log = logging.getLogger(__name__)

_OURS: Final = ("u", "v", "entities", "text")
_COMPACT_DATE: Final = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_YEAR_1971: Final = 365 * 86_400
_RECORDS_WITHOUT: Final = {"ts": 1, "op": 100}  # Only removals need name an operation.
_STRAGGLERS: Final = 0.01
_RECORDS_BETWEEN_TRIES: Final = 50


class _BareEdge(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """The usual record. It has no other field, so there is nothing in it to watch."""

    u: str | int
    v: str | int
    op: str | None = None
    ts: str | int | float | None = None


_BARE: Final = frozenset(_BareEdge.__struct_fields__)
_BARE_EDGE: Final = msgspec.json.Decoder(_BareEdge)


def decoded_once(record: bytes) -> bytes:
    """A producer that serialises JSON which is already text sends a string that holds it."""
    if record.startswith((b'"{\\"', b'"[{\\"')):
        try:
            return msgspec.json.decode(record, type=str).encode()
        except msgspec.DecodeError:
            pass
    return record


class LoneRecords(JsonEvents):
    def __init__(self, options: DecodeOptions) -> None:
        super().__init__(options)
        self._removals = RemovalWatch(options)
        self._may_rename = options.fields.keys().isdisjoint(_OURS)
        self._unseen = {
            ours: path
            for ours, path in options.fields.items()
            if ours in _RECORDS_WITHOUT and path != ours
        }
        self._is_unmapped = not (options.fields or options.where or options.one_entity)
        self._records_to_next_try = 0
        self._window = options.window
        self._latest, self._records, self._late = NO_TIME, 0, 0

    def decode(self, record: bytes, into: Events, fallback: int, key: Key = no_key) -> None:
        rows = len(into.ops)
        if self._is_unmapped and not self.changes.shown and (edge := self._as_bare_edge(record)):
            self._rules.append(into, edge.op, edge.u, edge.v, edge.ts, fallback)
            is_suspect = False
        else:
            JsonEvents.decode(self, record, into, fallback, key)
            # A change event has an operation of its own.
            has_words = not self.changes.shown and self._removals.words_in(record)
            is_suspect = bool(self._unseen or has_words)
        if (is_suspect or self._window) and len(into.ops) > rows:
            self._watch(record if is_suspect else b"", into, rows)

    def decode_object(self, theirs: dict[str, Any], into: Events, fallback: int, key: Key) -> None:
        rows = len(into.ops)
        u, v = theirs.get("u"), theirs.get("v")
        is_bare = self._is_unmapped and u is not None and v is not None and theirs.keys() <= _BARE
        if is_bare:
            self._rules.append(into, theirs.get("op"), u, v, theirs.get("ts"), fallback)
        else:
            super().decode_object(theirs, into, fallback, key)
            # A change event has an operation of its own.
            may_remove = not self.changes.shown and _operation_keys(tuple(theirs))
            is_bare = not (self._unseen or may_remove)
        if (not is_bare or self._window) and len(into.ops) > rows:
            self._watch(b"" if is_bare else msgspec.json.encode(theirs, enc_hook=repr), into, rows)

    def _as_bare_edge(self, record: bytes) -> _BareEdge | None:
        """A failed try costs more than it could save, so it is not soon made again."""
        if self._records_to_next_try:
            self._records_to_next_try -= 1
            return None
        try:
            return _BARE_EDGE.decode(record)
        except (ValueError, RecursionError, msgspec.DecodeError):
            self._records_to_next_try = _RECORDS_BETWEEN_TRIES
            return None

    def _mapped(self, theirs: dict[str, Any]) -> Any:
        if self._may_rename and theirs.keys().isdisjoint(_OURS):
            theirs = _in_our_names(theirs)
        return super()._mapped(theirs)

    def _watch(self, record: bytes, into: Events, first: int) -> None:
        self._records += 1
        if record and set(into.ops[first:]) <= {ADD, ACT}:
            self._removals.check(record)
        for ours, path in list(self._unseen.items()) if self._unseen else ():
            self._look_for(ours, path, record)
        if self._window and (moment := into.times[-1]) != NO_TIME:
            self._follow(moment, self._window)

    def _look_for(self, ours: str, path: str, record: bytes) -> None:
        names = [step for step in path.split(".") if not step.isdecimal()] or [path]
        if f'{names[-1]}"'.encode(errors="replace") in record:
            del self._unseen[ours]
        elif self._records >= _RECORDS_WITHOUT[ours]:
            del self._unseen[ours]
            log.warning("no record so far has the field %r, which --field %s names", path, ours)

    def _follow(self, moment: int, window: int) -> None:
        is_first = self._latest == NO_TIME and not self._options.time_format
        if is_first and _COMPACT_DATE.fullmatch(seconds := str(moment // SECOND)):
            log.warning(
                "the time %s is read as seconds, in 1970; for a date, give --time-format compact",
                seconds,
            )
        self._latest = max(self._latest, moment)
        self._late += moment <= self._latest - window
        if self._late > _STRAGGLERS * self._records:
            self._window = None
            log.warning(
                "times run backwards: %s of %s records were older than the window when they came; "
                "check --field ts and --time-format",
                *(f"{count:,}" for count in (self._late, self._records)),
            )


def _in_our_names(theirs: dict[str, Any]) -> dict[str, Any]:
    keys = tuple(theirs)
    if not (ends := _ends(keys)):
        return theirs
    ours = {"u": theirs[ends[0]], "v": theirs[ends[1]]}
    if (key := _time_key(keys)) and _is_a_moment(theirs[key]):
        ours["ts"] = theirs[key]
    for key in _operation_keys(keys):
        if str(theirs[key]).lower() in PLAIN_VERBS:
            ours["op"] = theirs[key]
    return ours | theirs


def _is_a_moment(value: object) -> bool:
    """Unlike a duration, such as a `response_time` of 120."""
    return not isinstance(value, int | float) or value > _YEAR_1971 or _is_compact(value)


def _is_compact(value: object) -> bool:
    return _COMPACT_DATE.fullmatch(str(value)) is not None


@lru_cache(maxsize=64)
def _ends(keys: tuple[str, ...]) -> tuple[str, str] | None:
    pairs = [named] if (named := named_ends(keys, DecodeOptions())) else paired_names(keys)
    return (keys[pairs[0][0]], keys[pairs[0][1]]) if len(pairs) == 1 else None


@lru_cache(maxsize=64)
def _time_key(keys: tuple[str, ...]) -> str | None:
    """One such as `created_at` is surer than one such as `response_time`."""
    surer = [key if re.search(r"(?i)creat|stamp|^(time|date)$", key) else "" for key in keys]
    place = time_column(surer) if any(surer) else time_column(keys)
    return None if place is None else keys[place]


@lru_cache(maxsize=64)
def _operation_keys(keys: tuple[str, ...]) -> list[str]:
    return list(filter(names_operations, keys))
