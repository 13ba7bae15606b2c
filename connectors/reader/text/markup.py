"""Parts the text of a post from its markup."""

import re
from typing import Final

_LONGEST: Final = 50_000
# A `<b>` or a `<script>` alone is more likely to be what the post is about.
_IS_HTML: Final = re.compile(
    r"</(p|div|span|li|blockquote)>|\S<(br ?/?|p)>|<br ?/?>\S|<a [^<>]*href=.?(http|/)[^<>]*>",
    re.IGNORECASE,
)
_STARTS_NO_TAG: Final = re.compile(r"<(?!/?[a-zA-Z][^<>]*>|!)")
_ENDS_A_LINE: Final = re.compile(r"(?=<(?:br|/?(?:p|div|li|h\d|tr|td|blockquote))\b)", re.I)
_CHAT: Final = (
    (re.compile(r"<(https?://[^\s<>|]+)(?:\|([^<>]*))?>"), r"\2 \1"),
    (re.compile(r"\[([^\][]*)\]\((https?://[^\s)]+)\)"), r"\1 \2"),
    (re.compile(r"<[@!#][!&]?([\w^]+)(?:\|[^<>]*)?>"), r"@\1"),
    (re.compile(r"<a?:\w+:\d+>"), ""),
    (re.compile("&lt;"), "<"),
    (re.compile("&gt;"), ">"),
    (re.compile("&amp;"), "&"),
)


def without_markup(text: str, markup: str = "") -> tuple[str, list[str]]:
    """The text, and the links that HTML hid in it. HTML is also known by its looks."""
    text = text[:_LONGEST]
    for pattern, plain in _CHAT if markup == "chat" else ():
        text = pattern.sub(plain, text).strip()
    is_html = markup == "html" or (not markup and "<" in text and _IS_HTML.search(text))
    if not is_html or not ("<" in text or "&" in text):
        return text, []
    from selectolax.lexbor import LexborHTMLParser

    page = LexborHTMLParser(_ENDS_A_LINE.sub("\n", _STARTS_NO_TAG.sub("&lt;", text)))
    page.strip_tags(["script", "style"])
    anchors = (each for each in page.css("a[href^=http]") if not each.text().startswith(("@", "#")))
    lines = (" ".join(line.split()) for line in (page.text() or "").splitlines())
    return "\n".join(filter(None, lines)), [each.attributes["href"] or "" for each in anchors]
