"""Events as a checkpoint's additions hold them: a line of JSON for each batch, under zlib.

They are stored as they were decoded, so reading them back needs neither the source nor its flags.
"""

import zlib
from collections.abc import Iterable, Iterator
from typing import Final

import msgspec

from nucleid.core.base.events import Events
from nucleid.core.base.posts import Post

_ROWS_AT_ONCE: Final = 100_000


class _Batch(msgspec.Struct, array_like=True, gc=False):
    ops: list[int]
    us: list[str]
    vs: list[str]
    times: list[int]
    posts: list[Post]
    post_rows: list[int]


Entry = Events | int
"""An integer is a time to which the clock moved the watermark."""

_DECODER: Final = msgspec.json.Decoder(_Batch | int)


def line_of(entry: Entry, keep_text: bool) -> bytes:
    if isinstance(entry, int):
        return msgspec.json.encode(entry)
    posts = entry.posts if keep_text else [post.without_text() for post in entry.posts]
    batch = _Batch(entry.ops, [*entry.us], [*entry.vs], entry.times, posts, entry.post_rows)
    return msgspec.json.encode(batch)


def packed(lines: Iterable[bytes]) -> bytes:
    return zlib.compress(b"\n".join(lines), 1)


def unpacked(packs: Iterable[bytes]) -> Iterator[Entry]:
    """Small batches are joined, which changes no result."""
    events = Events()
    for entry in (line for pack in packs for line in _DECODER.decode_lines(zlib.decompress(pack))):
        if events and (isinstance(entry, int) or len(events) >= _ROWS_AT_ONCE):
            yield events
            events = Events()
        if isinstance(entry, int):
            yield entry
        else:
            events.extend(Events(*msgspec.structs.astuple(entry)))
    yield events
