"""A post as the rest of the program sees it: an id, a time, and the terms that it holds."""

from hashlib import blake2b
from typing import Final

import msgspec

DETAILS: Final[tuple[str, ...]] = ("author", "lang", "links", "repost_of", "reply_to")
"""What a post may have beside its id, time and text. Every input and output uses these names."""
SIGNALS: Final = ("link", "repost", "text", "tags")
_AFTER_A_SIGNAL: Final = "\x1f"


class Post(msgspec.Struct, array_like=True, gc=False):
    """It does not change once it is in the window. Checkpoints store its fields in this order."""

    id: str
    """Empty until the source, or else the window, has named it after its position."""
    time: int
    terms: tuple[str, ...] = ()
    """Distinct, and in the order of the text."""
    wording: int = 0
    """The same for copies and retweets of one post. With 0, it is no copy of any."""
    text: str | None = None
    entities: bool = False
    """Its terms are an event's `entities`, so every two of them are a sighting of that pair."""
    named: bool = False
    """Its record gave the id."""
    serial: int = 0
    """Its place in the order of arrival, from 1."""
    author: str | None = None
    lang: str | None = None
    links: tuple[str, ...] = ()
    repost_of: str | None = None
    """The id of the post that it passes on, or `@name` if only its author is known."""
    reply_to: str | None = None
    items: tuple[str, ...] = ()
    """What its author acts on by it, as `item_of` names them."""

    @property
    def pairs(self) -> int:
        """How many sightings it brings."""
        return len(self.terms) * (len(self.terms) - 1) // 2 if self.entities else 0

    def without_text(self) -> "Post":
        """Links are part of what was written."""
        return msgspec.structs.replace(self, text=None, links=())


def account_of(post: Post) -> str | int:
    """A post with no author stands for an account of its own."""
    return post.author or post.serial


def item_of(signal: str, name: str) -> str:
    return f"{signal}{_AFTER_A_SIGNAL}{name}"


def signal_and_name(item: str) -> tuple[str | None, str]:
    """The item of a plain action has no signal."""
    signal, mark, name = item.partition(_AFTER_A_SIGNAL)
    return (signal, name) if mark and signal in SIGNALS else (None, item)


def fingerprint(text: str) -> int:
    """63 bits that are the same in every process, and never 0."""
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest()) >> 1 or 1
