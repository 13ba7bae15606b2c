"""One number for the content of a window, to tell a snapshot of it from any other."""

from collections.abc import Sequence
from zlib import crc32

import numpy as np

from nucleid.core.stream.window.window import WindowState

_ODD = np.uint64(0x9E3779B97F4A7C15)


def digest_of(texts: Sequence[str | None], window: WindowState) -> str:
    """It depends on the edges' names, the posts and the actions, and not on ids or order."""
    hashes = np.fromiter((crc32((text or "").encode()) for text in texts), np.uint64, len(texts))
    us, vs = hashes[window.edges()].T
    mixed = (np.minimum(us, vs) << np.uint64(32) | np.maximum(us, vs)) * _ODD
    edges = int(((mixed ^ mixed >> np.uint64(29)) * _ODD).sum(dtype=np.uint64))
    posts = sum(
        crc32(f"{post.id} {post.time} {post.text} {post.terms}".encode())
        for post in window.posts.posts
    )
    times = window.actions.times
    actions = f"-{len(times):x}-{int(times.view(np.uint64).sum()):x}" if len(times) else ""
    return f"{edges:x}-{posts:x}{actions}"
