"""Ways to drain a source, for the tests in this folder."""

from contextlib import closing

from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.source import Batch
from nucleid.core.base.events import ADD, REMOVE, REMOVE_VERTEX

SIGNS = {ADD: "", REMOVE: "-", REMOVE_VERTEX: "x"}


def batches(path, limit=10_000, position=None, **options):
    with closing(FileSource(path, DecodeOptions(**options))) as source:
        source.open(position)
        return list(iter(lambda: source.read(limit), None))


def joined(parts):
    whole = Batch()
    for part in parts:
        whole.events.extend(part.events)
        whole.rejects += part.rejects
        whole.records += part.records
        whole.position = part.position
    return whole


def written(folder, content, name="edges"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, name="edges", **options):
    return joined(batches(written(folder, content, name), **options))


def changes(batch):
    """`a|b` for an add, `-a|b` for a remove, `xa|a` for a vertex's removal."""
    events = batch.events
    rows = zip(events.ops, events.us, events.vs, strict=True)
    return [f"{SIGNS[op]}{u}|{v}" for op, u, v in rows]
