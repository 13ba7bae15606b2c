"""Writes records as others do: as Debezium shapes them, through Confluent's own serialisers."""

import json
import subprocess
import sys
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from confluent_kafka.schema_registry import SchemaRegistryClient, topic_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

KEY = {"follower_id": "long", "followee_id": "long"}
SOURCE = {"connector": "string", "table": "string", "ts_ms": "long"}


def row_type(version=1):
    """A type is a name, or a dictionary of types. Version 2 has a new column in front."""
    return ({"note": "string"} if version > 1 else {}) | {"id": "long"} | KEY


def envelope_type(version=1):
    row = row_type(version)
    return {"before": row, "after": row, "source": SOURCE, "op": "string", "ts_ms": "long"}


def envelope(op, before=None, after=None, ms=1_766_188_800_000):
    source = {"connector": "postgresql", "table": "follows", "ts_ms": ms}
    return {"before": before, "after": after, "source": source, "op": op, "ts_ms": ms}


@cache
def proto_classes(main, **imports):
    """Compiles .proto text, and gives the class of any message by its full name."""
    with TemporaryDirectory() as folder:
        for name, text in {"main": main, **imports}.items():
            (path := Path(folder, f"{name}.proto")).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        paths = [f"-I{each}" for each in (folder, files("grpc_tools") / "_proto")]
        flags = [*paths, "--include_imports", f"-o{folder}/set", "main.proto"]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *flags], check=True)
        found = descriptor_pb2.FileDescriptorSet.FromString(Path(folder, "set").read_bytes())
    pool = descriptor_pool.DescriptorPool()
    for file in found.file:
        pool.AddSerializedFile(file.SerializeToString())
    return lambda name: message_factory.GetMessageClass(pool.FindMessageTypeByName(name))


class Writer:
    """Each method gives a function from a value to the bytes of a record."""

    def __init__(self, registry, client=None, **settings):
        self.client = SchemaRegistryClient({"url": registry.url, **(client or {})})
        self._settings = {"subject.name.strategy": topic_subject_name_strategy, **settings}
        self.context = SerializationContext("follows", "value", [])

    def avro(self, schema):
        text = json.dumps(schema) if isinstance(schema, dict | list | str) else schema
        return self._bound(AvroSerializer(self.client, text, conf=self._settings))

    def protobuf(self, kind):
        write = self._bound(ProtobufSerializer(kind, self.client, self._settings))
        return lambda value: write(json_format.ParseDict(value, kind()))

    def of(self, encoding, type):
        if encoding == "avro":
            return self.avro(_avro(type, "Record"))
        if encoding == "protobuf":
            text = f'syntax = "proto3"; package db; {_proto(type, "Record")}'
            return self.protobuf(proto_classes(text)("db.Record"))
        if encoding == "json-schema":
            schema = json.dumps({"title": "Record", **_json_schema(type)})
            return self._bound(JSONSerializer(schema, self.client, conf=self._settings))
        if encoding == "wrapped":
            return lambda value: json.dumps({"schema": type, "payload": value}).encode()
        return lambda value: json.dumps(value).encode()

    def _bound(self, serialiser):
        return lambda value: serialiser(value, self.context)


def _avro(type, name):
    if isinstance(type, str):
        return type
    fields = [
        {"name": field, "type": ["null", _avro(each, f"{name}_{field}")], "default": None}
        for field, each in type.items()
    ]
    return {"type": "record", "name": name, "fields": fields}


def _proto(type, name):
    lines = []
    for number, (field, each) in enumerate(type.items(), start=1):
        if isinstance(each, dict):
            lines.append(_proto(each, each := field.title()))
        lines.append(f"{'int64' if each == 'long' else each} {field} = {number};")
    return f"message {name} {{ {' '.join(lines)} }}"


def _json_schema(type):
    if isinstance(type, str):
        return {"type": "integer" if type == "long" else type}
    properties = {field: _json_schema(each) for field, each in type.items()}
    return {"type": ["object", "null"], "properties": properties}
