import logging
import shlex

import pytest
from click.testing import CliRunner

from nucleid.connectors.errors import UserError
from nucleid.daemon.commands import inspect
from tests.connectors.reader.files.trying import batch_at

CALLS = "call_id,caller,callee,day,event\n1,kim,lou,28.02.2024,link\n2,kim,lou,01.03.2024,unlink\n"


@pytest.fixture
def inspected(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(inspect, "set_up_logs", lambda *_: None)

    def run(content, *flags):
        (tmp_path / "my calls.csv").write_text(content)
        result = CliRunner().invoke(inspect.inspect, ["my calls.csv", *flags])
        assert [path.name for path in tmp_path.iterdir()] == ["my calls.csv"]
        assert not logging.getLogger("nucleid").handlers
        return result

    return run


def test_it_shows_roles_events_times_and_a_command_that_reads_the_same(inspected, tmp_path):
    lines = [
        " ".join(line.split()) for line in inspected(CALLS, "--window", "7d").output.splitlines()
    ]
    assert "csv separated by commas" in lines[0]
    roles = [line.split()[:2] for line in lines[3:8]]
    assert dict(roles) == {
        "call_id": "unused",
        "caller": "u",
        "callee": "v",
        "day": "ts",
        "event": "op",
    }
    assert "their names make a pair" in lines[4]
    assert lines[lines.index("Mapping") + 1].startswith('{"u": 1, "v": 2, "ts": 3, "op": 4,')
    assert "remove 'kim' 'lou' 2024-03-01T00:00:00Z" in lines
    assert "times from 2024-02-28T00:00:00Z to 2024-03-01T00:00:00Z" in lines
    _, _, name, *flags = shlex.split(lines[-1])
    assert {"op=event", "unlink=remove", "day-first", "7d"} <= set(flags)
    told, found = (batch_at(tmp_path / name, each) for each in (shlex.join(flags), "--window 7d"))
    assert told.events == found.events


def test_doubts_and_rejects_are_listed_and_cannot_drive_a_terminal(inspected):
    output = inspected("u,v,\x9b2Jvote\na,b,delete\nalone\nb,c,keep\n", "--records", "2").output
    doubts = output.partition("Doubts")[2]
    assert "line 3 is rejected" in doubts
    assert "is not read as the operation" in doubts
    assert "The first 2 records" in output
    assert "\x9b" not in output


def test_what_would_stop_a_run_fails_here_too(inspected):
    result = inspected("u,v,kind\n" + "a,b,call\n" * 2500 + "a,b,delete\n")
    assert isinstance(result.exception, UserError)
    assert "2,500 add" in result.output
    assert "nucleid run" not in result.output
