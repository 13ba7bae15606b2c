"""A data directory goes on with the reading that it began with."""

from zlib import crc32

import pandas
import pytest

from nucleid.core.base.events import SECOND
from tests.connectors.reader.files.reading import changes, written
from tests.connectors.reader.files.trying import batch_at


@pytest.mark.parametrize(
    ("read", "added", "wanted"),
    [
        ("ref,from_shop,to_shop\nr1,kim,lou\n", "r2,lou,max\n", "r2|lou"),
        ("u,v,action\nkim,lou,insert\n", "kim,lou,delete\n", "kim|lou"),
        ("u,v\n1,2.0\n", "2,3.0\n", "2|3.0"),
        ("1\t2\n", "2\t\\N\n", "2|\\N"),
        ("p edge 3 2\ne 1 2\n", "e 2 3\n", "e|2"),
        ('{"u": 1, "v": 2}\n', '{"u": 1, "v": 2, "type": "delete"}\n', "1|2"),
    ],
)
def test_a_position_of_the_first_release_keeps_its_reading(tmp_path, read, added, wanted, caplog):
    position = {"lines": read.count("\n"), "crc32": crc32(read.encode())}
    path = written(tmp_path, read + added)
    for _ in range(2):
        rest = batch_at(path, position=position)
        assert (changes(rest), rest.position.keys()) == ([wanted], position.keys())
    is_only_spelling = wanted in ("2|3.0", "2|\\N")
    assert ("when this --data-dir was begun" in caplog.text) != is_only_spelling


def test_that_holds_for_times_and_for_parquet(tmp_path):
    frame = pandas.DataFrame({"ref": [1, 2], "payer": "a", "payee": "b", "date": 20240102})
    frame.to_parquet(path := tmp_path / "t")
    rest = batch_at(path, "--window 1d", {"rows": 1, "crc32": crc32(path.read_bytes())})
    assert (changes(rest), rest.events.times) == (["2|a"], [20240102 * SECOND])


def test_a_plain_file_of_that_release_resumes_with_no_remark(tmp_path, caplog):
    position = {"lines": 2, "crc32": crc32(b"u,v\n1,2\n")}
    assert changes(batch_at(written(tmp_path, "u,v\n1,2\n2,3\n"), position=position)) == ["2|3"]
    assert not caplog.messages


def test_a_file_that_grows_is_not_judged_anew(tmp_path):
    start = "a 1 b\n"
    position = batch_at(written(tmp_path, start)).position
    assert changes(batch_at(written(tmp_path, start + "b 2 c\nc 3 a\n"), position=position)) == [
        "b|2",
        "c|3",
    ]


@pytest.mark.parametrize(
    ("read", "added", "reading", "wanted"),
    [
        (
            "id,who,body\n",
            "p,ida,The pass is shut until Monday\n",
            {"format": "csv", "delimiter": ",", "columns": {}, "preamble": 1, "prose": "body"},
            "p|ida",
        ),
        (
            '{"a": 1, "b": 2}\n',
            '{"a": 2, "b": 3, "c": "gone"}\n',
            {
                "format": "objects",
                "header": ["a", "b", "c"],
                "columns": {"op": 2},
                "habits": {"ops": {"gone": "remove"}},
            },
            "-2|3",
        ),
        (
            '{"u": 1, "v": 2}\n',
            '{"u": 1, "v": 2, "act": "delete"}\n',
            {"format": "events", "fields": {"op": "act"}},
            "-1|2",
        ),
    ],
)
def test_a_reading_from_before_mappings_is_kept(tmp_path, read, added, reading, wanted):
    position = {"lines": 1, "crc32": crc32(read.encode()), "reading": reading}
    assert changes(batch_at(written(tmp_path, read + added), position=position)) == [wanted]
