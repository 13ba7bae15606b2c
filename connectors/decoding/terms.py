"""Turns the text of a post into its terms: the words that could say what it is about.

"RT @ana: Blasts at the #BostonMarathon https://t.co/x"
-> blasts, bostonmarathon, boston, marathon
"""

import html
import unicodedata
from functools import cache, lru_cache
from typing import Final

import regex

from nucleid.connectors.decoding.stop_words import StopWords

LONGEST_TEXT: Final = 1000
"""Characters that are read and kept. An article says what it is about at its start."""

_MOST_TERMS: Final = 48
_LONGEST_TERM: Final = 64
_TERMS_OF_A_WORDING: Final = 6

_LINK: Final = r"(?i:https?:/|www\.)[!-~]*…?|\b[a-z\d-]++(?:\.[a-z\d-]++)++/[!-~]*"
_HANDLE: Final = r"@[A-Za-z\d_]+(?:[.@-][A-Za-z\d_]+)*"
_CUT_SHORT: Final = r"(?<=\s)[!-~]{1,20}…\s*$"
_NO_WORDS: Final = regex.compile(rf"{_LINK}|(?:\b(?:RT|MT|via) +)?{_HANDLE}|^RT\b|{_CUT_SHORT}")
_RETWEET: Final = regex.compile(rf"\b[RM]T +{_HANDLE}:?")
_ADDRESS: Final = regex.compile(rf"^(?:\s*(?:[RM]T +)?{_HANDLE}:?)+")
_LINKS: Final = regex.compile(_LINK)
_WORD: Final = regex.compile(r"\d+(?:[.,]\d+)+|#?[\p{L}\p{N}][\p{L}\p{N}\p{Mn}\p{Mc}]*")
_PART_OF_TAG: Final = regex.compile(r"\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{M}]+|\d+")
_UNSPACED: Final = regex.compile(
    r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}]"
)
_SHORT_BUT_A_WORD: Final = regex.compile(r"\p{Han}")
_GRAMMAR: Final = regex.compile(r"\p{Hiragana}{1,3}")
_ACCENTS: Final = regex.compile(r"(?<=[\p{Latin}\p{Greek}\p{Arabic}\p{Hebrew}]\p{Mn}*)\p{Mn}")
_INVISIBLE: Final = regex.compile(r"[\xad\u0640\u200c-\u200f\u2060\ufe00-\ufe0f\ufeff]")


def terms_of(text: str) -> tuple[tuple[str, ...], str]:
    """The terms, and a key that copies and retweets of the text share."""
    text = _plain(text)
    comment, *quoted = _RETWEET.split(text) if "T " in text else [text]
    own = _terms(quoted[-1] if quoted else comment)
    # What was quoted goes first, so that its terms lead in all its retweets.
    added = _terms(" ".join([comment, *quoted[:-1]])) if quoted else []
    terms = tuple(dict.fromkeys(own + added))[:_MOST_TERMS]
    return terms, " ".join(terms[:_TERMS_OF_A_WORDING])


def readable(text: str) -> str:
    """The text on one line, without links, the marks of a retweet, and the handles before it."""
    text = _LINKS.sub(" ", html.unescape(html.unescape(text)))  # Feeds often escape twice.
    return " ".join(_ADDRESS.sub("", text).split()).rstrip(" :-–|")


def _plain(text: str) -> str:
    text = html.unescape(text) if "&" in text else text
    if text.isascii():
        return text
    # NFKC would spell an ellipsis as three dots, and it marks a word that was cut short.
    parts = _INVISIBLE.sub("", text).split("…")
    return "…".join(map(_composed, parts))


def _composed(text: str) -> str:
    """NFKC splits one Thai vowel in two, and no dictionary would then know the word."""
    return unicodedata.normalize("NFKC", text).replace("\u0e4d\u0e32", "\u0e33")


def _terms(text: str) -> list[str]:
    words = [word for token in _WORD.findall(_NO_WORDS.sub(" ", text)) for word in _words(token)]
    marks = _stop_words().marks(words)
    return [
        word.removeprefix("#")
        for word, is_stop_word in zip(words, marks, strict=True)
        if not is_stop_word and (len(word) > 1 or _SHORT_BUT_A_WORD.match(word))
    ]


@lru_cache(1 << 17)
def _words(token: str) -> tuple[str, ...]:
    """A whole hashtag keeps its sign here, so that it is never taken for a stop word."""
    bare = token.removeprefix("#")
    if _UNSPACED.search(bare):
        from icu4py.breakers import WordBreaker

        parts = [part for part in WordBreaker(bare, "und") if not _GRAMMAR.fullmatch(part)]
    elif bare != token and len(bare) > 1:
        parts = _PART_OF_TAG.findall(bare)
        parts = [token, *parts] if len(parts) > 1 else [token]
    else:
        parts = [bare]
    return tuple(word for word in map(_fold, parts) if 0 < len(word) <= _LONGEST_TERM)


def _fold(word: str) -> str:
    if word.isascii():
        return word.lower()
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", word).casefold().replace("ı", "i"))
    return _composed(bare)


@cache
def _stop_words() -> StopWords:
    return StopWords(_fold)
