"""Whatever a record holds, it is applied or rejected, and nothing else can happen."""

import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.apply import values
from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import Events
from tests.connectors.reader.records.fuzzing import OPTIONS, SPACES, damaged, fuzz, hostile_record

FILES = {
    "a.txt": b"# edges\n" + b"a b\n" * 12,
    "a.csv": b"source,target,ts\n" + b"a,b,1\n" * 12,
    "p.csv": b"id,ts,text\n" + b'p,1,"a, b"\n' * 12,
    "a.jsonl": b'{"u": 1, "v": 2, "ts": 1}\n' * 12,
    "a.json": b'[\n {"u": 1, "v": 2},\n {"u": 2, "v": 3},\n',
    "a.graph": b"4 3\n2\n1 3\n2 4\n",
    "a.mtx": b"%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n",
    "out.a": b"% sym unweighted\n1 2 1 5\n",
}


def read(path, options):
    source, events, rejects = FileSource(path, options), Events(), []
    try:
        source.open(None)
        while (batch := source.read(50)) is not None:
            events.extend(batch.events)
            rejects += batch.rejects
    finally:
        source.close()
    return events, [(reject.where, reject.reason) for reject in rejects]


def test_fuzzed_records_are_applied_or_rejected():
    assert min(fuzz(20_000)[fate] for fate in ("applied", "rejected")) > 2000


def test_white_space_of_any_kind_is_an_empty_record():
    for space in SPACES:
        with pytest.raises(RecordError, match=r"empty|control|two ids"):
            Decoder(DecodeOptions()).decode(space.encode(), Events())


@pytest.mark.parametrize("name", FILES)
def test_fuzzed_files_are_read_or_refused_at_their_start(tmp_path, name):
    rng, path, read_through = random.Random(name), tmp_path / name, 0
    for _ in range(150):
        top = damaged(rng, FILES[name]) if rng.random() < 0.5 else FILES[name]
        path.write_bytes(top + b"\n".join(hostile_record(rng) for _ in range(rng.randrange(12))))
        source = FileSource(path, rng.choice([*OPTIONS, OPTIONS[0], OPTIONS[0]]))
        try:
            source.open(None)
        except UserError:
            continue
        while (batch := source.read(50)) is not None:
            assert not [each for each in batch.rejects if "a bug to report" in each.reason]
        source.close()
        read_through += 1
    assert read_through > 20


def test_a_cell_that_python_cannot_hold_rejects_its_row_alone(tmp_path):
    times = pa.array([1, 2**62, 3], pa.timestamp("us"))
    table = pa.table({"u": [b"a", b"b", b"\xff"], "v": ["x", "y", "z"], "ts": times})
    pq.write_table(table, tmp_path / "a")
    events, rejects = read(tmp_path / "a", DecodeOptions(needs_time=True))
    assert (events.us, [where for where, _ in rejects]) == (["a"], ["row 2", "row 3"])


@pytest.fixture
def a_bug(monkeypatch):
    def parse_time(value):
        return 1 // (value != "boom")

    monkeypatch.setattr(values, "parse_time", parse_time)


def write(path, stamps):
    if path.suffix == ".parquet":
        pq.write_table(pa.table({"u": stamps, "v": stamps, "ts": stamps}), path)
    else:
        path.write_text("".join(f'{{"u": "{t}", "v": "{t}", "ts": "{t}"}}\n' for t in stamps))


@pytest.mark.parametrize("name", ["a.jsonl", "a.parquet"])
def test_an_unexpected_exception_rejects_that_record(a_bug, tmp_path, name):
    write(tmp_path / name, ["x"] * 10 + ["boom"] + ["x"] * 10)
    events, [(where, reason)] = read(tmp_path / name, DecodeOptions())
    assert (len(events), where.split()[1]) == (20, "11")
    assert "ZeroDivisionError" in reason
    with pytest.raises(RecordError, match="ZeroDivisionError"):
        Decoder(DecodeOptions()).decode(b'{"u": 1, "v": 2, "ts": "boom"}', events)


@pytest.mark.parametrize("name", ["a.jsonl", "a.parquet"])
def test_a_named_record_is_passed_over(tmp_path, name):
    write(tmp_path / name, [str(number) for number in range(1, 61)])
    events, rejects = read(tmp_path / name, DecodeOptions(skip=frozenset({(1,), (55,), (99,)})))
    assert events.us == [str(number) for number in range(2, 61) if number != 55]
    assert [(where.split()[1], "--skip-record" in why) for where, why in rejects] == [
        ("1", True),
        ("55", True),
    ]
