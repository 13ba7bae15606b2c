"""Reads Protobuf with Google's library, into the values that the same record would have in JSON.

The data starts with the path to its message type within the schema's file: a count and that many
indexes, as zigzag varints. A count of 0 stands for the first message.
"""

import binascii
import subprocess
import sys
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

from nucleid.connectors.registry.client import Schema
from nucleid.connectors.registry.framing import Read

_MAIN: Final = "nucleid-main.proto"
_FIELD: Final = descriptor_pb2.FieldDescriptorProto


def reader_for(schema: Schema) -> Read:
    sources, pool = {**schema.imports, _MAIN: schema.text}, descriptor_pool.DescriptorPool()
    try:
        protos = {name: _parsed(name, text) for name, text in sources.items()}
    except (binascii.Error, ValueError):  # Some registries give only the text of a .proto file.
        protos = _compiled(sources)
    _add(_MAIN, protos, pool, set())
    main, classes = protos[_MAIN], dict[tuple[int, ...], Any]()

    def read(data: bytes) -> Any:
        path, start = _message_path(data)
        if path not in classes:
            names, choices = [main.package], main.message_type
            for index in path:
                names.append(choices[index].name)
                choices = choices[index].nested_type
            found = pool.FindMessageTypeByName(".".join(filter(None, names)))
            classes[path] = message_factory.GetMessageClass(found)
        return _plain(classes[path].FromString(data[start:]))

    return read


def _parsed(name: str, text: str) -> Any:
    proto = descriptor_pb2.FileDescriptorProto.FromString(b64decode(text, validate=True))
    proto.name = name
    return proto


def _compiled(sources: dict[str, str]) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        for name, text in sources.items():
            if not (path := Path(folder, name).resolve()).is_relative_to(Path(folder).resolve()):
                raise ValueError(f"it imports {name}, which is no relative path")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{folder}"]
        command += [f"-I{files('grpc_tools') / '_proto'}", "--include_imports"]
        command += [f"-o{folder}/.set", _MAIN]
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            raise ValueError(done.stderr)
        found = descriptor_pb2.FileDescriptorSet.FromString(Path(folder, ".set").read_bytes())
    return {proto.name: proto for proto in found.file}


def _add(name: str, protos: dict[str, Any], pool: Any, added: set[str]) -> bool:
    """Add a file after those that it imports. Returns whether it could be found."""
    if name in added:
        return True
    if (proto := protos.get(name) or _well_known(name)) is None:
        return False
    added.add(name)
    imports = list(proto.dependency)
    found = [each for each in imports if _add(each, protos, pool, added)]
    if found != imports:
        # Registries do not serve Confluent's or Google's common files, which hold options and
        # types such as Decimal and Money. No id or time is of those, so they can stay bytes.
        proto.dependency[:], proto.public_dependency[:] = found, []
        for field in _fields_in(proto.message_type):
            if field.type_name.lstrip(".").startswith(("confluent.", "google.type.")):
                field.type = (
                    _FIELD.TYPE_INT32 if field.type == _FIELD.TYPE_ENUM else _FIELD.TYPE_BYTES
                )
                field.ClearField("type_name")
    pool.Add(proto)
    return True


def _well_known(name: str) -> Any:
    stem = name.removeprefix("google/protobuf/").removesuffix(".proto")
    with suppress(ImportError):
        if stem.isidentifier() and name.startswith("google/protobuf/"):
            content = import_module(f"google.protobuf.{stem}_pb2").DESCRIPTOR.serialized_pb
            return descriptor_pb2.FileDescriptorProto.FromString(content)
    return None


def _fields_in(messages: Any) -> Iterator[Any]:
    for message in messages:
        yield from message.field
        yield from _fields_in(message.nested_type)


def _message_path(data: bytes) -> tuple[tuple[int, ...], int]:
    """Also returns where the message starts."""
    if data[0] == 0:
        return (0,), 1
    numbers: list[int] = []
    number = shift = 0
    for at, byte in enumerate(data, start=1):
        number, shift = number | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            numbers.append(number >> 1)
            if len(numbers) > numbers[0]:
                return tuple(numbers[1:]), at
            number = shift = 0
        elif shift > 28:
            break
    raise ValueError("the path to its message type is damaged")


def _plain(message: Any) -> Any:
    """Unlike Protobuf's own JSON, this keeps a field that holds its default: 0 can be an id."""
    kind = message.DESCRIPTOR
    if kind.file.name == "google/protobuf/wrappers.proto":
        return _value(kind.fields[0], message.value)
    if kind.full_name == "google.protobuf.Timestamp":
        return message.seconds * 10**6 + message.nanos // 1000
    if kind.file.name == "google/protobuf/struct.proto":
        return json_format.MessageToDict(message)
    row: dict[str, Any] = {}
    for field in kind.fields:
        name, value = field.name, getattr(message, field.name)
        if field.has_presence:
            row[name] = _value(field, value) if message.HasField(name) else None
        elif isinstance(value, str | int | float | bytes):
            row[name] = _value(field, value)
        elif field.message_type and field.message_type.GetOptions().map_entry:
            of_values = field.message_type.fields_by_name["value"]
            row[name] = {str(key): _value(of_values, value[key]) for key in value}
        else:
            row[name] = [_value(field, each) for each in value] or None
    return row


def _value(field: Any, value: Any) -> Any:
    if field.message_type:
        return _plain(value)
    if field.enum_type and (word := field.enum_type.values_by_number.get(value)):
        return word.name
    return b64encode(value).decode() if type(value) is bytes else value
