"""Finds what a post's author acts on: its links, the post that it passes on, and runs of tags."""

import unicodedata
from collections.abc import Collection
from typing import Final

import regex

from nucleid.connectors.reader.text.links import plain_link
from nucleid.connectors.reader.text.terms import TERMS_OF_A_WORDING
from nucleid.core.base.posts import Post, item_of

_TAG: Final = r"#[\p{L}\p{N}_][\p{L}\p{N}\p{M}_]*"
_RUN_OF_TAGS: Final = regex.compile(rf"(?<![\w/&]){_TAG}(?:[\s,]*{_TAG})+")


def items_of(post: Post, signals: Collection[str]) -> tuple[str, ...]:
    if not post.author:
        return ()
    items = [item_of("link", plain_link(link)) for link in post.links if "link" in signals]
    if "repost" in signals and (original := post.repost_of):
        if original.startswith("@"):  # Only its author is known, so its first words tell which.
            original = " ".join([f"{original}:", *post.terms[:TERMS_OF_A_WORDING]])
        items.append(item_of("repost", original))
    if "tags" in signals and post.text and "#" in post.text:
        for run in _RUN_OF_TAGS.findall(post.text, concurrent=False):
            tags = (
                unicodedata.normalize("NFKC", run).casefold().replace(",", " ").replace("#", " #")
            )
            items.append(item_of("tags", " ".join(tags.split())))
    return tuple(dict.fromkeys(items))
