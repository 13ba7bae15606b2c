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
_NOUNS: Final = (
    "act bill billion case computer fire home index interest line man men microsoft mill million "
    "mine research results ring state states test trillion website world"
)
"""The English list holds these too, though they can be a topic."""
_LONGEST_ELSEWHERE: Final = 7
"""So do the other lists, and such words are seldom short."""
_FEWEST_VOTES: Final = 2
_MOST_VOTES: Final = 127


class StopWords:
    def __init__(self, fold: Callable[[str], str]) -> None:
        nouns, languages = set(_NOUNS.split()), _LANGUAGES.split()
        ballots: defaultdict[str, int] = defaultdict(int)
        for place, language in enumerate(languages):
            for word in map(fold, stopwordsiso.stopwords(language)):
                if word not in nouns and (language == "en" or len(word) <= _LONGEST_ELSEWHERE):
                    # One word of another script is proof enough that the post is not English.
                    ballots[word] |= (1 if word.isascii() else _FEWEST_VOTES) << 8 * place
        self._ballots, self._languages = dict(ballots), len(languages)

    def ballot(self, word: str) -> int:
        """A byte for each language that lists the word, so that one sum counts all the votes."""
        return self._ballots.get(word, 0)

    def mask(self, ballots: Sequence[int]) -> int:
        """Given those of a post's words. A stop word's ballot has a bit in common with this."""
        votes = sum(ballots[:_MOST_VOTES]).to_bytes(self._languages, "little")
        most = max(votes)
        return 0xFF | 0xFF << 8 * votes.index(most) if most >= _FEWEST_VOTES else 0xFF
