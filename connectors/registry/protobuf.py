"""Reads Protobuf with Google's library, into the values that the same record would have in JSON.

The data starts with the path to its message type within the schema's file: a count and that many
indexes, as zigzag varints. A count of 0 stands for the first message.
"""

import binascii
import subprocess
import sys
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

from nucleid.connectors.registry.client import Schema
from nucleid.connectors.registry.framing import Read

Convert = Callable[[Any], Any]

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
    return _converter(message.DESCRIPTOR)(message)


@lru_cache(maxsize=4096)
def _converter(kind: Any) -> Convert:
    """Unlike Protobuf's own JSON, this keeps a field that holds its default: 0 can be an id."""
    if kind.file.name == "google/protobuf/wrappers.proto":
        inner = _of_one(kind.fields[0]) or _same
        return lambda message: inner(message.value)
    if kind.full_name == "google.protobuf.Timestamp":
        return lambda message: message.seconds * 10**6 + message.nanos // 1000
    if kind.file.name == "google/protobuf/struct.proto":
        return lambda message: json_format.MessageToDict(message)
    blank = message_factory.GetMessageClass(kind)()
    fields = {field: (field.name, _of_field(field, blank)) for field in kind.fields}
    unset = {
        name: None if field.has_presence else (convert or _same)(getattr(blank, name))
        for field, (name, convert) in fields.items()
    }

    def convert_message(message: Any) -> dict[str, Any]:
        row = unset.copy()
        for field, value in message.ListFields():
            name, convert = fields.get(field) or (field.full_name, _of_one(field))
            row[name] = convert(value) if convert else value
        return row

    return convert_message


def _of_field(field: Any, blank: Any) -> Convert | None:
    """None for a value that is plain as it is."""
    if field.has_presence or isinstance(getattr(blank, field.name), str | int | float | bytes):
        return _of_one(field)
    if field.message_type and field.message_type.GetOptions().map_entry:
        inner = _of_one(field.message_type.fields_by_name["value"]) or _same
        return lambda entries: {str(key): inner(entries[key]) for key in entries}
    each = _of_one(field) or _same
    return lambda values: list(map(each, values)) or None


def _of_one(field: Any) -> Convert | None:
    if field.message_type:
        return _plain
    if field.enum_type:
        words = {value.number: value.name for value in reversed(field.enum_type.values)}
        return lambda number: words.get(number, number)
    return (lambda value: b64encode(value).decode()) if field.type == field.TYPE_BYTES else None


def _same(value: Any) -> Any:
    return value
