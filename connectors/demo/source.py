"""The built-in feed as a source of events, for `nucleid demo`."""

import json
from typing import Final

from nucleid.connectors.demo.script import SLOT, Feed, ScriptedPost
from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.connectors.reader.times import moment_of
from nucleid.connectors.source import Batch, Position, Source

SNAPSHOT_EVERY: Final = SLOT
"""Ten minutes of event time, in microseconds."""
WINDOW: Final = 6 * SLOT
DEMO_SEED: Final = 1
DEMO_SLOTS: Final = 30


def record_of(post: ScriptedPost, *, timed: bool = True) -> str:
    """The line of JSON that a user's own file or topic would hold."""
    time = {"ts": f"{moment_of(post.time):%Y-%m-%dT%H:%M:%SZ}"} if timed else {}
    return json.dumps({"id": post.id, **time, "user": post.user, "text": post.text})


class FeedSource(Source):
    """Each post is applied exactly once, across restarts. With `slots` None, it never ends.

    A batch never spans two slots, so a reader can take a snapshot between any two.
    """

    def __init__(self, seed: int = DEMO_SEED, slots: int | None = DEMO_SLOTS) -> None:
        self.feed = Feed(seed)
        # An endless feed overtakes the wall clock.
        self._decoder = Decoder(DecodeOptions(max_future=None))
        self._slots = slots
        self._slot = self._next_post = 0
        self._posts: list[ScriptedPost] = []

    @property
    def identity(self) -> str:
        return f"posts:{self.feed.seed}"

    def open(self, position: Position | None) -> None:
        match position or {"slot": 0, "post": 0}:
            case {"slot": int(slot), "post": int(post)} if slot >= 0 and post >= 0:
                self._enter(slot, post)
            case _:
                raise UserError(
                    f"{position} is no position in the built-in feed; "
                    "start afresh with a new --save-to"
                )

    def read(self, limit: int) -> Batch | None:
        if self._slots is not None and self._slot >= self._slots:
            return None
        batch = Batch()
        while self._next_post < len(self._posts) and len(batch.events) < limit:
            self._decoder.decode(record_of(self._posts[self._next_post]).encode(), batch.events)
            batch.records += 1
            self._next_post += 1
        if self._next_post >= len(self._posts):
            self._enter(self._slot + 1, 0)
        batch.position = {"slot": self._slot, "post": self._next_post}
        return batch

    def progress(self, position: Position) -> float | None:
        return min(1.0, int(position.get("slot", 0)) / self._slots) if self._slots else None

    def close(self) -> None:
        """The feed holds nothing to let go of."""

    def _enter(self, slot: int, post: int) -> None:
        self._slot, self._next_post, self._posts = slot, post, self.feed.posts(slot)
