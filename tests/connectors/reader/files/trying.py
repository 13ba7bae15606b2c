"""Reads a sample as a command line would, from a file or through a pipe, down to its graph."""

import os
import re
import shlex
import threading
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.core.base.events import ADD
from nucleid.daemon.settings.options import command
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import Graph
from tests.connectors.reader.files.reading import joined, written

RING = {"kim-lou", "lou-max", "max-ned", "kim-ned", "kim-max"}
PAIRS = [("kim", "lou"), ("lou", "max"), ("max", "ned"), ("ned", "kim"), ("kim", "max")]
NUMBERED = [(31, 32), (32, 33), (33, 34), (34, 31), (31, 33)]


def table(head, row, pairs=PAIRS):
    """In `row`, {u} and {v} are the ends and {n} counts from 1."""
    rows = (row.format(u=u, v=v, n=n) for n, (u, v) in enumerate(pairs, start=1))
    return "".join(f"{line}\n" for line in (*filter(None, [head]), *rows))


def edges(pairs):
    return {"-".join(sorted(map(str, pair))) for pair in pairs}


def options_for(flags):
    made = []

    @command
    def parse(graph: Graph, reading: Reading):
        made.append(reading.decode_options(graph.window))

    parse(shlex.split(flags), standalone_mode=False)
    return made[0]


@contextmanager
def _piped(content):
    reading, writing = os.pipe()
    data = content.encode() if isinstance(content, str) else content

    def send():
        with suppress(BrokenPipeError), os.fdopen(writing, "wb") as pipe:
            pipe.write(data)

    (sender := threading.Thread(target=send)).start()
    sender.join(0.05)
    try:
        yield Path(f"/dev/fd/{reading}")
    finally:
        os.close(reading)
        sender.join()


def batch_at(path, flags="", position=None):
    with closing(FileSource(path, options_for(flags))) as source:
        source.open(position)
        return joined(iter(lambda: source.read(1000), None))


def graph_of(events):
    present = set()
    for op, *ends in zip(events.ops, events.us, events.vs, strict=True):
        present = present | edges([ends]) if op == ADD else present - edges([ends])
    return present


class Way:
    """One way for content to arrive."""

    def __init__(self, folder, is_piped):
        self.folder, self.is_piped = folder, is_piped

    def batch(self, content, flags="", name="sample"):
        if not self.is_piped:
            return batch_at(written(self.folder, content, name), flags)
        with _piped(content) as path:
            return batch_at(path, flags)

    def graph(self, content, flags="", name="sample", rejects=0):
        batch = self.batch(content, flags, name)
        assert len(batch.rejects) == rejects, batch.rejects[:1]
        return graph_of(batch.events)

    def offers(self, content, flags="", name="sample"):
        """The sets of flags between which the refusal lets its reader choose."""
        with pytest.raises(UserError) as refusal:
            self.batch(content, flags, name)
        cure = str(refusal.value).rpartition("; give ")[2]
        return [
            each.strip()
            for each in re.findall(r"(?:--[\w-]+ (?:(?!--|to |if |for )\S+ )?)+", cure + " ")
        ]
