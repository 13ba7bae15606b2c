"""Takes copies and retweets of one post as one piece of evidence, so that repeating a post cannot
make a story.

Posts with the same `wording` are copies, though some may be cut short or added to. The one with the
most terms speaks for them all. But many different posts may start alike, as under a site's banner.
Those are told apart by what follows that *opening*, and speak without it.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Final

from msgspec.structs import replace

from nucleid.core.base.arrays import NONE
from nucleid.core.base.posts import Post, fingerprint

Terms = tuple[str, ...]

_FEWEST_ENTITIES_OF_A_COPY: Final = 4
"""Two posts can well name the same two or three things on their own."""
TERMS_OF_A_WORDING: Final = 6
_FEWEST_UNDER_AN_OPENING: Final = 4
_LONGEST_ADDITION: Final = 3
"""Terms that a copy may add, such as a source and some hashtags."""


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
    forms: dict[int, Counter[Terms]] = defaultdict(Counter)
    for post in posts:
        if post.wording and not post.entities:
            forms[post.wording][post.terms] += 1
    openings = {wording: opening for wording in forms if (opening := _opening(forms[wording]))}
    keys: list[int] = []
    speakers: dict[int, Post] = {}
    for post in posts:
        key = post.wording or -post.serial
        if key in openings:
            post = replace(post, terms=_after(openings[key], post.terms))
            key ^= fingerprint(" ".join(post.terms[:TERMS_OF_A_WORDING]))
        keys.append(key)
        other = speakers.get(key)
        if post.terms and (other is None or _precedence(post) > _precedence(other)):
            speakers[key] = post
    order = sorted(speakers, reverse=True)
    places = {key: place for place, key in enumerate(order)}
    return [speakers[key] for key in order], [places.get(key, NONE) for key in keys]


def _opening(forms: Counter[Terms]) -> Terms:
    """What most of these start with, if they then go their own ways. Otherwise they are copies."""
    alike, length = list(forms), TERMS_OF_A_WORDING
    while len(alike) >= _FEWEST_UNDER_AN_OPENING:
        [(term, count)] = Counter(terms[length : length + 1] for terms in alike).most_common(1)
        if term and 2 * count > len(alike):
            alike = [terms for terms in alike if terms[length : length + 1] == term]
            length += 1
            continue
        longest_copy = length + _LONGEST_ADDITION
        ways = {terms[length : length + 2] for terms in alike if len(terms) > longest_copy}
        copies = sum(forms[terms] for terms in alike if len(terms) <= longest_copy)
        return alike[0][:length] if len(ways) >= max(_FEWEST_UNDER_AN_OPENING, copies + 1) else ()
    return ()


def _after(opening: Terms, terms: Terms) -> Terms:
    shared = next(
        (n for n, term in enumerate(opening) if terms[n : n + 1] != (term,)), len(opening)
    )
    return terms[shared:]


def _precedence(post: Post) -> tuple[int, Terms, int, int, str]:
    """Of copies with the same terms, the shortest is likely to be the original."""
    return *fullness(post.terms), -len(post.text or ""), -post.time, post.id


class Wordings:
    """Follows who speaks, as posts come and go."""

    def __init__(self) -> None:
        self._speakers: dict[int, tuple[Terms, ...]] = {}
        self._forms: dict[int, Counter[Terms]] = {}
        """Only for the wordings that have had a second post, which are few."""
        self._changed: set[int] = set()
        self._came: list[Terms] = []
        self._went: list[Terms] = []

    def add(self, wording: int, terms: Terms) -> None:
        if wording in self._speakers:
            if wording not in self._forms:
                self._forms[wording] = Counter(self._speakers[wording])
            self._forms[wording][terms] += 1
            self._changed.add(wording)
            return
        self._came.append(terms)
        if wording:
            self._speakers[wording] = (terms,)

    def drop(self, wording: int, terms: Terms) -> None:
        if (forms := self._forms.get(wording)) is None:
            self._went.append(terms)
            self._speakers.pop(wording, None)
            return
        forms[terms] -= 1
        if not forms[terms]:
            del forms[terms]
        self._changed.add(wording)

    def changes(self, with_openings: bool = True) -> tuple[list[Terms], list[Terms]]:
        """The speakers that have come and gone since the last call."""
        came, went, self._came, self._went = self._came, self._went, [], []
        for wording in sorted(self._changed):
            forms = self._forms[wording]
            before = set(self._speakers[wording])
            now = _speakers(forms, _opening(forms) if with_openings else ())
            came += [terms for terms in now if terms not in before]
            went += sorted(before.difference(now))
            self._speakers[wording] = now
            if not forms:
                del self._speakers[wording], self._forms[wording]
        self._changed = set() if with_openings else set(self._forms)
        return came, went


def _speakers(forms: Collection[Terms], opening: Terms) -> tuple[Terms, ...]:
    if not opening:
        return (max(forms, key=fullness),) if forms else ()
    rests = sorted(filter(None, (_after(opening, terms) for terms in forms)), key=fullness)
    return tuple({rest[:TERMS_OF_A_WORDING]: rest for rest in rests}.values())
