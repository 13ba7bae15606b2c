import csv

import pandas
import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.core.base.events import SECOND, Events

TEXTS = ["#Ferry strike, day two; no end", 'She said "stop"\nand left', "{not json}", "% of voters"]
TABLE = pandas.DataFrame({"text": TEXTS, "id": list("abcd"), "created_at": [1, 2, 3, 4]})


def read(path, **options):
    source, events = FileSource(path, DecodeOptions(**options)), Events()
    source.open(None)
    while (batch := source.read(3)) is not None:
        assert not batch.rejects
        events.extend(batch.events)
    source.close()
    return events


def posts_in(path, **options):
    return [(post.id, post.time // SECOND, post.text) for post in read(path, **options).posts]


WRITERS = {
    "a.csv": lambda table, path: table.to_csv(path, index=False),
    "b.csv": lambda table, path: table.to_csv(path, sep=";", encoding="utf-8-sig"),
    "c.tsv": lambda table, path: table.to_csv(path, sep="\t", index=False, encoding="utf-16"),
    "d.csv": lambda table, path: table.to_csv(path, index=False, quoting=csv.QUOTE_ALL),
    "e.parquet": lambda table, path: table.to_parquet(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_of_id_time_and_text_needs_no_flag(tmp_path, name):
    WRITERS[name](TABLE, tmp_path / name)
    assert posts_in(tmp_path / name) == list(zip("abcd", [1, 2, 3, 4], TEXTS, strict=True))


@pytest.mark.parametrize("name", WRITERS)
def test_columns_are_mapped_and_rows_passed_over(tmp_path, name):
    table = TABLE.rename(columns={"text": "Body"}).assign(user="ana", kind=list("plpl"))
    WRITERS[name](table, tmp_path / name)
    options = {"fields": {"text": "body", "id": "user,id"}, "where": {"kind": ("p",)}}
    assert posts_in(tmp_path / name, **options) == [("ana/a", 1, TEXTS[0]), ("ana/c", 3, TEXTS[2])]
    with pytest.raises(UserError, match="no column 'message' for --field text"):
        read(tmp_path / name, fields={"text": "message"})


def test_without_an_id_the_position_serves(tmp_path):
    (tmp_path / "a").write_text('{"text": "a"}\n\n[{"text": "b"}, {"entities": [1, 2]}]\n')
    (tmp_path / "b").write_text('text\n"a\nb"\n"c, d"\n')
    TABLE[["text"]].to_parquet(tmp_path / "c")
    ids = [[post.id for post in read(tmp_path / name).posts] for name in "abc"]
    assert ids == [
        ["line 1", "line 3 item 1", "line 3 item 2"],
        ["line 2", "line 4"],
        ["row 1", "row 2", "row 3", "row 4"],
    ]


def test_tabs_with_no_header_and_no_quoting(tmp_path):
    (tmp_path / "a").write_text('p\t1\t"Stop", she said, twice\nq\t2\t#ferry\n')
    assert posts_in(tmp_path / "a", columns=("id", "ts", "text")) == [
        ("p", 1, '"Stop", she said, twice'),
        ("q", 2, "#ferry"),
    ]


def test_a_table_of_edges_with_a_text_column_stays_edges(tmp_path):
    (tmp_path / "a.csv").write_text("source,target,text,kind\na,b,hi,x\nb,c,yo,y\n")
    assert read(tmp_path / "a.csv").us == ["a", "b"]
    (tmp_path / "b.csv").write_text("text,photo\nphoto,video\nvideo,text\n")
    assert read(tmp_path / "b.csv").us == ["text", "photo", "video"]
    assert read(tmp_path / "a.csv", where={"kind": ("y",)}).us == ["b"]


def test_a_text_is_never_guessed_to_be_an_end_whatever_its_name(tmp_path):
    (tmp_path / "a.csv").write_text("id,ts,author,text\np,1,ana,The ferry is on strike\n")
    assert posts_in(tmp_path / "a.csv") == [("p", 1, "The ferry is on strike")]
    (tmp_path / "b.csv").write_text("id,created,author,body\np,1,ana,The ferry is on strike\n")
    assert posts_in(tmp_path / "b.csv") == [("p", 1, "The ferry is on strike")]
