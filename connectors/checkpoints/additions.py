"""The parts that follow a whole state in a checkpoint file. Each holds the events since the last.

    length, 8 bytes | the same with every bit flipped | MessagePack | SHA-256 of the file so far

So a file ends in the checksum of all before it, however many it has, and any copy of it is a
checkpoint: if the last part is cut short, the ones before it stand.
"""

from dataclasses import dataclass, field
from typing import Any, Final, Literal

import msgspec

from nucleid.connectors.checkpoints.progress import Progress

_LENGTH_BYTES: Final = 8
_DIGEST_BYTES: Final = 32

Seal = Any
"""A `hashlib.sha256` that has been given every byte of the file so far."""


class Addition(msgspec.Struct, frozen=True):
    """The counts run from the whole state, and not from the addition before."""

    meaning: dict[str, Any]
    progress: Progress
    batches: int
    rows: int
    repair_seconds: float
    events: bytes
    """As `event_log` packs them."""


@dataclass
class Tail:
    """What was found after the whole state."""

    additions: list[Addition] = field(default_factory=list)
    flaw: Literal["cut short", "damaged"] | None = None
    seal: Seal = None
    """None if nothing may be added."""


def sealed(addition: Addition, seal: Seal) -> bytes:
    """The bytes to append. `seal` is given them too."""
    content = msgspec.msgpack.encode(addition)
    length = len(content).to_bytes(_LENGTH_BYTES, "little")
    seal.update(part := length + _flipped(length) + content)
    seal.update(digest := seal.digest())
    return bytes(part + digest)


def read_tail(rest: memoryview, seal: Seal) -> Tail:
    additions: list[Addition] = []
    while rest:
        start, length = 2 * _LENGTH_BYTES, bytes(rest[:_LENGTH_BYTES])
        end = start + int.from_bytes(length, "little")
        if len(rest) >= start and rest[_LENGTH_BYTES:start] != _flipped(length):
            return Tail(additions, "damaged")
        if len(rest) < end + _DIGEST_BYTES:
            return Tail(additions, "cut short")
        seal.update(rest[:end])
        if (digest := seal.digest()) != rest[end : end + _DIGEST_BYTES]:
            return Tail(additions, "damaged")
        seal.update(digest)
        additions.append(msgspec.msgpack.decode(rest[start:end], type=Addition))
        rest = rest[end + _DIGEST_BYTES :]
    return Tail(additions, None, seal)


def _flipped(content: bytes) -> bytes:
    return bytes(byte ^ 0xFF for byte in content)
