"""Compressed files, archives, workbooks, Arrow, and folders of parts."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import openpyxl
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

from nucleid.connectors.errors import UserError
from tests.connectors.reader.files.reading import batches, changes, joined, written
from tests.connectors.reader.files.trying import PAIRS, RING, batch_at, graph_of, table

PACKS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
TOP, REST = (table("to,from", "{v},{u}", pairs) for pairs in (PAIRS[:2], PAIRS[2:]))


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def typed(writer, pairs):
    frame = pa.table(dict(zip(("src", "dst"), map(list, zip(*pairs, strict=True)), strict=True)))
    with writer(sink := pa.BufferOutputStream(), frame.schema) as out:
        out.write_table(frame, 2)
    return sink.getvalue().to_pybytes()


def folder_of(root, parts):
    for name, content in parts.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        written(root, content, name)
    return root


@pytest.mark.parametrize("pack", PACKS)
def test_compressed_members_follow_one_another(way, pack):
    filler = table("", "{u},{v}") * 3000
    content = b"".join(pack(text.encode()) for text in (TOP, filler, REST))
    assert len(way.batch(content).events) == 15_005
    with pytest.raises(UserError, match="truncated"):
        way.batch(content[:-5])


SINGLE = {
    "workbook": workbook(
        Notes=[["by me"]], Data=[["Ties"], [], [None, "From", "To"], *([None, *p] for p in PAIRS)]
    ),
    "arrow": typed(pa.ipc.new_file, PAIRS),
    "arrow stream": typed(pa.ipc.new_stream, PAIRS),
    "zip": zipped(
        {"README.txt": "a b", "x/nodes.csv": "id,name\n1,a\n", "x/edges.csv": TOP + REST}
    ),
    "zip of parts": zipped({"p1.csv": TOP, "p2.csv.gz": gzip.compress(REST.encode())}),
    "zip of parquet": zipped({"a.parquet": typed(pq.ParquetWriter, PAIRS)}),
}
FOLDERS = {
    "headers": {"part-2.csv": TOP, "part-3.csv": "", "part-10.csv": REST, ".part-2.crc": "\0"},
    "split": {"xaa": TOP, "xab": REST.partition("\n")[2]},
    "partitions": {
        "_SUCCESS": "",
        "y=1/a.parquet": typed(pq.ParquetWriter, PAIRS[:3]),
        "y=2/a.parquet": typed(pq.ParquetWriter, PAIRS[3:]),
    },
    "json": {f"{n}.json": json.dumps({"from": u, "to": v}) for n, (u, v) in enumerate(PAIRS)},
}


@pytest.mark.parametrize("form", [*SINGLE, *FOLDERS])
def test_each_is_read_in_order_and_resumes_at_any_record(tmp_path, form):
    path = written(tmp_path, SINGLE[form]) if form in SINGLE else folder_of(tmp_path, FOLDERS[form])
    whole, steps = joined(batches(path)), batches(path, limit=1)
    assert (changes(whole), whole.rejects) == ([f"{u}|{v}" for u, v in PAIRS], [])
    for done, step in enumerate(steps, start=1):
        rest = batches(path, position=json.loads(json.dumps(step.position)))
        assert joined(steps[:done] + rest) == whole


def test_a_path_may_be_a_pattern_or_lead_inside(tmp_path):
    sheets = workbook(One=[["u", "v"], [1, 2]], Two=[["u", "v"], [3.0, "a, b"]])
    files = {"a1.csv": TOP, "a2.csv": REST, "b.zip": zipped({"x": "u,v\n1,2", "y": TOP + REST})}
    folder_of(tmp_path, files | {"c.xlsx": sheets})
    for name, wanted in {"a*.csv": RING, "b.zip/y": RING, "c.xlsx/Two": {"3-a, b"}}.items():
        assert graph_of(batch_at(tmp_path / name).events) == wanted
    for name, cause in {"b.zip": "part y", "c.xlsx": "c.xlsx/One", "b.zip/z": "not in"}.items():
        with pytest.raises(UserError, match=cause):
            batch_at(tmp_path / name)


def test_a_folder_may_gain_later_parts_and_nothing_else(tmp_path):
    position = batch_at(folder_of(tmp_path, {"2": TOP, "3": TOP})).position
    later = batch_at(folder_of(tmp_path, {"4": "to,from\nb,a\nalone\n"}), position=position)
    assert (changes(later), later.rejects[0].where) == (["a|b"], "4 line 3")
    for change in ({"2": REST}, {"2": TOP, "1": TOP}):
        with pytest.raises(UserError, match="new --data-dir"):
            batch_at(folder_of(tmp_path, change), position=position)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"a.csv": TOP, "b.csv": "id,age\n1,30\n"}, "first part has"),
        ({"a.csv": TOP, "b.parquet": typed(pq.ParquetWriter, PAIRS)}, "first part has"),
        ({"op=add/a.csv": TOP, "op=delete/a.csv": TOP}, "may be removals"),
        ({"source=kim/a.csv": "target,kind,n\nlou,x,1\n"}, "partitioned by 'source'"),
        ({"_delta_log/0.json": "{}", "a.parquet": typed(pq.ParquetWriter, PAIRS)}, "deleted rows"),
    ],
)
def test_parts_that_make_no_one_table_are_refused(tmp_path, parts, cause):
    with pytest.raises(UserError, match=cause):
        batch_at(folder_of(tmp_path, parts))


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
DOCTYPE = f'<?xml version="1.0"?><!DOCTYPE g [<!ENTITY e0 "ha">{LAUGHS}]>'
UNDER_A_CAP = """
import resource, sys
from pathlib import Path
from nucleid.connectors.errors import UserError
from tests.connectors.reader.files.reading import batches
import openpyxl
cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        batches(path)
    except UserError as refusal:
        print(refusal)
"""


@pytest.mark.long
def test_bombs_and_entities_are_refused_at_once_under_a_memory_cap(tmp_path):
    zeros = bytes(2**26)
    with zipfile.ZipFile(io.BytesIO(SINGLE["workbook"])) as book:
        members = {name: book.read(name) for name in book.namelist()}
    bombs = {f"bomb {n}": pack(zeros) * 100 for n, pack in enumerate(PACKS)} | {
        "bomb.zip": zipped({"e.csv": zeros}),
        "bomb.xlsx": zipped(members | {"xl/sharedStrings.xml": zeros}),
        "entities.graphml": DOCTYPE + '<graphml><graph><node id="&e10;"/></graph></graphml>',
        "entities.gexf": '<!DOCTYPE g [<!ENTITY e SYSTEM "bomb.zip">]><gexf>&e;</gexf>',
        "entities.xlsx": zipped(members | {"xl/sharedStrings.xml": DOCTYPE + "<sst>&e10;</sst>"}),
    }
    command = [sys.executable, "-c", UNDER_A_CAP, folder_of(tmp_path, bombs)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30, check=True)
    said = [("archive bomb" in line, "XML entities" in line) for line in done.stdout.splitlines()]
    assert said == [(True, False)] * 6 + [(False, True)] * 3


def test_a_merged_cell_stands_in_each_of_its_rows(tmp_path):
    frame = pandas.DataFrame(PAIRS, columns=["from", "to"]).assign(calls=1)
    frame.groupby(["from", "to"]).sum().to_excel(tmp_path / "a.xlsx")
    assert graph_of(batch_at(tmp_path / "a.xlsx").events) == RING
