import gzip
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from tests.connectors.reader.files.reading import changes, joined


@pytest.fixture
def pipe():
    reading, writing = os.pipe()
    with (
        os.fdopen(reading),
        os.fdopen(writing, "wb", buffering=0) as writer,
        closing(FileSource(Path(f"/dev/fd/{reading}"), DecodeOptions())) as source,
    ):
        yield source, writer


def test_a_trickle_arrives_line_by_line_and_quiet_gives_empty_batches(pipe):
    source, writer = pipe
    source.open({"lines": 5})
    assert source.read(100).records == 0
    writer.write(b"a b\n")
    assert changes(source.read(100)) == ["a|b"]
    writer.write(b"- a b\nc ")
    assert changes(source.read(100)) == ["-a|b"]
    assert source.read(100).records == 0
    writer.write(b"d")
    writer.close()
    last = source.read(100)
    assert (changes(last), last.position, source.read(100)) == (["c|d"], {}, None)
    assert (source.identity, source.lag({}), source.progress({})) == ("stdin", {}, None)


def test_a_doubtful_first_row_waits_for_the_second(pipe):
    source, writer = pipe
    writer.write(b"person,friend\n")
    source.open(None)
    assert source.read(100).records == 0
    writer.write(b"ana,bo\n")
    assert changes(source.read(100)) == ["ana|bo"]
    assert "commas, header ['person', 'friend'], columns u,v; utf-8" in source.describe()


def test_a_named_pipe_opens_before_its_writer(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with closing(FileSource(tmp_path / "pipe", DecodeOptions())) as source:
        source.open(None)
        assert source.read(100).records == 0
        (tmp_path / "pipe").write_text("a b\n")
        assert changes(joined(iter(lambda: source.read(100), None))) == ["a|b"]


def test_standard_input_may_be_gzipped_and_text_needs_no_pyarrow():
    program = """
import sys
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.files.sources import StdinSource
source = StdinSource(DecodeOptions())
source.open(None)
print([u for batch in iter(lambda: source.read(1), None) for u in batch.events.us])
print("pyarrow" in sys.modules)
"""
    content = gzip.compress(b"u,v\na,b\nb,c\n")
    done = subprocess.run([sys.executable, "-c", program], input=content, capture_output=True)
    assert done.stdout.decode().splitlines() == ["['a', 'b']", "False"]


def test_a_stop_gives_up_what_was_taken_and_takes_only_the_rest_of_a_line(pipe):
    source, writer = pipe
    writer.write(b"a b\nb c\nc d\nd ")
    source.open(None)
    assert changes(source.read(1)) == ["a|b"]
    writer.write(b"e\ne f\n")
    assert changes(joined(source.drain(100))) == ["b|c", "c|d", "d|e"]
    assert os.read(source._descriptor, 99) == b"e f\n"
