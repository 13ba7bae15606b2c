"""A queue of lines that keeps a count and a checksum of those it has given out.

With these, a restart can find its place in a file, and notice if the file has changed.
"""

from zlib import crc32

from nucleid.connectors.reader.rows.chunks import Chunks


class Lines:
    """Lines come without their ends. One longer than `longest` is kept only in part.

    The checksum covers every byte of the lines passed, each with an LF, even a last line that has
    none. So a file stays the same when that LF is added, but not when the line itself grows.
    """

    def __init__(self, chunks: Chunks, longest: int) -> None:
        self._chunks = chunks
        self._longest = longest
        self._lines: list[bytes] = []
        self._next = 0
        self._unfinished = bytearray()
        self._checksum_of_all = 0
        self._checksums_after_cut_lines: dict[int, int] = {}
        self.seen = 0
        self.passed = 0
        self.checksum = 0
        self.ended = False
        """No more will be fetched, though some may be waiting."""

    @property
    def waiting(self) -> int:
        return self.seen - self.passed

    @property
    def unfinished(self) -> bytes:
        return bytes(self._unfinished)

    def fetch(self) -> bool:
        """Take in one more chunk. False if the input is quiet or has ended."""
        try:
            chunk = next(self._chunks)
        except StopIteration:
            if not self._unfinished:
                self.ended = True
                return False
            chunk = b"\n"
        if chunk:
            self._take_in(chunk)
        return chunk is not None

    def peek(self, count: int) -> list[bytes]:
        return self._lines[self._next : self._next + count]

    def ahead(self, count: int) -> bytes:
        return self._lines[self._next + count]

    def advance(self, count: int) -> None:
        lines = self.peek(count)
        before = self.passed
        self._next += len(lines)
        self.passed += len(lines)
        cut = [number for number in self._checksums_after_cut_lines if number <= self.passed]
        for number in cut:
            self.checksum = self._checksums_after_cut_lines.pop(number)
        if cut:
            lines = lines[cut[-1] - before :]
        self.checksum = crc32(b"\n".join([*lines, b""]), self.checksum)

    def _take_in(self, chunk: bytes) -> None:
        first, *later = chunk.split(b"\n")
        self._unfinished += first[: max(0, self._longest + 1 - len(self._unfinished))]
        if later:
            if len(self._unfinished) > self._longest:
                checksum = crc32(first + b"\n", self._checksum_of_all)
                self._checksums_after_cut_lines[self.seen + 1] = checksum
            del self._lines[: self._next]
            self._next = 0
            self._lines.append(bytes(self._unfinished))
            self._unfinished = bytearray(later.pop())
            self._lines += later
            self.seen += 1 + len(later)
        self._checksum_of_all = crc32(chunk, self._checksum_of_all)
