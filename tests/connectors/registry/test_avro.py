"""The generated readers, against fastavro on random schemas and values."""

import json
import random
from io import BytesIO
from itertools import count

import fastavro
import pytest

from nucleid.connectors.registry.avro import reader_for
from nucleid.connectors.registry.client import Schema

LEAVES = {
    "null": [None],
    "boolean": [True, False],
    "int": [0, -1, 63, 64, -65, 2**31 - 1],
    "long": [0, 8191, 8192, 2**63 - 1, -(2**63)],
    "double": [0.5, -1e300],
    "string": ["", "名", "x" * 63, "y" * 64, "z" * 9000],
}


def random_type(dice, serials, depth):
    """A schema, and a function that makes a value of it."""
    kind = dice.choice(
        [*LEAVES, "enum", *["record", "record", "union", "array", "map"] * (depth > 0)]
    )
    name = f"a.b.T{next(serials)}"
    if kind in LEAVES:
        return dice.choice([kind, {"type": kind}]), lambda: dice.choice(LEAVES[kind])
    if kind == "enum":
        symbols = [f"S{number}" for number in range(dice.choice([2, 100]))]
        return {"type": kind, "name": name, "symbols": symbols}, lambda: dice.choice(symbols)
    inner, make = random_type(dice, serials, depth - 1)
    if kind == "array":
        return {"type": kind, "items": inner}, lambda: [make() for _ in range(dice.randrange(3))]
    if kind == "map":
        return {"type": kind, "values": inner}, lambda: {"k": make()}
    last, make_last = random_type(dice, serials, depth - 1)
    again = inner["name"] if isinstance(inner, dict) and "name" in inner else "long"
    make_again = make if again != "long" else lambda: 7
    types = {"x": inner, "again": again, "y": last}
    record = {"type": "record", "name": name}
    record["fields"] = [{"name": field, "type": type} for field, type in types.items()]

    def make_record():
        return {"x": make(), "again": make_again(), "y": make_last()}

    if kind == "record":
        return record, make_record
    return dice.sample(["null", record], 2), lambda: dice.choice([None, make_record()])


def written(schema, value):
    fastavro.schemaless_writer(stream := BytesIO(), schema, value)
    return stream.getvalue()


@pytest.mark.parametrize("seed", range(10))
def test_every_value_is_read_back_and_no_part_of_one_is(seed):
    dice = random.Random(seed)
    for _ in range(15):
        schema, make = random_type(dice, count(), 4)
        read = reader_for(Schema("AVRO", json.dumps(schema), {}))
        for value in (make() for _ in range(3)):
            data = written(schema, value)
            assert read(data) == value
            for wrong in [data + b"\0", *[data[: dice.randrange(len(data) or 1)]] * bool(data)]:
                with pytest.raises((ValueError, IndexError, EOFError)):
                    read(wrong)


def test_a_type_may_hold_itself():
    fields = [{"name": "next", "type": ["null", "Link"]}, {"name": "n", "type": "int"}]
    schema, value = {"type": "record", "name": "Link", "fields": fields}, None
    for number in range(20):
        value = {"next": value, "n": number}
    assert reader_for(Schema("AVRO", json.dumps(schema), {}))(written(schema, value)) == value
