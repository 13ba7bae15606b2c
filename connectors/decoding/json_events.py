"""Reads events from JSON. It knows other people's field names as well as ours, so that most streams
need no settings.
"""

from itertools import accumulate, combinations
from operator import attrgetter
from typing import Any, Final

import msgspec

from nucleid.connectors.decoding.action_rules import ActionRules
from nucleid.connectors.decoding.changes import ChangeDecoder, Key, no_key
from nucleid.connectors.decoding.debezium import Change, change_in, is_wrapped
from nucleid.connectors.decoding.event_rules import EventRules, RecordError, shown
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.paths import dig
from nucleid.connectors.decoding.post_rules import PostRules, matches
from nucleid.core.base.events import ADD, NO_TIME, REMOVE_POST, Events

_NO_TIME_FIELD: Final = 'the event has no time; add "ts", or name its field with --field ts=NAME'
_FEWEST_WORTH_COLUMNS: Final = 16
_OBJECTS: Final = msgspec.json.Decoder(dict[str, Any] | list[dict[str, Any]])

_NOT_STRUCTURE: Final = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_STEPS: Final = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


class MalformedJSON(RecordError):
    """The bytes are not one JSON value."""


class _Event(msgspec.Struct, gc=False):
    """Values stay untyped here, so that `EventRules` can say what is wrong with one."""

    op: Any = None
    u: Any = None
    v: Any = None
    ts: Any = None
    entities: Any = None
    text: Any = None
    id: Any = None
    actor: Any = None
    item: Any = None
    entity: Any = None
    flat_op: Any = msgspec.field(default=None, name="__op")
    flat_deleted: Any = msgspec.field(default=None, name="__deleted")

    @property
    def is_plain(self) -> bool:
        """Otherwise it may be a change event, and its other fields are needed."""
        is_ours = self.u is not None or self.entities is not None or self.text is not None
        is_ours = is_ours or self.actor is not None or self.entity is not None
        return is_ours and self.flat_op is None and self.flat_deleted is None


class _Parts(list[Any]):
    """The values of the several fields that make up an id or a text."""


_PASSED_OVER: Final = _Event()
_EVENTS: Final = msgspec.json.Decoder(_Event | list[_Event])
_IS_PLAIN: Final = attrgetter("is_plain")


