import csv
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow.csv import read_csv

from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import Facts, export
from tests.connectors.snapshots import sample

ORDINARY = ["ana", "42", "0", "NA", "null", "a-b", "a@b.c", "10.0.0.1", "o'neil", "mark1", "日本"]
ORDINARY += ['say "hi"', "a,b", "a;b", "two\nlines", "a\rb", " pad ", "999999999999999"]
RISKY = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\rx", "\u00a0=1", "\uff1d1", "'quoted"]
RISKY += ["007", "1e5", "1.50", "9007199254740993", "2020-01-02", "1/2", "12:30", "MARCH1", "true"]


def exported(snapshot, table, format, **options):
    out = io.BytesIO()
    export(snapshot, table, format, out, **options)
    return out.getvalue()


def csv_rows(snapshot, table, **options):
    text = exported(snapshot, table, "csv", **options).decode()
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("table", ["vertices", "edges", "triangles", "nuclei", "dn_graphs"])
def test_json_lines_and_parquet_are_faithful(snapshot, table):
    expected = sample.tables()[table]
    lines = exported(snapshot, table, "jsonl").splitlines()
    assert [json.loads(line) for line in lines] == expected.to_pylist()
    assert pq.read_table(io.BytesIO(exported(snapshot, table, "parquet"))).equals(expected)


def test_csv_is_plain_where_it_can_be(store):
    snapshot = store.publish(sample.core_only() | {"triangles": []}, Facts())
    assert exported(snapshot, "vertices", "csv") == b"id,degree,core\na,1,1\nb,1,1\n"
    assert exported(snapshot, "edges", "csv").endswith(b"\na,b,,,,\n")
    assert exported(snapshot, "triangles", "csv") == b"u,v,w,nucleus\n"


def test_csv_guards_only_what_a_spreadsheet_would_run_or_rewrite(store):
    snapshot = store.publish(sample.vertices(*ORDINARY, *RISKY), Facts())
    guarded = [row["id"] for row in csv_rows(snapshot, "vertices")]
    assert guarded == ORDINARY + [f"'{id}" for id in RISKY]
    assert [row["id"] for row in csv_rows(snapshot, "vertices", raw=True)] == ORDINARY + RISKY


def test_csv_of_an_unforeseen_table(store):
    stories = pa.table({"who": [["=a", 'b,"'], None], "change": [-1.5, None], "tag": ["=x", None]})
    first, second = csv_rows(store.publish({"stories": stories}, Facts()), "stories")
    assert (json.loads(first["who"]), first["change"], first["tag"]) == (
        ["=a", 'b,"'],
        "-1.5",
        "'=x",
    )
    assert set(second.values()) == {""}


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_table_of_many_batches(store, format):
    levels = pa.table({"level": range(150_000)})
    content = io.BytesIO(exported(store.publish({"levels": levels}, Facts()), "levels", format))
    assert (read_csv if format == "csv" else pq.read_table)(content).equals(levels)


def test_members_are_expanded(snapshot):
    rows = csv_rows(snapshot, "members")
    assert [row["vertex"] for row in rows if row["nucleus"] == "0"] == [*"abcdef", sample.ODD]
    assert len(rows) == 7 + 6 + 6 + 4 + 4


@pytest.mark.parametrize(
    ("table", "format", "message"),
    [
        ("triangles", "csv", "--maintain includes nucleus.*it has vertices, edges"),
        ("members", "csv", "'members' not found.*no forest"),
        ("edge", "csv", "it has vertices, edges"),
        ("edges", "xlsx", "use csv, jsonl or parquet"),
    ],
)
def test_refusals_come_before_any_output(store, table, format, message):
    snapshot, out = store.publish(sample.core_only(), Facts(maintain=("core",))), io.BytesIO()
    with pytest.raises(UserError, match=message):
        export(snapshot, table, format, out)
    assert out.getvalue() == b""
