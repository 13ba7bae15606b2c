import bz2
import gzip
import json
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nucleid.connectors.errors import UserError
from nucleid.core.base.events import SECOND
from tests.connectors.reader.files.reading import batches, changes, joined, read, written
from tests.datasets import dataset, expected

TRIANGLE = ["1|2", "2|3", "1|3"]
OBJECTS = [{"u": 1, "v": 2}, {"u": 2, "v": 3, "note": 'a "]}\\'}, {"u": 1, "v": 3}]

TRIANGLES = {
    "words": "1 2\n\n  2   3 \n1\t3",
    "snap": "# Nodes: 3\n# FromNodeId\tToNodeId\tSign\n1\t2\t-1\n2\t3\t1\n1\t3\t-1\n",
    "networkx": "1 2 {'weight': 1, 'x': 2}\n2 3 {'weight': 1, 'x': 2}\n1 3 {}\n",
    "labels": "1 2 friend\n2 3 foe\n1 3 friend\n",
    "arrows": "1 -> 2\n2 -> 3\n1 -> 3\n",
    "decimal commas": "1 2 0,5\n2 3 1,5\n1 3 2,5\n",
    "aligning tabs": "1\t\t2\n2\t3\n1\t\t3\n",
    "a tab before the weight": "1 2\t5\n2 3\t5\n1 3\t5\n",
    "csv": "1,2\n2,3\n1,3\n",
    "padded csv": "1, 2,\n,,\n2 ,3,\n1,3,\n",
    "gephi": "Id,Source,Target,Type\n0,1,2,Directed\n1,2,3,Directed\n2,1,3,Directed\n",
    "columns swapped": "target,source\n2,1\n3,2\n3,1\n",
    "pandas index": ",a,b,weight\n0,1,2,5\n1,2,3,5\n2,1,3,5\n",
    "r": '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 1 3\n',
    "twin names": "node_1,node_2\n1,2\n2,3\n1,3\n",
    "unknown names": "wer;wen;Gewicht\n1;2;0,5\n2;3;1,5\n1;3;2,5\n",
    "excel": 'sep=|\nu|v\n="1"|2\n2|3\n1|3\n\x1a',
    "title": "Friends, by Ann,,\n,,\nSource,Target,Weight\n1,2,1\n2,3,1\n1,3,1\n",
    "title over words": "Karate club\nsource target\n1 2\n2 3\n1 3\n",
    "commented header": "#node1\tnode2\n1\t2\n2\t3\n1\t3\n",
    "joined files": "\ufeffu,v\n1,2\n\ufeffu,v\n2,3\n1,3\n",
    "line break in a note": 'u,v,note\n1,2,"one,\n\n""two"""\n2,3,x\n1,3,\n',
    "json lines": "// exported today\n" + "\n".join(map(json.dumps, OBJECTS)),
    "json among words": '{"u": 1, "v": 2}\n+ 2 3\n1 3\n',
    "json array": json.dumps(OBJECTS),
    "indented json array": json.dumps(OBJECTS, indent=2),
    "indented json objects": "\n".join(json.dumps(event, indent=2) for event in OBJECTS),
    "konect": "% sym signed\n% 3 3 3\n1 2 -1\n2 3\t+1\n1 3 -1\n",
    "mtx": "%%MatrixMarket matrix coordinate real general\n%\n3 3 3\n1 2 .5\n2 3 1\n1 3 2\n",
}


