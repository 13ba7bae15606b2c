"""From a file or a pipe to UTF-8 text whose lines end in LF, a bounded chunk at a time.

Every stage is a generator that passes None along while a pipe is quiet, so nothing ever blocks.
"""

import codecs
import os
import re
import select
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import Final, Protocol

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.rows.compression import Compression, compression_of
from nucleid.connectors.reader.rows.parts import CHUNK_BYTES

Chunks = Iterator[bytes | None]

_LARGEST_DOCUMENT: Final = 1 << 28
_LAST_WAIT: Final = 0.2
_LONGEST_SIGNATURE: Final = 10
_NOT_TEXT: Final = {
    rb"PAR1\x15": "is Parquet that is cut short, compressed or piped; give the whole, plain file",
    rb"ARROW1\0\0|\xff{4}|FEA1\0": "is Arrow that is compressed or piped; give the plain file",
    rb"PK\x03\x04": "is a zip archive or a workbook that is piped or packed again; give it plain",
    rb"\xd0\xcf\x11\xe0": "is an old or a locked Excel workbook; save it as .xlsx or as CSV",
    rb"(?s:.{257})ustar[\x00 ][0 ][0\x00]": "is a tar archive; unpack it and give the edge file",
    rb"SQLite format 3\0|(?s:.{8})DUCK[\0-\xff]\0": "is a database; export its edges as CSV",
    rb"\x80[\x02-\x05]|\x93NUMPY|Obj\x01|ORC[\0-\x08]|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": (
        "is in a binary format that is not read; save it as CSV or Parquet"
    ),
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


class Stored(Protocol):
    """Bytes that can be read again and again."""

    @property
    def size(self) -> int: ...

    def chunks(self) -> Generator[bytes, None, None]: ...


class TextInput:
    """Reads what is stored, or the stream behind a descriptor until it ends."""

    def __init__(self, source: Stored | int, encoding: str | None, origin: str = "") -> None:
        self._source, self._given_encoding = source, encoding
        self._bytes = self._streamed(source) if isinstance(source, int) else self._stored(source)
        self.origin = origin
        """What the text was made from, if it is not the file's own."""
        self.size = None if isinstance(source, int) else source.size
        self.bytes_read = 0
        self.patience = 0.0
        """Seconds to wait for a quiet stream."""
        self.is_closing = False
        """Take no more from a stream than the rest of the line that has been begun."""
        self.compression: Compression | None = None
        self.encoding = codecs.lookup(encoding or "utf-8").name
        self.encoding_is_assumed = encoding is None

    def chunks(self) -> Chunks:
        return _with_lf_line_ends(self._transcoded(self._decompressed(self._bytes)))

    def afresh(self) -> "TextInput | None":
        """The same input from its start, unless it is a stream."""
        return None if self.size is None else TextInput(self._source, self._given_encoding)

    def close(self) -> None:
        self._bytes.close()

    def _stored(self, source: Stored) -> Generator[bytes | None, None, None]:
        with closing(source.chunks()) as chunks:
            for chunk in chunks:
                # Small steps through packed data keep `bytes_read` close to the text handed out.
                step = CHUNK_BYTES // 4 if self.compression or not self.bytes_read else len(chunk)
                for start in range(0, len(chunk), step):
                    self.bytes_read += len(piece := chunk[start : start + step])
                    yield piece

    def _streamed(self, descriptor: int) -> Generator[bytes | None, None, None]:
        chunk = b"\n"
        while True:
            if self.is_closing:
                is_in_line = not (self.compression or chunk.endswith(b"\n"))
                if not (is_in_line and select.select([descriptor], [], [], _LAST_WAIT)[0]):
                    yield None
                    continue
                chunk = os.read(descriptor, 1)
            elif select.select([descriptor], [], [], self.patience)[0]:
                chunk = os.read(descriptor, CHUNK_BYTES)
            else:
                yield None
                continue
            if not chunk:
                return
            self.bytes_read += len(chunk)
            yield chunk

    def _decompressed(self, chunks: Chunks) -> Chunks:
        head = yield from gather(chunks, _shows_its_kind)
        self.compression = compression_of(head)
        chunks = chain([head], chunks)
        yield from self.compression.unpacked(chunks) if self.compression else chunks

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


def whole_of(chunks: Chunks, what: str) -> Generator[None, None, bytes]:
    text = bytearray()
    for chunk in chunks:
        text += chunk or b""
        if len(text) > _LARGEST_DOCUMENT:
            raise Unreadable(f"is {what} of over 256 MB; save it as JSON lines or CSV")
        if chunk is None:
            yield None
    return bytes(text)


def _shows_its_kind(head: bytes) -> bool:
    return len(head) >= _LONGEST_SIGNATURE or b"\n" in head


def _with_lf_line_ends(chunks: Chunks) -> Chunks:
    after_cr = False
    for chunk in chunks:
        if not chunk:
            yield chunk
            continue
        text = chunk.removeprefix(b"\n") if after_cr else chunk
        after_cr = chunk.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
