import gzip
import io
import json
from contextlib import closing

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from tests.connectors.reader.files.reading import batches, changes, joined, read, written


def rows(template, pairs):
    return "".join(template.format(u, v) for u, v in pairs)


def parquet(pairs):
    file = io.BytesIO()
    us, vs = zip(*pairs, strict=True)
    pq.write_table(pa.table({"u": us, "v": vs}), file, row_group_size=2)
    return file.getvalue()


def metis(pairs):
    lists = [{u + v - n for u, v in pairs if n in (u, v)} for n in range(1, 6)]
    return "%\n5 0\n" + "".join(" ".join(map(str, others)) + "\n%\n" for others in lists)


WRITERS = {
    "e.txt": lambda pairs: "# note\n" + rows("{} {}\nbad\n\n", pairs) + "- 1 2",
    "long.txt": lambda pairs: rows("{} {}\n" + "x" * 100 + "\n", pairs),
    "e.txt.gz": lambda pairs: gzip.compress(rows("{}\t{}\r\n", pairs).encode()),
    "e.csv": lambda pairs: ("Title\nu,v,x\n" + rows('{},{},"a\nb"\n', pairs)).encode("utf-16"),
    "e.jsonl": lambda pairs: rows('{{"entities": [{}, {}, 9]}}\n', pairs),
    "e.json": lambda pairs: json.dumps([{"u": u, "v": v} for u, v in pairs], indent=1),
    "out.e": lambda pairs: "% sym dynamic\n" + rows("{0} {1} +1 5\n{0} {1} -1 6\n", pairs),
    "e.mtx": lambda pairs: "%%MatrixMarket matrix coordinate\n5 5 1\n" + rows("{} {}\n", pairs),
    "e.graph": metis,
    "e.parquet": parquet,
}
VERTICES = st.integers(1, 5)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=8)
@given(pairs=st.lists(st.tuples(VERTICES, VERTICES), min_size=1, max_size=6))
def test_resuming_from_any_position_equals_one_pass(tmp_path, name, pairs):
    path = written(tmp_path, WRITERS[name](pairs), name)
    whole = joined(batches(path, max_record_bytes=60))
    steps = batches(path, limit=1, max_record_bytes=60)
    assert whole.events and all(step.records <= 1 for step in steps)
    for done, step in enumerate(steps, start=1):
        rest = batches(path, position=json.loads(json.dumps(step.position)), max_record_bytes=60)
        assert joined(steps[:done] + rest) == whole
    assert rest == []


def test_the_stored_shape_of_a_position(tmp_path):
    assert read(tmp_path, "# note\r\na b").position == {
        "lines": 2,
        "crc32": 2695493382,
        "reading": {
            "format": "edges",
            "mapping": {"loose": True, "ids": "names", "missing": ["\\N"]},
        },
    }


@pytest.mark.parametrize(
    ("before", "added"),
    [
        (b"a b\n", b"c d\n"),
        (b"a b", b"\nc d"),
        (b"a b\r", b"\nc d\r\n"),
        (b"u,v\n", b"c,d\n"),
        (gzip.compress(b"a b\n", mtime=0), gzip.compress(b"c d\n", mtime=0)),
    ],
)
def test_a_file_that_has_grown_resumes(tmp_path, before, added):
    position = read(tmp_path, before).position
    assert changes(read(tmp_path, before + added, position=position)) == ["c|d"]


@pytest.mark.parametrize(
    "now", ["a x\nb c", "a b\n", "a b\nb cd\n", "", parquet([(1, 2)])], ids=len
)
def test_a_changed_file_is_refused(tmp_path, now):
    position = read(tmp_path, "a b\nb c").position
    with pytest.raises(UserError, match="new --data-dir"):
        read(tmp_path, now, position=position)


def test_a_changed_parquet_file_is_refused(tmp_path):
    position = read(tmp_path, parquet([(1, 2)])).position
    with pytest.raises(UserError, match="new --data-dir"):
        read(tmp_path, parquet([(1, 3)]), position=position)


def test_a_position_does_not_depend_on_the_record_limit(tmp_path):
    content = "a b\n" + "x" * 200_000 + "\nb c\n"
    cut = read(tmp_path, content, max_record_bytes=10)
    assert cut.position == read(tmp_path, content).position


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_lag_is_close_and_ends_at_zero(tmp_path, pack):
    total = 60_000
    content = rows("{} {}\n", ((10**6 + n * 7919 % 99_991, n % 7) for n in range(total)))
    with closing(FileSource(written(tmp_path, pack(content.encode())), DecodeOptions())) as source:
        source.open(None)
        half = source.read(total // 2).position
        assert source.lag(half)["file"] == pytest.approx(total / 2, rel=0.3)
        assert source.progress(half) == pytest.approx(0.5, abs=0.1)
        end = source.read(total // 2).position
        assert (source.lag(end), source.progress(end)) == ({"file": 0}, 1)
        assert source.lag(half) == {"file": total // 2}
