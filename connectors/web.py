"""Asks an HTTP service for a JSON object: a schema from a registry, or a token."""

import ssl
from base64 import b64encode
from typing import Any, Final
from urllib.parse import urlencode, urlsplit

import msgspec

from nucleid.connectors.errors import UserError

_SECONDS_TO_ANSWER: Final = 4.0
_LARGEST_ANSWER: Final = 32 * 1024 * 1024


def check_url(url: str, flag: str, cure: str) -> None:
    """No message repeats the URL, as it may hold a password. `cure` says where one belongs."""
    if "@" in url:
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
