"""Estimates how dense each edge's surroundings are, for an edge file too large for memory."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Final

import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.edge_spill import EdgeSpill
from nucleid.connectors.errors import kind_of
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.core.iterative.sketches import SKETCH_SIZE, estimate_in_passes

__all__ = ["Estimates", "stream_dn"]

_SCHEMA: Final = pa.schema({"u": pa.large_string(), "v": pa.large_string(), "streamdn": pa.int32()})
_READ_EVENTS: Final = 1 << 16  # Events are Python objects, many times larger than a chunk's rows.


@dataclass(frozen=True)
class Estimates:
    """What `stream_dn` found. Read `batches` before its `with` block ends."""

    batches: pa.RecordBatchReader
    """Rows (u, v, streamdn) with u < v, in no set order: estimates of `lambda_upper`."""
    rounds: int
    rejected: int
    """Records of the file that could not be read."""


@contextmanager
def stream_dn(
    path: str | os.PathLike[str],
    options: DecodeOptions | None = None,
    *,
    sketch_size: int = SKETCH_SIZE,
    rounds: int | None = None,
    scratch: str | os.PathLike[str] | None = None,
    chunk_edges: int = 1 << 20,
) -> Iterator[Estimates]:
    """Estimate truss - 2 for each edge that the file leaves, with memory for vertices only.

    This is StreamDN (Wang, Zhang, Tan and Tung, PVLDB 2010), and gives the same estimates as
    `toolbox.lambda_estimates`. The file is read once, honouring repeats and removals. Its edges are
    then kept on disk until the `with` block ends, and each round is one pass over them.

    Args:
        path: A file in any format that `nucleid run` reads.
        options: How to read it, where its format cannot be told from its content.
        sketch_size: How many neighbours each vertex keeps for sampling. If no degree exceeds it,
            the estimates converge to the exact values.
        rounds: The most rounds to take. None goes on until nothing changes.
        scratch: Where to make the temporary folder, which takes up to 32 bytes an event. The
            default is the system's.
        chunk_edges: About how many edges to hold in memory at a time.

    Yields:
        The `Estimates`. Bad records are counted there, and raise nothing.

    Raises:
        UserError: The file cannot be read, or `scratch` cannot be written.
        ValueError: `sketch_size` or `chunk_edges` is below 1, or `rounds` below 0.

    >>> from pathlib import Path
    >>> from nucleid.connectors.streamdn import stream_dn
    >>> _ = Path("triangle.csv").write_text("source,target\\na,b\\nb,c\\na,c\\n")
    >>> with stream_dn("triangle.csv") as estimates:
    ...     table = estimates.batches.read_all()
    >>> table.column_names, table["streamdn"].to_pylist()
    (['u', 'v', 'streamdn'], [1, 1, 1])
    """
    if sketch_size < 1 or chunk_edges < 1 or (rounds or 0) < 0:
        raise ValueError("sketch_size and chunk_edges are 1 or more, and rounds is 0 or more")
    with _explained(scratch):
        folder = TemporaryDirectory(prefix="nucleid-streamdn-", dir=scratch)
    with folder:
        with _explained(scratch):
            spill = EdgeSpill(Path(folder.name), chunk_edges)
            source = FileSource(Path(path), replace(options or DecodeOptions(), posts=False))
            rejected = _spill_all(source, spill, min(chunk_edges, _READ_EVENTS))
            names = spill.settle()
            done = estimate_in_passes(spill.rewrite, len(names), sketch_size, rounds)
        batches = _named(spill, pa.array(names, pa.large_string()))
        yield Estimates(pa.RecordBatchReader.from_batches(_SCHEMA, batches), done, rejected)


def _spill_all(source: FileSource, spill: EdgeSpill, limit: int) -> int:
    rejected = 0
    with closing(source):
        source.open(None)
        while (batch := source.read(limit)) is not None:
            spill.apply(batch.events)
            rejected += len(batch.rejects)
    return rejected


def _named(spill: EdgeSpill, names: pa.Array) -> Iterator[pa.RecordBatch]:
    for chunk in spill.read():
        ends = names.take(chunk["u"]), names.take(chunk["v"])
        columns = [pc.min_element_wise(*ends), pc.max_element_wise(*ends), chunk["estimate"]]
        yield pa.record_batch(columns, _SCHEMA)


@contextmanager
def _explained(scratch: str | os.PathLike[str] | None) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        raise kind_of(fault)(
            f"cannot keep edge state in {scratch or gettempdir()} ({fault.strerror}); "
            "give a scratch folder with 32 bytes free for each event"
        ) from None
