"""The posts behind a surge. They settle what hashes cannot."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice, pairwise
from typing import Final, NamedTuple

from nucleid.core.base.posts import Post
from nucleid.core.stream.bursts.surge import Surge
from nucleid.core.stream.bursts.words import STEM, Word, words_of

_KEY_TERMS: Final = 10
_LATEST_OF_AN_AUTHOR: Final = 100


class Together(NamedTuple):
    """The rule for actions: how far apart in time, and how many accounts at most."""

    reach: int
    most_actors: int


class Sources:
    def __init__(self, posts: Iterable[Post], together: Together) -> None:
        self.by_serial: dict[int, Post] = {}
        self._acting: dict[str | None, dict[int, Post]] = {}
        """Each author's posts that have items."""
        self._reach, self._most_actors = together
        for post in posts:
            self.add(post)

    def add(self, post: Post) -> None:
        self.by_serial[post.serial] = post
        if post.items:
            self._acting.setdefault(post.author, {})[post.serial] = post

    def drop(self, serials: Iterable[int]) -> None:
        for post in map(self.by_serial.pop, serials):
            if post.items:
                del self._acting[post.author][post.serial]
                if not self._acting[post.author]:
                    del self._acting[post.author]

    def of(self, surge: Surge) -> tuple[list[Post], list[str]]:
        """Its posts, and its key terms in their commonest spellings."""
        spelt = self._spellings(surge)
        telling = sorted(surge.profile, key=surge.profile.__getitem__, reverse=True)
        terms = [max(spelt[word], key=spelt[word].count) for word in telling[:_KEY_TERMS]]
        return [self.by_serial[serial] for serial in surge.serials], terms

    def has_company(self, surge: Surge) -> bool:
        """A hashtag and its parts are one word, or bots that tag nonsense would make news."""
        if self.by_serial[surge.serials[-1]].entities:
            return True
        spelt = self._spellings(surge)
        stem = spelt[surge.word][0][:STEM]
        tags = " ".join({term for terms in spelt.values() for term in terms if stem in term})
        return any(spelt[word][0] not in tags for word in surge.company)

    def are_one_group(self, surge: Surge, peak: int) -> bool:
        """Whether most of its authors are joined by having acted together, up to its last post."""
        if peak > self._most_actors:  # So many on one item would make it viral.
            return False
        authors = [self.by_serial[serial].author for serial in surge.serials]
        acts: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        for number, author in enumerate(authors):
            posts = reversed(self._acting.get(author, {}).values())
            known = (post for post in posts if post.serial <= surge.serials[-1])
            for post in islice(known, _LATEST_OF_AN_AUTHOR):
                for item in post.items:
                    acts[item].append((post.time, number))
        groups = [{number} for number in range(len(authors))]
        for times in acts.values():
            for (earlier, a), (later, b) in pairwise(sorted(times)):
                if later - earlier <= self._reach and groups[a] is not groups[b]:
                    joined = groups[a] | groups[b]
                    groups = [joined if n in joined else each for n, each in enumerate(groups)]
        return 2 * max(map(len, groups)) > len(authors)

    def _spellings(self, surge: Surge) -> dict[Word, list[str]]:
        terms = [term for serial in surge.serials for term in self.by_serial[serial].terms]
        spelt: dict[Word, list[str]] = {}
        for word, term in zip(words_of(terms).tolist(), terms, strict=True):
            spelt.setdefault(word, []).append(term)
        return spelt