@pytest.mark.parametrize("form", TRIANGLES)
def test_every_form_of_a_triangle(tmp_path, form):
    batch = read(tmp_path, TRIANGLES[form])
    assert (changes(batch), batch.rejects) == (TRIANGLE, [])


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("a b\n", ["a|b"]),
        ("u v\nv w\n", ["u|v", "v|w"]),
        ("a b\nu v\n", ["a|b", "u|v"]),
        ("+ a b\nu v\nc d\n", ["a|b", "u|v", "c|d"]),
        ("user1 user2\nuser3 user4\n", ["user1|user2", "user3|user4"]),
        ("a b\nfrom to\nb c\n", ["a|b", "from|to", "b|c"]),
        ("- a b\n+ a b\n", ["-a|b", "a|b"]),
        ("add,a,b\nremove,a,b\n", ["a|b", "-a|b"]),
        ("op,u,v\nADD,a,b\nremove_vertex,a,\n", ["a|b", "xa|a"]),
        ("u,v,w\n-,a,5\n", ["-|a"]),
        ("ana,bo\ncy,dee\n", ["ana|bo", "cy|dee"]),
        ("person,friend\nana,bo\n", ["ana|bo"]),
        ("NA,null\nnull,x\n", ["NA|null", "null|x"]),
        ("7,07\n07,007\n", ["7|07", "07|007"]),
        (f"{2**53} {2**53 + 1} 0.5\n1 {2**64} 0.5\n", [f"{2**53}|{2**53 + 1}", f"1|{2**64}"]),
        ("#ai #ml\n#ml #rl\n", ["#ai|#ml", "#ml|#rl"]),
        ("New York,Los Angeles\n", ["New York|Los Angeles"]),
        ("Lee, Ann\tBo Li\n", ["Lee, Ann|Bo Li"]),
        ("Lee, Ann;Li, Bo\n", ["Lee, Ann|Li, Bo"]),
        ('"Lee, Ann"," ""Bo"" "\n[x],5" nail\n', ['Lee, Ann| "Bo" ', '[x]|5" nail']),
        ("% sym dynamic\n1 2 +1 5\n1 2 -1 6\n", ["1|2", "-1|2"]),
        ("% asym positive\n1 2 +1 5\n1 2 -1 6\n", ["1|2", "-1|2"]),
        ("", []),
        ("Source,Target\n", []),
    ],
)
def test_ordinary_files_need_no_flags(tmp_path, content, wanted):
    batch = read(tmp_path, content)
    assert (changes(batch), batch.rejects) == (wanted, [])


@pytest.mark.parametrize(
    "content", ["4 2\n% note\n2 4\n1\n\n1\n", "4 2 11 2\n9 9 2 7 4 8\n9 9 1 7\n9 9\n9 9 1 8\n"]
)
def test_metis_gives_each_edge_once_and_a_blank_line_is_a_vertex(tmp_path, content):
    assert changes(read(tmp_path, content, "g.graph")) == ["1|2", "1|4"]


