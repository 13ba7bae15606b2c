"""Talks JSON to an HTTP service: a schema registry, a source of tokens, or a webhook."""

import ssl
from base64 import b64encode
from typing import Any, Final
from urllib.parse import urlencode, urlsplit

import msgspec

from nucleid.connectors.errors import UserError

_SECONDS_TO_ANSWER: Final = 4.0
_SECONDS_FOR_A_WEBHOOK: Final = 15.0
_LARGEST_ANSWER: Final = 32 * 1024 * 1024


def check_url(url: str, flag: str, cure: str) -> None:
    """No message repeats the URL, as it may hold a password. `cure` says where one belongs."""
    if "@" in url.partition("://")[2].partition("/")[0] or ("@" in url and "://" not in url):
        raise UserError(f"{flag} takes no credentials: {cure}")
    try:
        parts = urlsplit(url)
        is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_good = False
    if not is_good or not url.isascii() or " " in url:
        raise UserError(f"{flag} takes a URL such as https://HOST:PORT")


def ask(
    url: str,
    tls: ssl.SSLContext,
    login: tuple[str, str] | None = None,
    form: dict[str, str] | None = None,
) -> tuple[int, dict[str, Any]]:
    """GET, or POST a form. Returns the status, and the answer if it is an object.

    Raises `OSError` if no whole answer comes.
    """
    from http.client import HTTPException
    from urllib.error import HTTPError, URLError
    from urllib.request import Request, urlopen

    body = None if form is None else urlencode(form).encode()
    request = Request(url, body, {"Accept": "application/json", "User-Agent": "nucleid"})
    if login:  # A redirect must not carry it to another host.
        basic = b64encode(":".join(login).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {basic}")
    try:
        try:
            response = urlopen(request, timeout=_SECONDS_TO_ANSWER, context=tls)
        except HTTPError as refusal:
            response = refusal
        with response:
            status, content = response.status, response.read(_LARGEST_ANSWER)
    except (URLError, HTTPException) as error:
        raise ConnectionError(str(getattr(error, "reason", type(error).__name__))) from None
    try:
        return status, msgspec.json.decode(content, type=dict[str, Any])
    except (msgspec.DecodeError, ValueError, RecursionError):
        return status, {}


def post(url: str, tls: ssl.SSLContext, body: bytes, headers: dict[str, str]) -> int:
    """Return the status, or raise `OSError`. A redirect is not followed: it would drop the body."""
    from http.client import HTTPException
    from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

    opener = OpenerDirector()
    for handler in (ProxyHandler(), HTTPHandler(), HTTPSHandler(context=tls)):
        opener.add_handler(handler)
    headers = headers | {"Content-Type": "application/json", "User-Agent": "nucleid"}
    try:
        with opener.open(Request(url, body, headers), timeout=_SECONDS_FOR_A_WEBHOOK) as response:
            return int(response.status)
    except (OSError, HTTPException) as error:
        raise ConnectionError(str(getattr(error, "reason", type(error).__name__))) from None
