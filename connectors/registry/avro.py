"""Reads Avro with fastavro, into the values that the same record would have in JSON."""

from base64 import b64encode
from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import Any
from uuid import UUID

import msgspec
from fastavro import parse_schema, schemaless_reader

from nucleid.connectors.registry.avro_code import Part, reader_of
from nucleid.connectors.registry.client import Schema
from nucleid.connectors.registry.framing import Read


def reader_for(schema: Schema) -> Read:
    survey, named = _SchemaWalk(), dict[str, Any]()
    for text in (*schema.imports.values(), schema.text):
        parsed = parse_schema(survey.simplified(msgspec.json.decode(text)), named)
    # Only a record keeps the named types with it. Its one field takes no bytes of its own.
    holder: Any = parse_schema({"type": "record", "name": "nucleid.Part", "fields": []}, named)

    def other(part: Any) -> Part:
        held = holder | {"fields": [{"name": "part", "type": part}]}

        def read_part(data: bytes, at: int) -> tuple[Any, int]:
            (stream := BytesIO(data)).seek(at)
            return survey.plain(schemaless_reader(stream, held)["part"]), stream.tell()

        return read_part

    read_value = reader_of(parsed, named, other)

    def read(data: bytes) -> Any:
        value, end = read_value(data)
        if end != len(data):
            raise ValueError("it is cut short" if end > len(data) else "bytes are left over")
        return value

    return read


class _SchemaWalk:
    """Notes what it takes to make a schema's values plain, where JSON has no type for them."""

    def __init__(self) -> None:
        self._aliases: dict[str, list[str]] = {}
        self._has_binary_uuids = False

    def simplified(self, schema: Any) -> Any:
        """Times stay numbers. That is quicker, and a year beyond 9999 in some other column would
        otherwise fail the record. Defaults go: they are for readers with another schema.
        """
        if isinstance(schema, list):
            return list(map(self.simplified, schema))
        if not isinstance(schema, dict):
            return schema
        logical = schema.pop("logicalType", None)
        if logical in ("decimal", "date"):
            schema["logicalType"] = logical
        self._has_binary_uuids |= logical == "uuid" and schema["type"] == "fixed"
        for field in schema.get("fields", ()):
            field.pop("default", None)
            if field.get("aliases"):
                self._aliases.setdefault(field["name"], []).extend(field["aliases"])
        for part in schema.keys() & {"type", "items", "values", "fields"}:
            schema[part] = self.simplified(schema[part])
        return schema

    def plain(self, value: Any) -> Any:
        kind = type(value)
        if kind is dict:
            for name, each in list(value.items()):
                if each is not None and type(each) not in (str, int):
                    value[name] = each = self.plain(each)
                for former_name in self._aliases.get(name, ()):
                    value.setdefault(former_name, each)
        elif kind is list:
            return list(map(self.plain, value))
        elif kind is bytes:
            is_uuid = self._has_binary_uuids and len(value) == 16
            return str(UUID(bytes=value)) if is_uuid else b64encode(value).decode()
        elif kind is Decimal:
            return int(value) if value == int(value) else str(value)
        elif kind is date:
            return value.isoformat()
        return value
