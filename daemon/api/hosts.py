"""Refuses a request that calls the server by a foreign name, which stops DNS rebinding.

A web page can point its own name at 127.0.0.1, and the browser then lets it read our answers. The
request still carries that name in `Host`. An address there is safe, since it cannot be re-pointed.
"""

import ipaddress
import re
from collections.abc import Iterable

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from nucleid.daemon.api.errors import problem

_AUTHORITY = re.compile(r"(?:\[(?P<address>[^\]]+)\]|(?P<name>[^:]*))(?::[0-9]*)?")


class RequireKnownHost:
    """Knows addresses, `localhost` with the names under it, and `names`, on any port."""

    def __init__(self, app: ASGIApp, names: Iterable[str]) -> None:
        self._app = app
        self._names = {"localhost", *map(_plain, names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A browser always sends the header, and some health checkers do not.
        host = Headers(scope=scope).get("host") if scope["type"] == "http" else None
        if not host or self._knows(name := _name_in(host)):
            await self._app(scope, receive, send)
        else:
            cure = (
                f"this server does not answer to the name {name!r}: use localhost or its address, "
                "or list the name with --allowed-host"
            )
            await problem(403, cure)(scope, receive, send)

    def _knows(self, name: str) -> bool:
        return name in self._names or name.endswith(".localhost") or _is_address(name)


def _name_in(host: str) -> str:
    parts = _AUTHORITY.fullmatch(host)
    return _plain(parts["address"] or parts["name"]) if parts else host


def _plain(name: str) -> str:
    return name.lower().removesuffix(".")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
