"""The checkpoint format: the state and the source's position, under one checksum.

    "nucleid checkpoint\\n" | header length, 8 bytes | JSON header | arrays | SHA-256 of all that

The header lists each array's name, type and shape, in the order in which their bytes follow.
Everything is little-endian. The frame is the same in every format, so damage is never mistaken
for a newer version.
"""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Final

import msgspec
import numpy as np

from nucleid.connectors.errors import UserError
from nucleid.connectors.source import Position
from nucleid.core.base.arrays import Array
from nucleid.core.base.decompositions import NAMES
from nucleid.core.order.sequence import Peeling
from nucleid.core.order.state import GraphState
from nucleid.core.stream.tracker import TrackerState
from nucleid.core.stream.window import WindowState

FORMAT: Final = 1

_MAGIC: Final = b"nucleid checkpoint\n"
_LENGTH_BYTES: Final = 8
_DIGEST_BYTES: Final = 32
_NAMES_AT_ONCE: Final = 20_000  # Encoding holds the GIL.


class DamagedError(Exception):
    """The bytes are not those that were written."""


@dataclass(frozen=True)
class Progress:
    """How far into its source a state has come."""

    position: Position = field(default_factory=dict)
    skip: int = 0
    """Events beyond `position` that are applied too: a replay can stop between any two."""
    records: int = 0
    rejected: int = 0

    def after(self, position: Position, skip: int, records: int, rejected: int) -> "Progress":
        return Progress(position, skip, self.records + records, self.rejected + rejected)


@dataclass(frozen=True)
class Checkpoint:
    source: str
    meaning: dict[str, Any]
    """The settings under which the state means what it does, by flag."""
    progress: Progress
    state: TrackerState


class _Version(msgspec.Struct):
    format: int


class _Header(_Version):
    source: str
    meaning: dict[str, Any]
    progress: Progress
    batches: int
    vertex_ids: int
    window: int
    min_count: int
    watermark: int
    outcomes: dict[str, int]
    arrays: list[tuple[str, str, tuple[int, ...]]]


def write_checkpoint(checkpoint: Checkpoint, file: BinaryIO) -> None:
    state, arrays = checkpoint.state, _arrays(checkpoint.state)
    header = msgspec.json.encode(
        _Header(
            format=FORMAT,
            source=checkpoint.source,
            meaning=checkpoint.meaning,
            progress=checkpoint.progress,
            batches=state.batches,
            vertex_ids=state.graph.vertices,
            window=state.window.width,
            min_count=state.window.min_count,
            watermark=state.window.watermark,
            outcomes=state.window.outcomes,
            arrays=[(name, array.dtype.str, array.shape) for name, array in arrays.items()],
        )
    )
    digest = hashlib.sha256()
    frame = (_MAGIC, len(header).to_bytes(_LENGTH_BYTES, "little"), header)
    parts: list[Any] = [*frame, *(array.ravel().view(np.uint8) for array in arrays.values())]
    for part in parts:
        digest.update(part)
        file.write(part)
    file.write(digest.digest())


def read_checkpoint(content: bytes, where: str) -> Checkpoint:
    body = memoryview(content)[:-_DIGEST_BYTES]
    if not content.startswith(_MAGIC) or hashlib.sha256(body).digest() != content[len(body) :]:
        raise DamagedError("its checksum does not match")
    start = len(_MAGIC) + _LENGTH_BYTES
    end = start + int.from_bytes(body[len(_MAGIC) : start], "little")
    if (version := msgspec.json.decode(body[start:end], type=_Version).format) > FORMAT:
        raise UserError(
            f"{where} has format {version}, and this nucleid reads up to format {FORMAT}: "
            "upgrade nucleid"
        )
    header, arrays = msgspec.json.decode(body[start:end], type=_Header), {}
    for name, kind, shape in header.arrays:
        arrays[name] = np.frombuffer(body, kind, math.prod(shape), end).reshape(shape).copy()
        end += arrays[name].nbytes
    return Checkpoint(header.source, header.meaning, header.progress, _state(header, arrays))


def _arrays(state: TrackerState) -> dict[str, Array]:
    chunks = (
        msgspec.json.encode(state.texts[start : start + _NAMES_AT_ONCE])[1:-1]
        for start in range(0, len(state.texts), _NAMES_AT_ONCE)
    )
    arrays = {
        "names": np.frombuffer(b"[" + b",".join(chunks) + b"]", np.uint8),
        "window.pairs": state.window.pairs,
        "window.counts": state.window.counts,
        "window.times": state.window.times,
        "edges": state.graph.edges,
    }
    if state.graph.triangles is not None:
        arrays["triangles"] = state.graph.triangles
    for r, peeling in state.graph.peelings.items():
        arrays |= {f"{NAMES[r]}.{part}": array for part, array in peeling._asdict().items()}
    return arrays


def _state(header: _Header, arrays: dict[str, Array]) -> TrackerState:
    peelings = {
        r: Peeling(*(arrays[f"{name}.{part}"] for part in Peeling._fields))
        for r, name in NAMES.items()
        if f"{name}.items" in arrays
    }
    return TrackerState(
        window=WindowState(
            width=header.window,
            min_count=header.min_count,
            watermark=header.watermark,
            outcomes=header.outcomes,
            pairs=arrays["window.pairs"],
            counts=arrays["window.counts"],
            times=arrays["window.times"],
        ),
        texts=msgspec.json.decode(arrays["names"].data),
        graph=GraphState(header.vertex_ids, arrays["edges"], arrays.get("triangles"), peelings),
        batches=header.batches,
    )
