"""The README's commands and the manual's examples run, and their links lead somewhere.

A block is run if it is marked sh, python, pycon or sql. A `nucleid run` or `serve` that would not
end is left running for the commands after it. `make` is left out: it is what runs these tests.
A csv block is what the command before it must print.
"""

import doctest
import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import duckdb
import pytest

from tests.broker import broker
from tests.process import COMPILE_PATIENCE, compiled, environment, run_to_end, start
from tests.streams import json_lines

__all__ = ["broker", "compiled", "start"]

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN = {"sh", "python", "pycon", "sql", "csv"}
SHOWN = {"text", "json", "toml", "yaml", "ini"}
EDGES = list(combinations(["ana", "bo", "cy", "di", "ed"], 2))


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_blocks_say_what_they_are_and_links_resolve(page):
    assert {kind for kind, _ in blocks(page)} <= RUN | SHOWN
    for path, anchor in re.findall(r"\]\((?!http)([^#)]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The files that examples take for granted."""
    folder = tmp_path_factory.mktemp("samples")
    (folder / "edges.txt").write_text(text := "".join(f"{u} {v}\n" for u, v in EDGES))
    (folder / "edges.txt.gz").write_bytes(gzip.compress(text.encode()))
    days = (f"2026-01-0{day}T12:00:00Z" for day in (1, 2, 3))
    mentions = ({"entities": ["ana", "bo", "cy", "di", "ed"], "ts": day} for day in days)
    (folder / "mentions.jsonl").write_text(json_lines(mentions))
    run_to_end(folder / "edges.txt", folder / "DIR")
    return folder


class Shell:
    def __init__(self, start, broker):
        self._start, self._broker, self._daemon = start, broker, None
        self.printed = ""

    def run(self, block):
        for line in block.replace("\\\n", " ").splitlines():
            if line.strip() and not line.startswith(("make ", "#")):
                self._run_line(line.replace("localhost:9092", self._broker.servers))

    def _run_line(self, line):
        if re.match(r"nucleid (run|serve) ", line) and "--exit-at-end" not in line:
            self._daemon = self._start(*shlex.split(line, comments=True)[1:]).ready()
            self._daemon.wait(lambda: (s := self._daemon.status())["snapshot"] and s["edges"])
            return
        if line.startswith("curl "):
            if self._daemon is None:
                self._run_line("nucleid serve DIR")
            line = line.replace("http://localhost:8347", self._daemon.url)
            line = line.replace("curl", "curl --fail-with-body --noproxy '*'", 1)
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", line],
            env=environment(PATH=path),
            capture_output=True,
            timeout=COMPILE_PATIENCE,
        )
        assert done.returncode == 0, (line, done.stdout, done.stderr)
        self.printed = done.stdout.decode()


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if RUN & {kind for kind, _ in blocks(page)}],
    ids=lambda page: page.name,
)
@pytest.mark.long
def test_examples_run(page, samples, broker, start, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path, symlinks=True, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    shell, names = Shell(start, broker), {}
    for kind, block in blocks(page):
        if kind == "sh":
            shell.run(block)
        elif kind == "csv":
            assert shell.printed.splitlines() == block.splitlines()
        elif kind == "python":
            exec(block, names)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs
        elif kind == "sql":
            assert duckdb.sql(block).fetchall()
