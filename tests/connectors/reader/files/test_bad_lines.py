import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.connectors.reader.files.row_parsers import RowParser
from tests.connectors.reader.files.reading import batches, changes, joined, read, written

GOOD = {
    "words": (b"a b\n", b"b c\n"),
    "csv": (b"a,b\n", b"b,c\n"),
    "json": (b'{"u": "a", "v": "b"}\n', b'{"u": "b", "v": "c"}\n'),
}
BAD = {
    "not UTF-8": b"x,\xff\xfe y",
    "binary": b"\x00\x01,\x00 \x02",
    "too long": b"x," + b"y z" * 400_000,
    "one column": b"alone",
    "deep": b"[" * 100_000,
    "cut JSON": b'{"u": "x", ',
    "unbalanced quote": b'"x,y z',
}


@pytest.mark.parametrize("bad", BAD)
@pytest.mark.parametrize("good", GOOD)
def test_one_bad_line_is_one_reject(tmp_path, good, bad):
    first, last = GOOD[good]
    batch = read(tmp_path, first + BAD[bad] + b"\n" + last)
    assert changes(batch) == ["a|b", "b|c"]
    assert [(reject.where, reject.record[:50]) for reject in batch.rejects] == [
        ("line 2", BAD[bad][:50])
    ]
    assert batch.records == 3


@pytest.mark.parametrize(
    ("content", "wanted", "lines"),
    [
        ('u,v\na,"b\nc,d\ne,f"\n', ["c|d", 'e|f"'], [2]),
        ("u,v\na,b\nLee, Ann,b\nb,c\n", ["a|b", "b|c"], [3]),
        ("a b\nNew York Boston\nb c\n", ["a|b", "b|c"], [2]),
        ('[{"u": 1, "v": 2}\n{"u": 2, "v": 3}\na b\n', ["2|3", "a|b"], [1]),
        ("a,b\n#ai,b\nb,c\n", ["a|b", "b|c"], [2]),
    ],
)
def test_a_doubtful_row_is_rejected_rather_than_misread(tmp_path, content, wanted, lines):
    batch = read(tmp_path, content)
    assert changes(batch) == wanted
    assert [reject.where for reject in batch.rejects] == [f"line {line}" for line in lines]


def test_an_overlong_line_is_never_held_whole(tmp_path):
    path = written(tmp_path, b"a b\n" + b"x" * 20_000_000 + b"\nb c\n")
    tracemalloc.start()
    try:
        batch = joined(batches(path, max_record_bytes=1000))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert changes(batch) == ["a|b", "b|c"]
    assert peak < 2_000_000


CLEAN = {
    "words": ("", "1 2 3"),
    "pairs": ("", "1 2"),
    "signed": ("", "- 1 2"),
    "tabs": ("", "1\t2\t3"),
    "csv": ("", "a b,2,3"),
    "header": ("u,v,ts\n", "1,2,3"),
    "konect": ("% sym dynamic\n", "1 2 -1 3"),
    "json": ("", '{"u":1,"v":"2","ts":3}'),
}
PIECES = st.sampled_from(
    [*' \t,;"#%{[+-\x00\x1c\x1a\u00a0\ufeff\n07é', "", "// ", "+ ", "9" * 20, "x" * 300, "u,v,ts"]
)


@pytest.mark.parametrize("form", CLEAN)
@settings(max_examples=80)
@given(edits=st.lists(st.tuples(st.integers(0, 22), st.booleans(), PIECES), max_size=3))
def test_blocks_and_single_lines_agree(tmp_path, form, edits):
    head, line = CLEAN[form]
    odd = line
    for place, replaces, piece in edits:
        place %= len(odd) + 1
        odd = odd[:place] + piece + odd[place + replaces :]
    path = written(tmp_path, head + f"{line}\n" * 20 + f"{odd}\n{line}\n")
    for needs_time in (False, True):
        options = {"needs_time": needs_time, "max_id_bytes": 100, "header": bool(form == "header")}
        assert joined(batches(path, **options)) == joined(batches(path, limit=1, **options))


@pytest.mark.parametrize("form", CLEAN)
def test_clean_blocks_take_the_fast_path(tmp_path, monkeypatch, form):
    head, line = CLEAN[form]
    monkeypatch.setattr(RowParser, "_line", None)
    assert len(read(tmp_path, head + f"{line}\n" * 20).events) == 20


def test_one_damaged_row_raises_no_question_about_the_columns(tmp_path):
    batch = read(tmp_path, "a b,2,3\n" * 20 + ";a b,2\n3\na b,2,3\n", header=False)
    assert (len(batch.events), len(batch.rejects)) == (22, 1)
