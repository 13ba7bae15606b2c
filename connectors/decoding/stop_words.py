"""Finds the words of a post that carry no topic, in whichever language it is written.

One list for all languages would not do: "war" and "die" are stop words in German. So the words of
each post vote, and only the winning language's list is used, beside the English one.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Final

import stopwordsiso

_LANGUAGES: Final = (
    "en es pt fr de it nl sv da no fi pl cs hu ro tr ru uk el ar fa he hi bn ur "
    "id tl vi th ja zh ko"
)
_LONGEST: Final = 6
"""The lists also hold words that can be a topic, such as "research". Those are seldom short."""
_NOUNS: Final = "act bill case fire home index line man men mill mine ring state states test world"
"""The short ones of the English list that can."""
_FEWEST_VOTES: Final = 2
_MOST_VOTES: Final = 127


class StopWords:
    def __init__(self, fold: Callable[[str], str]) -> None:
        self._languages = _LANGUAGES.split()
        nouns = set(_NOUNS.split())
        ballots: defaultdict[str, int] = defaultdict(int)
        for place, language in enumerate(self._languages):
            for word in map(fold, stopwordsiso.stopwords(language)):
                if len(word) <= _LONGEST and word not in nouns:
                    # One word of another script is proof enough that the post is not English.
                    ballots[word] |= (1 if word.isascii() else _FEWEST_VOTES) << 8 * place
        self._ballots = dict(ballots)
        """A byte for each language, so that one sum counts the votes for all."""

    def marks(self, words: Sequence[str]) -> list[int]:
        """For each word, a number that is not 0 if it is a stop word."""
        ballots = [self._ballots.get(word, 0) for word in words]
        votes = sum(ballots[:_MOST_VOTES]).to_bytes(len(self._languages), "little")
        winner = votes.index(max(votes)) if max(votes) >= _FEWEST_VOTES else 0
        lists = 0xFF | 0xFF << 8 * winner
        return [ballot & lists for ballot in ballots]