class JsonEvents:
    def __init__(self, options: DecodeOptions) -> None:
        self._options = options
        self._rules = EventRules(options, _NO_TIME_FIELD)
        self._posts = PostRules(options, self._rules)
        self._actions = ActionRules(options, _NO_TIME_FIELD)
        of_rows = self._actions if options.acts else self._rules
        self.changes = ChangeDecoder(options, of_rows, self._posts, self._append_row_as_post)
        fields = options.fields
        self._paths = [fields.get(name, name) for name in ("op", "u", "v", "ts", "entities")]
        self._text_paths, self._id_paths = options.paths("text"), options.paths("id")
        has_our_names = options.acts and fields == {"u": "actor", "v": "item"}
        self._is_mapped = bool((fields and not has_our_names) or options.where)
        paths = (*fields.values(), *options.where)
        self._sees_wrapper = any(path.startswith(("payload.", "schema.")) for path in paths)
        # Whoever maps Debezium's own marker has said what each of its values means.
        self._maps_marker = fields.get("op", "").endswith(("__op", "__deleted")) and options.ops

    def decode(self, record: bytes, into: Events, fallback: int, key: Key = no_key) -> None:
        """Append the events of one JSON object or array, or none of them."""
        if len(record) > 2 * self._options.max_depth and self._is_too_deep(record):
            raise RecordError(f"the JSON nests deeper than {self._options.max_depth} (--max-depth)")
        try:
            parsed = self._parse(record)
        except msgspec.ValidationError as fault:
            if self.changes.shown and record == b"null":
                return  # A tombstone, as a console consumer prints it.
            raise RecordError(f"not an event object or an array of them: {fault}") from None
        except RecordError:
            raise
        except (ValueError, RecursionError, msgspec.DecodeError) as fault:
            raise MalformedJSON(f"not valid JSON: {fault}") from None
        if type(parsed) is list:
            into.extend(self._several(parsed, fallback))
        else:
            self._append(parsed, into, fallback, key)

    def decode_object(self, theirs: dict[str, Any], into: Events, fallback: int, key: Key) -> None:
        """The same for an object that came in another encoding."""
        self._append(self._read(theirs), into, fallback, key)

    def decode_lines(self, lines: list[bytes]) -> Events | None:
        """One event for each line, or None unless each is an object that holds one good edge."""
        try:
            first = self._parse(lines[0])
            if getattr(first, "u", None) is None and not self._is_action(first):
                return None  # Posts are spared one parse.
            parsed = list(map(self._parse if self._is_mapped else _EVENTS.decode, lines))
        except (ValueError, RecursionError, msgspec.DecodeError):
            return None
        if self._is_too_deep(b"".join(lines)):
            return None
        return self._by_columns(parsed, NO_TIME)

    def limit_expansion(self, of_one_record: Events) -> None:
        """Many `entities` events in one short record could otherwise fill the memory."""
        most = max(self._options.max_record_bytes, self._options.max_entities**2)
        if len(of_one_record) > most:
            raise RecordError(f"expands to more than {most} edges; send fewer events in a record")

    def _is_too_deep(self, text: bytes) -> bool:
        if text.count(b"{") + text.count(b"[") <= self._options.max_depth:
            return False
        if b"\\" in text:
            text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
        marks = text.translate(_DEPTH_STEPS, _NOT_STRUCTURE).replace(b'""', b"")
        outside_strings = b"".join(marks.split(b'"')[::2])
        depths = accumulate(memoryview(outside_strings).cast("b"))
        return max(depths, default=0) > self._options.max_depth

    def _several(self, parsed: list[Any], fallback: int) -> Events:
        if len(parsed) >= _FEWEST_WORTH_COLUMNS and (events := self._by_columns(parsed, fallback)):
            return events
        events = Events()
        for number, event in enumerate(parsed, start=1):
            try:
                self._append(event, events, fallback)
                self.limit_expansion(events)
            except RecordError as fault:
                raise RecordError(f"event {number} of the array: {fault}") from None
        return events

    def _by_columns(self, parsed: list[Any], fallback: int) -> Events | None:
        if set(map(type, parsed)) != {_Event} or [
            event
            for event in parsed
            if event.entities is not None or event.flat_op or event.flat_deleted is not None
        ]:
            return None
        if self._is_action(parsed[0]) and all(map(self._is_action, parsed)):
            rules: EventRules = self._actions
            us, vs = [event.actor for event in parsed], [event.item for event in parsed]
        elif self._options.acts:
            return None
        else:
            rules = self._rules
            us, vs = [event.u for event in parsed], [event.v for event in parsed]
        return rules.events(
            [event.op for event in parsed],
            us,
            vs,
            [event.ts for event in parsed],
            fallback,
        )

    def _append(self, event: Any, into: Events, fallback: int, key: Key = no_key) -> None:
        if type(event) is not _Event:
            self._append_change(event, into, fallback, key)
        elif event is _PASSED_OVER:
            into.passed_over += 1
        elif self._is_action(event):
            self._actions.append(into, event.op, event.actor, event.item, event.ts, fallback)
        elif self._is_one_entity(event):
            id, text = _parts(event.id), _parts(event.text)
            self._posts.append_entity(into, event.op, event.entity, id, text, event.ts, fallback)
        elif event.u is None and event.v is None and self._is_about_text(event):
            id, text = _parts(event.id), _parts(event.text)
            self._posts.append(into, event.op, id, text, event.ts, fallback)
        elif event.entities is None:
            self._rules.append(into, event.op, event.u, event.v, event.ts, fallback)
        else:
            self._append_entities(event, into, fallback)

    def _is_action(self, event: Any) -> bool:
        """Unless the flags ask for actions, a record that can be anything else is none."""
        if type(event) is not _Event or event is _PASSED_OVER:
            return False
        is_other = event.u is not None or event.entities is not None or event.text is not None
        if not self._options.acts:
            return not is_other and event.actor is not None and event.item is not None
        if event.actor is not None or event.item is not None:
            return True
        return not is_other and event.op is None and event.entity is None

    def _is_one_entity(self, event: _Event) -> bool:
        if event.u is not None or event.entities is not None:
            return False
        is_bare_row = event.entity is not None and event.id is not None and event.text is None
        return self._options.one_entity or is_bare_row

    def _is_about_text(self, event: _Event) -> bool:
        if event.op is not None and self._rules.op(event.op) == REMOVE_POST:
            return True
        if event.text is None:
            return event.entities is None and "text" in self._options.fields
        return not isinstance(event.entities, list)  # Twitter has an object of that name.

    def _append_entities(self, event: _Event, into: Events, fallback: int) -> None:
        if event.u is not None or event.v is not None:
            raise RecordError("an event holds either entities, or u and v, but this has both")
        if event.op is not None and self._rules.op(event.op) != ADD:
            raise RecordError("entities can only be added; remove edges or vertices one by one")
        if not isinstance(event.entities, list):
            raise RecordError(f"entities is {shown(event.entities)}, not an array of ids")
        if None in event.entities:
            raise RecordError("an entity is null, but an id is text or a whole number")
        ids = dict.fromkeys(self._rules.id(entity, "an entity") for entity in event.entities)
        if len(ids) > self._options.max_entities:
            raise RecordError(
                f"{len(ids)} entities are more than {self._options.max_entities} (--max-entities)"
            )
        time = self._rules.time(event.ts, ADD, fallback)
        if self._options.posts:
            post = self._posts.of_entities(_parts(event.id), _parts(event.text), ids, time)
            into.append_post(post)
        else:
            for u, v in combinations(ids, 2):
                into.append(ADD, u, v, time)

    def _append_change(self, change: Change | None, into: Events, fallback: int, key: Key) -> None:
        if change is None:
            return
        rows = len(into.ops)
        try:
            self.changes.append(change, into, fallback, key)
        except RecordError:
            into.drop_from(rows)
            raise

    def _append_row_as_post(
        self, into: Events, entities: Any, id: list[Any], text: list[Any], ts: Any, fallback: int
    ) -> None:
        if self._options.one_entity:
            self._posts.append_entity(into, None, entities, id, text, ts, fallback)
            return
        words = _Parts(text) if entities is None or any(text) else None
        self._append(_Event(ts=ts, entities=entities, text=words, id=_Parts(id)), into, fallback)

    def _parse(self, record: bytes) -> Any:
        """What `_read` gives, or a list of such. Our own events need no dictionary."""
        if not self._is_mapped and not self.changes.shown:
            ours: Any = _EVENTS.decode(record)
            if type(ours) is _Event and ours.u and ours.flat_op is ours.flat_deleted is None:
                return ours  # The usual case, without the cost of a call.
            if all(map(_IS_PLAIN, ours)) if isinstance(ours, list) else ours.is_plain:
                return ours
        parsed = _OBJECTS.decode(record)
        return list(map(self._read, parsed)) if isinstance(parsed, list) else self._read(parsed)

    def _read(self, theirs: dict[str, Any]) -> _Event | Change | None:
        """None for a tombstone inside Kafka Connect's wrapper."""
        inner = theirs["payload"] if is_wrapped(theirs) else theirs
        if type(inner) is not dict:
            return None if inner is None else self._mapped(theirs)
        if not self._maps_marker and (change := change_in(inner)):
            return change
        return self._mapped(theirs if self._sees_wrapper else inner)

    def _mapped(self, theirs: dict[str, Any]) -> _Event:
        fields = self._options.fields
        for path, wanted in self._options.where.items():
            if not matches(dig(theirs, path), wanted):
                return _PASSED_OVER
        event = _Event(*[dig(theirs, path) for path in self._paths])
        if self._options.acts:
            event.actor, event.item = event.u, event.v
            event.u, event.v = theirs.get("u"), theirs.get("v")
        elif fields.keys().isdisjoint(("u", "v", "text", "entities")):
            event.actor, event.item, event.entity = map(theirs.get, ("actor", "item", "entity"))
        # Their records may use a name of ours for something else: a mapped field wins.
        if "entities" in fields:
            if event.entities is not None:
                event.u = event.v = None
        elif "text" in fields and "u" not in fields and "v" not in fields:
            event.u = event.v = event.entities = None
        elif event.u is not None:
            event.entities = None
        if event.u is None:
            event.text = _dig_parts(theirs, self._text_paths)
            event.id = _dig_parts(theirs, self._id_paths)
        if self._options.one_entity:
            event.entity, event.entities = event.entities, None
        return event


def _parts(value: Any) -> list[Any]:
    return value if type(value) is _Parts else [value]


def _dig_parts(theirs: dict[str, Any], paths: list[str]) -> _Parts | None:
    parts = _Parts(dig(theirs, path) for path in paths)
    return None if parts.count(None) == len(parts) else parts
