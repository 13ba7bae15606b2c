"""Spells a link so that two which people take for the same are equal. Nothing is fetched."""

import re
from functools import lru_cache
from typing import Final
from urllib.parse import parse_qsl, urlencode

_SCHEME: Final = re.compile(r"[a-z]+://", re.IGNORECASE)
_MAY_NAME_A_PAGE: Final = ("cid", "eid", "keyword", "uid")
_OF_SHARE_BUTTONS: Final = {
    **dict.fromkeys(("x.com", "twitter.com"), ("s", "t")),
    **dict.fromkeys(("youtu.be", "youtube.com", "open.spotify.com"), ("si", "feature")),
    "instagram.com": ("igsh",),
}


@lru_cache(1 << 14)
def plain_link(link: str) -> str:
    """Without its scheme, `www.`, fragment, last slash and tracking parameters."""
    from courlan import normalize_url

    place, _, query = link.partition("#")[0].partition("?")
    try:
        place = normalize_url(place if _SCHEME.match(place) else f"http://{place}")
    except ValueError:
        return link
    place = place.partition("://")[2].removeprefix("www.").rstrip("/")
    own = _OF_SHARE_BUTTONS.get(place.partition("/")[0], ())
    pairs = parse_qsl(query, keep_blank_values=True, errors="backslashreplace")
    kept = sorted(pair for pair in pairs if pair[0] not in own and not _tracks(pair[0].lower()))
    return f"{place}?{urlencode(kept)}" if place and kept else place or link


def _tracks(name: str) -> bool:
    """courlan goes by how a name starts, and would take `gameid` for `ga`. So check its end."""
    from courlan.clean import TRACKERS_RE

    found = TRACKERS_RE.match(name)
    is_whole = found and (found[0] in (name, name.partition("_")[0]) or found[0].endswith("_"))
    return bool(is_whole or name in ("referrer", "affiliate")) and name not in _MAY_NAME_A_PAGE
