"""From a file descriptor to UTF-8 text whose lines end in LF, a bounded chunk at a time.

Every stage is a generator that passes None along while a pipe is quiet, so nothing ever blocks.
"""

import codecs
import os
import re
import select
import zlib
from collections.abc import Callable, Generator, Iterator
from itertools import chain
from typing import Final

from nucleid.connectors.errors import UserError

Chunks = Iterator[bytes | None]

CHUNK_BYTES: Final = 1 << 16

_LAST_WAIT: Final = 0.2
_GZIP: Final = b"\x1f\x8b"
_GZIP_WINDOW: Final = 16 + zlib.MAX_WBITS
_LONGEST_SIGNATURE: Final = 10
_NOT_TEXT: Final = {
    rb"PAR1\x15": "is Parquet that is cut short, compressed or piped; give the whole, plain file",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "is a zip archive or a workbook; unpack it, or save it as CSV",
    rb"(?s:.{257})ustar[\x00 ][0 ][0\x00]": "is a tar archive; unpack it and give the edge file",
    rb"BZh[1-9]1AY&SY": "is compressed with bzip2; pipe it through bzcat, or use gzip",
    rb"\xfd7zXZ": "is compressed with xz; pipe it through xzcat, or use gzip",
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd; pipe it through zstdcat, or use gzip",
}
_BYTE_ORDER_MARKS: Final = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}

_SPOIL_LINE: Final = "nucleid-spoil-line"


def _spoil_line(fault: UnicodeError) -> tuple[str, int]:
    """A lone surrogate comes out as invalid UTF-8, which condemns its line and no other."""
    assert isinstance(fault, UnicodeDecodeError)
    return "\udcff", fault.end


codecs.register_error(_SPOIL_LINE, _spoil_line)


class Unreadable(UserError):
    """The input as a whole cannot be read. The message completes "The file ..."."""


class TextInput:
    """Reads `size` bytes of a file, or, when that is None, a stream until it ends."""

    def __init__(self, descriptor: int, size: int | None, encoding: str | None) -> None:
        self._descriptor = descriptor
        self.size = size
        self.bytes_read = 0
        self.patience = 0.0
        """Seconds to wait for a quiet stream."""
        self.is_closing = False
        """Take no more from a stream than the rest of the line that has been begun."""
        self.gzipped = False
        self.encoding = codecs.lookup(encoding or "utf-8").name
        self.encoding_is_assumed = encoding is None

    def chunks(self) -> Chunks:
        return _with_lf_line_ends(self._transcoded(self._decompressed(self._raw())))

    def _raw(self) -> Chunks:
        chunk = b"\n"
        while self.size is None or self.bytes_read < self.size:
            if self.size is not None:
                # Small steps through gzip keep `bytes_read` close to the text handed out.
                step = CHUNK_BYTES // 4 if self.gzipped or not self.bytes_read else CHUNK_BYTES
                chunk = os.read(self._descriptor, min(step, self.size - self.bytes_read))
            elif self.is_closing:
                is_in_line = not (self.gzipped or chunk.endswith(b"\n"))
                if not (is_in_line and select.select([self._descriptor], [], [], _LAST_WAIT)[0]):
                    yield None
                    continue
                chunk = os.read(self._descriptor, 1)
            elif select.select([self._descriptor], [], [], self.patience)[0]:
                chunk = os.read(self._descriptor, CHUNK_BYTES)
            else:
                yield None
                continue
            if not chunk:
                return
            self.bytes_read += len(chunk)
            yield chunk

    def _decompressed(self, chunks: Chunks) -> Chunks:
        head = yield from gather(chunks, _shows_its_kind)
        self.gzipped = head.startswith(_GZIP)
        chunks = chain([head], chunks)
        yield from _gunzipped(chunks) if self.gzipped else chunks

    def _transcoded(self, chunks: Chunks) -> Chunks:
        head = yield from gather(chunks, _shows_its_kind)
        for signature, complaint in _NOT_TEXT.items():
            if re.match(signature, head):
                raise Unreadable(complaint)
        chunks = chain([self._settle_encoding(head)], chunks)
        if self.encoding == "utf-8":
            yield from chunks
            return
        decode = codecs.getincrementaldecoder(self.encoding)(_SPOIL_LINE).decode
        for chunk in chunks:
            yield chunk and decode(chunk).encode(errors="surrogatepass")
        yield decode(b"", True).encode(errors="surrogatepass")

    def _settle_encoding(self, head: bytes) -> bytes:
        """Returns `head` without its byte-order mark, which outranks the setting."""
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if head.startswith(mark):
                self.encoding, self.encoding_is_assumed = encoding, False
                return head.removeprefix(mark)
        even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
        if self.encoding_is_assumed and abs(even_zeros - odd_zeros) > len(head) / 4:
            self.encoding, self.encoding_is_assumed = "utf-16", False
        if self.encoding in ("utf-16", "utf-32"):
            self.encoding += "-be" if even_zeros > odd_zeros else "-le"
        return head


def gather(chunks: Chunks, is_enough: Callable[[bytes], bool]) -> Generator[None, None, bytes]:
    """Take chunks until they are enough to judge by, or there are no more."""
    head = b""
    for chunk in chunks:
        if chunk is None:
            yield None
        elif is_enough(head := head + chunk):
            break
    return head


def _shows_its_kind(head: bytes) -> bool:
    return len(head) >= _LONGEST_SIGNATURE or b"\n" in head


def _gunzipped(chunks: Chunks) -> Chunks:
    member = zlib.decompressobj(_GZIP_WINDOW)
    for chunk in chunks:
        if chunk is None:
            yield None
            continue
        text = b""
        while chunk or len(text) == CHUNK_BYTES:
            if member.eof:
                if not (chunk := chunk.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(_GZIP_WINDOW)
            try:
                text = member.decompress(chunk, CHUNK_BYTES)
            except zlib.error as fault:
                raise Unreadable(f"is damaged gzip ({fault}); fetch or copy it again") from None
            chunk = member.unused_data if member.eof else member.unconsumed_tail
            yield text
    if not member.eof:
        raise Unreadable("is truncated: its gzip data ends early; fetch or copy it again")


def _with_lf_line_ends(chunks: Chunks) -> Chunks:
    after_cr = False
    for chunk in chunks:
        if not chunk:
            yield chunk
            continue
        text = chunk.removeprefix(b"\n") if after_cr else chunk
        after_cr = chunk.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
