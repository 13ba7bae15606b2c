"""Reads Confluent's wire format: a byte for the version, the id of a schema, and then the data.

    0 | id, 4 bytes | data          1 | GUID, 16 bytes | data

Each record is read with the schema that wrote it, so a topic may hold any mix of versions.
"""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, Final
from uuid import UUID

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.faults import RecordError, shown
from nucleid.connectors.registry.client import RegistryClient, Schema
from nucleid.connectors.registry.options import FLAG, RegistryOptions

Read = Callable[[bytes], Any]
"""Gives what JSON would: dictionaries, lists, text and numbers. JSON itself stays bytes."""

FRAMED_STARTS: Final = (b"\0", b"\1")

_PREFIX_BYTES: Final = (5, 17)
_MODULES: Final = {"AVRO": "avro", "PROTOBUF": "protobuf"}
_SECONDS_TO_STAY_UNKNOWN: Final = 1.0


class FramedRecords:
    def __init__(self, options: RegistryOptions | None) -> None:
        self._client = RegistryClient(options) if options else None
        self._readers: dict[tuple[bytes, str], Read] = {}
        """By subject too, since each context of a registry numbers its schemas afresh."""
        self._unknown: tuple[bytes, float] = b"", 0.0
        """The last prefix that named no schema, and until when to believe that."""

    @property
    def has_answered(self) -> bool:
        return self._client is not None and self._client.has_answered

    def read(self, record: bytes, subject: str = "") -> Any:
        """Raises `RecordError` for a fault of the record, and `UserError` for any other."""
        prefix = record[: _PREFIX_BYTES[record[0]]]
        read = self._readers.get((prefix, subject)) or self._reader(prefix, subject)
        try:
            return read(record[len(prefix) :])
        except Exception as fault:  # Each library has several kinds for damaged data.
            cause = f"{type(fault).__name__} {shown(str(fault))}"
            raise RecordError(f"it does not fit its schema, {_id(prefix)}: {cause}") from None

    def _reader(self, prefix: bytes, subject: str) -> Read:
        if len(prefix) < _PREFIX_BYTES[prefix[0]]:
            raise RecordError("it is binary, and too short to name a schema in a registry")
        if self._client is None:
            raise RecordError(
                f"it looks like Avro, Protobuf or JSON Schema with the schema id {_id(prefix)}; "
                f"give the registry's address with {FLAG} URL"
            )
        if prefix != self._unknown[0] or time.monotonic() > self._unknown[1]:
            if schema := self._client.schema(
                f"{'guids' if prefix[0] else 'ids'}/{_id(prefix)}", subject
            ):
                self._readers[prefix, subject] = read = _compiled(schema, _id(prefix))
                return read
            self._unknown = prefix, time.monotonic() + _SECONDS_TO_STAY_UNKNOWN
        raise RecordError(
            f"the registry has no schema {_id(prefix)}; check that {FLAG} is this topic's registry"
        )


def _id(prefix: bytes) -> str:
    return str(UUID(bytes=prefix[1:]) if prefix[0] else int.from_bytes(prefix[1:]))


def _compiled(schema: Schema, id: str) -> Read:
    """A schema that cannot be used stops the run: all its records would be lost otherwise."""
    if schema.kind == "JSON":
        return bytes
    try:
        read: Read = import_module(f"{__package__}.{_MODULES[schema.kind]}").reader_for(schema)
    except ImportError:
        raise UserError(
            f"this topic holds {schema.kind.title()}: run pip install 'nucleid[registry]'"
        ) from None
    except Exception as fault:
        raise UserError(
            f"cannot use schema {id}, of type {schema.kind} ({str(fault)[:200]!r}): mend it in the "
            "registry, or pass over its records with --skip-record"
        ) from None
    return read