@pytest.mark.parametrize(
    ("content", "flag", "options", "wanted"),
    [
        ("ana,bo\n1,2\n", "--no-header", {"header": False}, ["ana|bo", "1|2"]),
        ("foo bar\n1 2\n", "--header", {"header": True}, ["1|2"]),
        ("source,target\nsource,a\n", "--header", {"header": True}, ["source|a"]),
        ("a,b;c\n", "--delimiter", {"delimiter": ";"}, ["a,b|c"]),
        ("(0,1) (0,2)\n", "--delimiter", {"delimiter": "space"}, ["(0,1)|(0,2)"]),
        ("a,b,add\na,b,remove\n", "u,v,op", {"columns": ("u", "v", "op")}, ["a|b", "-a|b"]),
        ("2024-01-02,a,b\n", "--columns", {"columns": ("ts", "u", "v")}, ["a|b"]),
        ("% bip unweighted\n1 2\n", "--format edges", {"format": "edges"}, ["1|2"]),
        (
            b"Jos\xe9,Zo\xeb\nZo\xeb,a\n",
            "--encoding",
            {"encoding": "cp1252"},
            ["José|Zoë", "Zoë|a"],
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(tmp_path, content, flag, options, wanted):
    with pytest.raises(UserError, match=flag):
        read(tmp_path, content)
    assert changes(read(tmp_path, content, **options)) == wanted


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("e.gz", gzip.compress(b"1 2\n" * 100)[:-9], "truncated"),
        ("e.gz", gzip.compress(b"1 2\n")[:-8] + bytes(8), "damaged"),
        ("e.bz2", bz2.compress(b"1 2\n")[:-4], "truncated"),
        ("e.xlsx", b"PK\x03\x04" + bytes(40), "workbook"),
        ("e.parquet", b"PAR1" + bytes(40) + b"PAR1", "Parquet"),
        ("e.graphml", "<?xml version='1.0'?>\n", "XML"),
        ("e.graph", "1 2\n2 3\n3 1\n", "--format edges"),
        ("e.mtx", "%%MatrixMarket matrix array real general\n1 1\n5\n", "dense"),
        ("e.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", "2 by 3"),
        ("e.csv", "Von,Nach\na,b\nb,c\nc,d\nd,e\ne,f\nf,a\n", "--header"),
        ("e.csv", "1,2\n2,3\nsource,target\n3,4\n", "--header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_says_why(tmp_path, name, content, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, content, name)


def test_a_missing_file_or_an_empty_folder_says_so(tmp_path):
    for path, cause in ((tmp_path / "absent", "cannot read"), (tmp_path, "holds no file")):
        with pytest.raises(UserError, match=cause):
            batches(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_encodings_line_ends_and_gzip(tmp_path, encoding, line_end, pack):
    text = line_end.join(["Source\tTarget", "José\t李", "alone", "a\tb", ""])
    batch = read(tmp_path, pack(text.encode(encoding)))
    assert changes(batch) == ["José|李", "a|b"]
    assert [reject.where for reject in batch.rejects] == ["line 3"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a b 5\n", {}),
        ("a,b,5\n", {}),
        ("a,b,9,5\n", {"columns": ("u", "v", "_", "ts")}),
        ("created_at,to,from\n1970-01-01T00:00:05Z,b,a\n", {}),
        ("q,who,whom\n5,a,b\n", {"fields": {"u": "who", "v": "whom", "ts": "q"}}),
        ("% sym positive\na b 9 5\n", {}),
    ],
)
def test_where_the_time_is(tmp_path, content, options):
    batch = read(tmp_path, content, needs_time=True, **options)
    assert (changes(batch), batch.events.times) == (["a|b"], [5 * SECOND])


@pytest.mark.parametrize(
    "content", ["a,b,9,5\n", "u,v,weight\na,b,5\n", "# FromNodeId\tToNodeId\tSign\n0\t1\t-1\n"]
)
def test_a_weight_or_a_sign_is_not_a_time(tmp_path, content):
    [reject] = read(tmp_path, content, needs_time=True).rejects
    assert "--columns" in reject.reason


def test_a_json_array_may_be_longer_than_any_record(tmp_path):
    events = [{"u": n, "v": None if n == 7 else "hub"} for n in range(5000)]
    batch = read(tmp_path, json.dumps(events), max_record_bytes=100)
    assert changes(batch) == [f"{n}|hub" for n in range(5000) if n != 7]
    assert [reject.where for reject in batch.rejects] == ["event 8"]


def test_parquet(tmp_path):
    moment = datetime(1970, 1, 1, 0, 0, 5, tzinfo=UTC)
    table = {
        "time": pa.array([moment] * 3, pa.timestamp("ns", "Asia/Tokyo")),
        "src": pa.array([2**64 - 1, None, 1], pa.uint64()),
        "dst": pa.array(["007", "b", "c"]).dictionary_encode(),
        "action": ["add", "add", "remove"],
    }
    pq.write_table(pa.table(table), tmp_path / "edges")
    batch = joined(batches(tmp_path / "edges"))
    assert changes(batch) == [f"{2**64 - 1}|007", "-1|c"]
    assert batch.events.times == [5 * SECOND] * 2
    assert [reject.where for reject in batch.rejects] == ["row 2"]


@pytest.mark.parametrize(
    "name",
    [
        *(f"{graph}.graph" for graph in ("karate", "dolphins", "lesmis", "football", "jazz")),
        "email.graph",
        "chesapeake.mtx",
        "out.arenas-jazz",
        "soc-sign-bitcoinotc.csv",
        "CollegeMsg.txt.gz",
        "facebook_combined.txt.gz",
        "email-Enron.txt.gz",
        "sx-mathoverflow.txt.gz",
        "ca-HepPh.txt.gz",
        "soc-sign-epinions.txt.gz",
    ],
)
def test_public_graphs_have_the_right_edges(name):
    batch = joined(batches(dataset(name)))
    pairs = zip(batch.events.us, batch.events.vs, strict=True)
    edges = {(u, v) if u < v else (v, u) for u, v in pairs if u != v}
    assert (len(edges), batch.rejects) == (expected(name)["truss"]["count"], [])
    assert not any(batch.events.ops)


def test_metis_is_known_by_its_shape_alone(tmp_path):
    path = written(tmp_path, dataset("karate.graph").read_bytes())
    assert len(joined(batches(path)).events) == expected("karate.graph")["truss"]["count"]
