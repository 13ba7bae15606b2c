"""Turns the text of a post into its terms: the words that could say what it is about.

"RT @ana: Blasts at the #BostonMarathon https://t.co/x"
-> blasts, bostonmarathon, boston, marathon
"""

import html
import re
import unicodedata
from functools import cache, lru_cache
from itertools import chain
from typing import Final

import regex

from nucleid.connectors.reader.text.stop_words import StopWords

LONGEST_TEXT: Final = 1000
"""Characters that are read and kept. An article says what it is about at its start."""

_MOST_TERMS: Final = 48
_LONGEST_TERM: Final = 64
_TERMS_OF_A_WORDING: Final = 6  # As in `wordings`, which a replica must not load.

# `re` is several times quicker than `regex`, which is needed only for classes of characters.
_LINK: Final = re.compile(r"(?:[Hh]ttps?:/|HTTPS?:/|www\.)[!-~]*…?")
_WHOLE_LINK: Final = re.compile(r"https?://[!#-;=?-\\^-{}~]++…?")
_BARE_LINK: Final = re.compile(r"(?<![\w.-])[a-z\d-]++(?:\.[a-z\d-]++)++/[!-~]*")
_HANDLE: Final = re.compile(r"@\w+(?:[.@-]\w+)*", re.ASCII)
_CUT_SHORT: Final = re.compile(r"\s[!-~]{1,20}…\s*$")
_RETWEET: Final = re.compile(rf"\b[RM]T +{_HANDLE.pattern}:?", re.ASCII)
_ADDRESS: Final = re.compile(rf"^(?:\s*(?:[RM]T +)?{_HANDLE.pattern}:?)+", re.ASCII)
_ASCII_WORD: Final = re.compile(r"\d+(?:[.,]\d+)+|#?[A-Za-z\d]+")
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
    added = (
        _terms(" ".join([comment, *quoted[:-1]])) if len(quoted) > 1 or (quoted and comment) else []
    )
    terms = tuple(dict.fromkeys(own + added))[:_MOST_TERMS]
    return terms, " ".join(terms[:_TERMS_OF_A_WORDING])


def links_in(text: str) -> list[str]:
    """But for those that are cut short."""
    if "://" not in text:
        return []
    found = (link.rstrip(".,;:!?'") for link in _WHOLE_LINK.findall(text) if "…" not in link)
    return [link if "(" in link else link.rstrip(").,") for link in found]


def reposted_from(text: str) -> str | None:
    found = _RETWEET.match(text.lstrip())
    return found and "@" + found[0].partition("@")[2].removesuffix(":")


def readable(text: str) -> str:
    """The text on one line, without links, the marks of a retweet, and the handles before it."""
    text = _without_links(html.unescape(html.unescape(text)))  # Feeds often escape twice.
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


def _without_links(text: str) -> str:
    text = _LINK.sub(" ", text)
    return _BARE_LINK.sub(" ", text) if "/" in text else text


def _terms(text: str) -> list[str]:
    text = _HANDLE.sub(" ", _without_links(text))
    if "…" in text:
        text = _CUT_SHORT.sub("", text)
    tokens = (_ASCII_WORD if text.isascii() else _WORD).findall(text)
    words = [*chain.from_iterable(map(_words, tokens))]
    mask = _stop_words().mask([ballot for _, ballot in words if ballot])
    return [term for term, ballot in words if term and not ballot & mask]


@lru_cache(1 << 17)
def _words(token: str) -> tuple[tuple[str, int], ...]:
    """Each word's term, which is empty if it is too short or long to be one, and its ballot."""
    words = []
    for word in map(_fold, _parts(token)):
        # A whole hashtag still has its sign, so it is never taken for a stop word.
        is_term = (1 < len(word) <= _LONGEST_TERM and word != "rt") or _SHORT_BUT_A_WORD.fullmatch(
            word
        )
        words.append((word.removeprefix("#") if is_term else "", _stop_words().ballot(word)))
    return tuple(words)


def _parts(token: str) -> list[str]:
    bare = token.removeprefix("#")
    if not bare.isascii() and _UNSPACED.search(bare):
        from icu4py.breakers import WordBreaker

        return [part for part in WordBreaker(bare, "und") if not _GRAMMAR.fullmatch(part)]
    if bare == token or len(bare) == 1:
        return [bare]
    parts = _PART_OF_TAG.findall(bare)
    return [token, *parts] if len(parts) > 1 else [token]


def _fold(word: str) -> str:
    if word.isascii():
        return word.lower()
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", word).casefold().replace("ı", "i"))
    return _composed(bare)


@cache
def _stop_words() -> StopWords:
    return StopWords(_fold)
