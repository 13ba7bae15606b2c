"""Takes copies and retweets of one post as one piece of evidence, so that repeating a post cannot
make a story.

Posts with the same `wording` are copies, though some may be cut short or added to. The one with the
most terms speaks for them all.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Final

from nucleid.core.base.arrays import NONE
from nucleid.core.base.posts import Post, fingerprint

Terms = tuple[str, ...]

_FEWEST_ENTITIES_OF_A_COPY: Final = 4
"""Two posts can well name the same two or three things on their own."""


def wording_of_entities(names: Collection[str]) -> int:
    may_be_copy = len(names) >= _FEWEST_ENTITIES_OF_A_COPY
    return fingerprint("\0".join(sorted(names))) if may_be_copy else 0


def fullness(terms: Terms) -> tuple[int, Terms]:
    """The greatest speaks. A tie does not depend on the order of arrival."""
    return len(terms), terms


def spoken(posts: Sequence[Post]) -> tuple[list[Post], list[int]]:
    """The post that speaks for each wording, and the place among those of each post's wording.

    Their order does not depend on that of the posts. A post with no terms has the place NONE.
    """
    keys = [post.wording or -post.serial for post in posts]
    speakers: dict[int, Post] = {}
    for key, post in zip(keys, posts, strict=True):
        other = speakers.get(key)
        if post.terms and (other is None or _precedence(post) > _precedence(other)):
            speakers[key] = post
    order = sorted(speakers, reverse=True)
    places = {key: place for place, key in enumerate(order)}
    return [speakers[key] for key in order], [places.get(key, NONE) for key in keys]


def _precedence(post: Post) -> tuple[int, Terms, int, int, str]:
    """Of copies with the same terms, the shortest is likely to be the original."""
    return *fullness(post.terms), -len(post.text or ""), -post.time, post.id


class Wordings:
    """`add` and `drop` return the terms that spoke for the wording before, and after."""

    def __init__(self) -> None:
        self._speakers: dict[int, Terms] = {}
        self._copies: dict[int, Counter[Terms]] = {}
        """Only for the wordings that have had a second post, which are few."""

    def add(self, wording: int, terms: Terms) -> tuple[Terms, Terms]:
        if not wording:
            return (), terms
        if (before := self._speakers.get(wording)) is None:
            self._speakers[wording] = terms
            return (), terms
        if wording not in self._copies:
            self._copies[wording] = Counter([before])
        self._copies[wording][terms] += 1
        now = self._speakers[wording] = max(before, terms, key=fullness)
        return before, now

    def drop(self, wording: int, terms: Terms) -> tuple[Terms, Terms]:
        if not wording:
            return terms, ()
        before, copies = self._speakers[wording], self._copies.get(wording)
        if copies:
            copies[terms] -= 1
            if not copies[terms]:
                del copies[terms]
        if not copies:
            del self._speakers[wording]
            self._copies.pop(wording, None)
            return before, ()
        if before not in copies:
            self._speakers[wording] = max(copies, key=fullness)
        return before, self._speakers[wording]
