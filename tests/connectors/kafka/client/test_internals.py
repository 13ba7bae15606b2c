"""The guard on the names that kafka-python does not promise to keep."""

import ast
import sys
from pathlib import Path

import pytest
from kafka import KafkaProducer
from kafka.net.manager import KafkaConnectionManager
from kafka.producer.sender import Sender
from kafka.record import util

from nucleid.connectors import kafka
from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.internals import NAMES

REMOVALS = {
    "kafka.net.compat,": lambda patch: patch.setitem(sys.modules, "kafka.net.compat", None),
    "util.decode_varint": lambda patch: patch.delattr(util, "decode_varint"),
    "Sender.force_close": lambda patch: patch.delattr(Sender, "force_close"),
    "Manager.call_soon": lambda patch: patch.delattr(KafkaConnectionManager, "call_soon"),
    "KafkaProducer._sender": lambda patch: patch.setattr(KafkaProducer, "__init__", lambda _: None),
}


@pytest.mark.parametrize("entry", ["KafkaSource", "KafkaSink", "produce"])
@pytest.mark.parametrize("name", REMOVALS)
def test_a_missing_name_is_reported_before_anything_starts(monkeypatch, name, entry):
    assert getattr(kafka, entry)
    REMOVALS[name](monkeypatch)
    with pytest.raises(UserError, match=rf"kafka-python 3\S+ lacks \S*{name}.*pip install"):
        getattr(kafka, entry)


def test_every_import_from_inside_the_client_is_guarded():
    imports = {
        (node.module, alias.name)
        for file in Path(kafka.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("kafka.")
        for alias in node.names
        if node.module != "kafka.errors"
    }
    guarded = {(path, name.partition(".")[0]) for path in NAMES for name in NAMES[path].split()}
    assert imports and imports <= guarded
