"""Recognises Debezium's change events, and gives every form of them one shape.

    {"op": "u", "before": ROW, "after": ROW, "source": {...}}      the envelope
    {...ROW, "__op": "d"}   or   {...ROW, "__deleted": "true"}     flattened

Kafka Connect may wrap either, or a key, as {"schema": ..., "payload": ...}.
"""

import re
from base64 import b64decode
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, Final

import msgspec

from nucleid.connectors.reader.faults import RecordError, shown
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.paths import dig
from nucleid.connectors.reader.platforms import Object
from nucleid.connectors.reader.rows.objects import NOT_JSON

_OPS: Final = ("c", "r", "u", "d", "t", "m")
_PLACE_OF_THE_ROW: Final = re.compile(r"^(payload\.)?((after|before)\.)?")
_TYPE_IN_A_PATH: Final = re.compile(r"(\.\$(oid|uuid|date|number\w+))+$")
_MAY_HIDE_A_VALUE: Final = frozenset((dict, float))
_DECIMAL: Final = "org.apache.kafka.connect.data.Decimal"
_DATES: Final = ("io.debezium.time.Date", "org.apache.kafka.connect.data.Date")
DAY_NUMBER: Final = re.compile(r"[1-7]\d{4}")
"""A DATE from 1997 on, where no schema says that it is one."""

RecordKey = Callable[[], Object | None]
"""Gives the columns of the record's key. It is called only when they matter."""


def no_key() -> None:
    """A line of a file has none."""


class Change(msgspec.Struct, gc=False):
    op: str
    """Debezium's letter: create, read by a snapshot, update, delete, truncate or message."""
    before: Object | None
    after: Object | None
    whole: Object
    """The event as it came, less any wrapper."""
    ts: Any
    announces_deletes: bool
    """Whether a stream of such events has one for each delete, before its tombstone."""
    is_typed: bool = False
    """A schema has told numbers from text."""

    @property
    def connector(self) -> object:
        source = self.whole.get("source")
        return source.get("connector") if type(source) is dict else None


def unwrapped(value: Any) -> Any:
    if type(value) is dict and len(value) == 2 and "payload" in value and "schema" in value:
        return _typed(value["payload"], value["schema"])
    return value


def change_in(value: Object, is_typed: bool) -> Change | None:
    """None unless the object is a change event."""
    if (op := value.get("op")) in _OPS and "u" not in value:
        before, after, source = value.get("before"), value.get("after"), value.get("source")
        if type(source) is dict and ("after" in value or "connector" in source):
            # A snapshot by some connectors has 0 for the database's time.
            ts = source.get("ts_ms") or value.get("ts_ms")
            return Change(op, _row(before), _row(after), value, ts or None, True, is_typed)
        if type(before) is dict or type(after) is dict:
            return Change(
                op, _row(before), _row(after), value, value.get("ts_ms") or None, True, is_typed
            )
    return _flattened(plain(value), is_typed) if "__op" in value or "__deleted" in value else None


def maps_marker(options: DecodeOptions) -> bool:
    """Whoever maps Debezium's own marker has said what each value means, so rows are plain ones."""
    return options.fields.get("op", "").endswith(("__op", "__deleted")) and bool(options.ops)


def for_columns(options: DecodeOptions) -> DecodeOptions:
    """`after.follower_id` names the same column as `follower_id`."""

    def column(path: str) -> str:
        return _TYPE_IN_A_PATH.sub("", _PLACE_OF_THE_ROW.sub("", path))

    fields = {role: ",".join(map(column, options.paths(role))) for role in options.fields}
    if fields.get("op") in ("op", "__op", "__deleted"):  # The change says that already.
        del fields["op"]
    where = {column(path): wanted for path, wanted in options.where.items()}
    return replace(options, fields=fields, where=where)


def plain(value: Any) -> Any:
    """Without the forms that MongoDB gives to ids, numbers and dates, and NUMERIC to numbers."""
    if type(value) is not dict:
        return (
            int(value) if type(value) is float and value.is_integer() and value < 2**53 else value
        )
    if len(value) == 1 and _TYPE_IN_A_PATH.fullmatch(f".{(form := next(iter(value)))}"):
        inner = plain(value[form])
        is_whole = form.startswith("$number") and re.fullmatch(r"-?\d{1,20}", str(inner))
        return int(inner) if is_whole else inner
    if len(value) == 2 and value.keys() == {"scale", "value"}:
        return decimal_of(value["value"], value["scale"])
    if _MAY_HIDE_A_VALUE.isdisjoint(map(type, value.values())):
        return value
    return {key: plain(each) for key, each in value.items()}


def decimal_of(encoded: Any, scale: Any) -> Any:
    """Kafka Connect writes the digits as one big-endian integer, in Base64."""
    with suppress(ValueError, TypeError, ArithmeticError):
        digits, places = int.from_bytes(b64decode(encoded, validate=True), signed=True), int(scale)
        if abs(places) < 100:
            number = Decimal(f"{digits}e{-places}")
            return int(number) if number == int(number) else str(number)
    return encoded


def _typed(value: Any, schema: Any) -> Any:
    name = dig(schema, "name")
    if type(value) is dict and type(fields := dig(schema, "fields")) is list:
        named = (each for each in fields if type(each) is dict and each.keys() & {"name", "fields"})
        found = ((key, each) for each in named if (key := str(each.get("field"))) in value)
        return value | {key: _typed(value[key], each) for key, each in found}
    if name in _DATES and type(value) is int and 0 <= value < 10**6:
        return str(date(1970, 1, 1) + timedelta(value))
    return decimal_of(value, dig(schema, "parameters.scale") or 0) if name == _DECIMAL else value


def _flattened(row: Object, is_typed: bool) -> Change:
    op, deleted = row.get("__op"), str(row.get("__deleted")).lower()
    if deleted not in ("true", "false", "none"):
        raise RecordError(f"__deleted is {shown(row['__deleted'])}, not true or false")
    if op is not None and op not in _OPS:
        raise RecordError(f"__op is {shown(op)}, not one of Debezium's: {', '.join(_OPS)}")
    ts = row.get("__source_ts_ms") or row.get("__ts_ms") or None
    if deleted == "true" or op == "d":
        return Change("d", row, None, row, ts, True, is_typed)
    return Change(op or "c", None, row, row, ts, deleted == "false", is_typed)


def _row(value: Any) -> Object | None:
    if value is None:
        return None
    try:  # MongoDB's connector sends a document as JSON inside a string.
        is_row = type(value) is dict
        row: Object = plain(value if is_row else msgspec.json.decode(value, type=Object))
    except (TypeError, *NOT_JSON):
        raise RecordError(f"a change event holds {shown(value)} in place of a row") from None
    return row


def key_of(change: Change, key: Object | None) -> Object:
    """MongoDB's holds the document's `_id` as JSON inside a string."""
    if key and change.connector == "mongodb" and key.keys() == {"id"}:
        with suppress(TypeError, *NOT_JSON):
            return key | {"_id": plain(msgspec.json.decode(key["id"]))}
    return key or {}
