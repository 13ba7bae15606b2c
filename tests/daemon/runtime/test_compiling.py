"""Two tiny kernels, compiled by a leader and its helper."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.broker import PATIENCE, wait_until
from tests.process import environment

DRILLS = """
import os, pathlib, time
from nucleid.core.base.jit import kernel

@kernel
def one():
    return 1

@kernel
def two():
    return 2

def first(leader, until):
    one()
    while os.getpid() == leader and not pathlib.Path(until).exists():
        time.sleep(0.01)

def second(leader, helper_hangs):
    two()
    if os.getpid() != leader:
        pathlib.Path("draft").write_text(str(os.getpid()))
        os.rename("draft", "helped")
        time.sleep(60 * helper_hangs)
"""
LEADER = """
import os, sys, drills
from functools import partial
from nucleid.daemon.runtime import compiling

compiling.core_count = lambda: 2
{before}
both = [partial(drills.first, os.getpid(), {until!r}), partial(drills.second, os.getpid(), True)]
compiling.run_drills(both, 10**10)
print(*("loaded" if each.stats.cache_hits else "compiled" for each in (drills.one, drills.two)))
"""


@pytest.fixture
def lead(tmp_path):
    (tmp_path / "drills.py").write_text(DRILLS)

    def start(until, before=""):
        return subprocess.Popen(
            [sys.executable, "-c", LEADER.format(until=until, before=before)],
            cwd=tmp_path,
            env=environment(PYTHONPATH=str(tmp_path), NUMBA_CACHE_DIR=str(tmp_path / "kernels")),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
    except OSError:
        return True


def test_a_helper_compiles_while_the_leader_is_busy_and_ends_with_its_work(lead, tmp_path):
    output, log = lead(until="helped").communicate(timeout=PATIENCE)
    assert output == "compiled loaded\n", log
    assert log.count("compiling kernels") == 1
    assert has_ended((tmp_path / "helped").read_text())


def test_a_killed_leader_leaves_no_helper(lead, tmp_path):
    with lead(until="never") as leader:
        try:
            wait_until((tmp_path / "helped").exists, "the helper")
        finally:
            leader.kill()
    wait_until(lambda: has_ended((tmp_path / "helped").read_text()), "the helper's end")


@pytest.mark.parametrize(
    "fault", ["sys.executable = '/bin/false'", "compiling.tempfile.tempdir = '/nowhere'"]
)
def test_the_leader_does_all_when_it_gets_no_help(fault, lead):
    output, log = lead(until=".", before=fault).communicate(timeout=PATIENCE)
    assert output == "compiled compiled\n", log
