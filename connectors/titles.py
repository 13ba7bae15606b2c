"""Chooses a story's title: a part of one post, in which other accounts have used every word.

So no single account can name a story, and a "not" or a "hoax" that only one has written is never
shown. Nor is a "not" cut off, if all have one: a title starts only where some start a clause, or
one word after it.
Among such parts, the best has the words of many posts, in the order that others put them.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, compress, groupby, pairwise
from typing import Final, NamedTuple

from nucleid.connectors.reader.text.terms import (
    Token,
    readable,
    terms_of,
    title_of_terms,
    tokens_of,
)
from nucleid.core.base.posts import Post, account_of
from nucleid.core.stories.talk.description import NO_PROSE

_MOST_WITNESSES: Final = 80
_MOST_CANDIDATES: Final = 40
_FEW_WITNESSES: Final = 16
"""With fewer, one other account bears a word out. Otherwise it takes two."""
_STEM: Final = 5
_FEWEST_TERMS: Final = 3
_LONGEST: Final = 200
_WEIGHT_WITHOUT_A_LINK: Final = 0.3
"""Reports mostly link to their source, and prayers and opinions seldom do."""
_WEIGHT_OF_A_CUT: Final = 0.7
_ENDS_A_CLAUSE: Final = re.compile(r"[.!?:;|…]\W*\s|\s[-–—]+\s|[。！？]|\s#")  # noqa: RUF001


class Title(NamedTuple):
    text: str
    post: Post | None = None
    """The one that it quotes."""


class _Witness(NamedTuple):
    post: Post
    text: str
    tokens: list[Token]
    stems: list[str]
    is_term: list[bool]
    breaks: set[int]
    """The words at which a clause starts, and the places just outside the text."""


def title_of(posts: Sequence[Post], terms: Sequence[str]) -> Title:
    """`posts` come with the most typical first. If they bear nothing out, the key terms serve."""
    witnesses = [*_witnesses(posts)]
    accounts = Counter(chain.from_iterable(set(each.stems) for each in witnesses))
    pairs = Counter(chain.from_iterable(set(pairwise(each.stems)) for each in witnesses))
    weights: dict[str, float] = dict.fromkeys(accounts, 0.0)
    for each in witnesses:
        for stem in set(each.stems):
            weights[stem] += _weight(each.post)
    openings = Counter(stem for each in witnesses for stem in _openings(each))
    least = 2 if len(witnesses) < _FEW_WITNESSES else 3
    best, title = 0.0, Title(title_of_terms(terms))
    for each in witnesses[:_MOST_CANDIDATES]:
        for start, end in _parts(each, [accounts[stem] >= least for stem in each.stems]):
            stems = each.stems[start:end]
            told = set(compress(stems, each.is_term[start:end]))
            may_start = start in each.breaks or start - 1 in each.breaks or openings[stems[0]] > 1
            if len(told) < _FEWEST_TERMS or not may_start:
                continue
            text, cuts = _quoted(each, start, end)
            fluency = sum(pairs[pair] > 1 for pair in pairwise(stems)) / (len(stems) - 1)
            merit = sum(weights[stem] ** 0.5 for stem in sorted(told)) * (0.5 + fluency)
            merit *= _WEIGHT_OF_A_CUT**cuts / (1 + len(NO_PROSE.findall(text)) / 5)
            if merit > best:
                best, title = merit, Title(text, each.post)
    return title


def _openings(witness: _Witness) -> set[str]:
    return {witness.stems[place] for place in witness.breaks if 0 <= place < len(witness.stems)}


def _weight(post: Post) -> float:
    return 1 if post.links else _WEIGHT_WITHOUT_A_LINK


def _witnesses(posts: Sequence[Post]) -> Iterator[_Witness]:
    """One post for each account, and none twice."""
    accounts: set[str | int] = set()
    said: set[str] = set()
    for post in posts:
        if len(accounts) == _MOST_WITNESSES:
            return
        if (
            post.text
            and account_of(post) not in accounts
            and (text := readable(post.text)) not in said
        ):
            accounts.add(account_of(post))
            said.add(text)
            tokens = tokens_of(text)
            stems = [word[:_STEM] if word.isalpha() else word for word, _, _ in tokens]
            terms = terms_of(text)[0] if post.entities else post.terms
            is_term = [word in terms for word, _, _ in tokens]
            yield _Witness(post, text, tokens, stems, is_term, _breaks(text, tokens))


def _parts(witness: _Witness, is_borne_out: list[bool]) -> Iterator[tuple[int, int]]:
    """Each run of such words, cut back to its outer terms or to whole clauses."""
    start = 0
    for is_run, run in groupby(is_borne_out):
        end = start + len([*run])
        if is_run and end - start >= _FEWEST_TERMS:
            room = witness.tokens[start][1] + _LONGEST - 2
            last = start + sum(token[2] <= room for token in witness.tokens[start:end])
            breaks = [place for place in range(start, last + 1) if place in witness.breaks]
            terms = [place for place in range(start, last) if witness.is_term[place]]
            for first in sorted(
                {*terms[:1], *breaks[:1], *[start] * (start - 1 in witness.breaks)}
            ):
                stops = sorted({*(place + 1 for place in terms[-1:]), *breaks})
                yield from ((first, stop) for stop in stops if stop > first)
        start = end


def _breaks(text: str, tokens: list[Token]) -> set[int]:
    return {-1, 0, len(tokens)} | {
        place
        for place, ((_, _, left), (_, right, _)) in enumerate(pairwise(tokens), start=1)
        if text[left:right] != " " and _ENDS_A_CLAUSE.search(text, left, right)
    }


def _quoted(witness: _Witness, start: int, end: int) -> tuple[str, int]:
    """The text of those words, and at how many ends a clause was cut."""
    text, tokens = witness.text, witness.tokens
    left, right = tokens[start][1], tokens[end - 1][2]
    left -= text[left - 1 : left] in ("#", "@", "$", "<", "(", '"') and left > 0
    right += text[right : right + 1] in ("?", "%", ")", '"', "\u2019", ">") and right < len(text)
    before, after = ("" if place in witness.breaks else "…" for place in (start, end))
    return before + text[left:right] + after, len(before + after)
