"""Recasts indented JSON, or one huge array, as one event to a line, without holding it whole."""

import re
from typing import Final

from nucleid.connectors.reader.rows.chunks import Chunks

ENOUGH_BYTES: Final = 1 << 16

_TOKEN: Final = re.compile(rb'["\\\[\]{},\n]|[^"\\\[\]{},\n]+')
_SPANS_LINES: Final = re.compile(rb'\s*(\[\s*\{|\{ *\n)\s*"')
_ONLY_OPENINGS: Final = re.compile(rb"[\s\[{]*")


def shows_its_shape(head: bytes) -> bool:
    """Whether `is_document` can judge by `head`."""
    if len(head) >= ENOUGH_BYTES:
        return True
    return b"\n" in head.lstrip() and not _ONLY_OPENINGS.fullmatch(head)


def is_document(head: bytes) -> bool:
    """Whether the first JSON value runs past its line, or is an array too long to be a record."""
    first_line, line_end, rest = head.lstrip()[:ENOUGH_BYTES].partition(b"\n")
    is_whole = first_line.rstrip().endswith(b"]") and (line_end or len(head) < ENOUGH_BYTES)
    is_cut_short = first_line.rstrip().endswith(b"}") and rest.lstrip()[:1] not in b",]"
    return not (is_whole or is_cut_short) and _SPANS_LINES.match(head) is not None


def one_event_to_a_line(chunks: Chunks) -> Chunks:
    splitter = _Splitter()
    for chunk in chunks:
        yield chunk and b"".join(map(splitter.recast, _TOKEN.findall(chunk)))


class _Splitter:
    def __init__(self) -> None:
        self._depth = 0
        self._in_string = self._escaped = self._line_has_text = False

    def recast(self, token: bytes) -> bytes:
        if token == b"\n":
            # No string spans lines, so a lost quote spoils one event only.
            self._in_string = self._escaped = False
            return b" " if self._line_has_text else b""
        if self._in_string:
            self._in_string = self._escaped or token != b'"'
            self._escaped = not self._escaped and token == b"\\"
            return token
        if self._depth == 0 and token in b"[],}":
            return self._end_line()
        if token.isspace():
            return b" " if self._line_has_text else b""
        self._line_has_text = True
        self._in_string = token == b'"'
        if token in (b"{", b"["):
            self._depth += 1
        elif token in (b"}", b"]"):
            self._depth -= 1
            if self._depth == 0:
                return token + self._end_line()
        return token

    def _end_line(self) -> bytes:
        had_text, self._line_has_text = self._line_has_text, False
        return b"\n" if had_text else b""
