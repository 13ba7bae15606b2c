"""Unpacks gzip, bzip2, xz and zstd a bounded chunk at a time, and refuses a bomb."""

import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Final

from nucleid.connectors.reader.faults import Unreadable

_STEP: Final = 1 << 16
_ZSTD_INPUT_STEP: Final = 256  # It cannot limit its output, which is at most 8 MB for this much.
_LARGEST_DICTIONARY: Final = 1 << 28
_LARGEST_WINDOW: Final = 1 << 31  # That of Reddit's dumps. Memory is taken only as it fills.
_HARMLESS_BYTES: Final = 1 << 25

MOST_DEFLATED: Final = 250
"""Tables shrink some 5 to 50 times under deflate, and one byte repeated a thousand times."""


def refuse_bomb(packed: int, unpacked: int, most: int) -> None:
    if unpacked > max(_HARMLESS_BYTES, packed * most):
        raise Unreadable(
            f"unpacks to more than {most:,} times its size, as an archive bomb does; "
            "if you trust it, unpack it and give the result"
        )


def _gzip_step(member: Any, data: bytes) -> tuple[bytes, bytes]:
    text = member.decompress(data, _STEP)
    return text, member.unused_data if member.eof else member.unconsumed_tail


def _buffered_step(member: Any, data: bytes) -> tuple[bytes, bytes]:
    text = member.decompress(data, _STEP)
    return text, member.unused_data if member.eof else b""


def _zstd_step(member: Any, data: bytes) -> tuple[bytes, bytes]:
    text, rest = member.decompress(data[:_ZSTD_INPUT_STEP]), data[_ZSTD_INPUT_STEP:]
    return text, member.unused_data + rest if member.eof else rest


def _bzip2() -> Any:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> Any:
    import lzma

    return lzma.LZMADecompressor(memlimit=_LARGEST_DICTIONARY)


def _zstd() -> Any:
    import zstandard

    return zstandard.ZstdDecompressor(max_window_size=_LARGEST_WINDOW).decompressobj()


@dataclass(frozen=True)
class Compression:
    name: str
    signature: bytes
    member: Callable[[], Any]
    """Makes a decompressor. A file may be several members, one after another."""
    step: Callable[[Any, bytes], tuple[bytes, bytes]]
    """Gives some text, and the input that is still to be used."""
    most: int = 2000

    def unpacked(self, chunks: Iterator[bytes | None]) -> Iterator[bytes | None]:
        member, packed, unpacked = self.member(), 0, 0
        for chunk in chunks:
            if chunk is None:
                yield None
                continue
            text, packed = b"", packed + len(chunk)
            while chunk or (len(text) == _STEP and not member.eof):
                if member.eof:
                    if not (chunk := chunk.lstrip(b"\0")):
                        break
                    member = self.member()
                try:
                    text, chunk = self.step(member, chunk)
                except Exception as fault:  # Each library has its own.
                    cause = f"is damaged {self.name} ({fault}); fetch or copy it again"
                    raise Unreadable(cause) from None
                refuse_bomb(packed, unpacked := unpacked + len(text), self.most)
                for start in range(0, len(text) or 1, _STEP):
                    yield text[start : start + _STEP]
        if not member.eof:
            cause = f"is truncated: its {self.name} data ends early; fetch or copy it again"
            raise Unreadable(cause)


_COMPRESSIONS: Final = (
    Compression(
        "gzip",
        rb"\x1f\x8b",
        lambda: zlib.decompressobj(16 + zlib.MAX_WBITS),
        _gzip_step,
        MOST_DEFLATED,
    ),
    Compression("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", _bzip2, _buffered_step),
    Compression("xz", rb"\xfd7zXZ", _xz, _buffered_step),
    Compression("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _zstd, _zstd_step),
)
SUFFIXES: Final = (".gz", ".bz2", ".xz", ".zst", ".zstd")


def compression_of(head: bytes) -> Compression | None:
    return next((each for each in _COMPRESSIONS if re.match(each.signature, head)), None)
