"""Serves the API from a background thread, so that the main thread is free to apply events."""

import asyncio
import errno
import ipaddress
import logging
import socket
import sys
import threading
from collections.abc import Sequence
from typing import Self

import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp

from nucleid.connectors.errors import TemporaryError, UserError, kind_of
from nucleid.daemon.api.hosts import RequireKnownHost

log = logging.getLogger(__name__)

# A request gives up the GIL at every socket call. Beside a busy thread it then waits one switch
# interval to get it back, and the default of 5 ms would make a point query take 20 ms or more.
_SWITCH_INTERVAL = 0.0002
_SECONDS_TO_FINISH = 3


class _Uvicorn(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(_SECONDS_TO_FINISH - 1, self._hang_up)
        await super().shutdown(sockets)

    def _hang_up(self) -> None:
        """Or a client that reads nothing would have its answer cancelled, with a traceback."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()


class Server:
    """Listens from the moment it is made. It shortens the interpreter's thread switch interval."""

    def __init__(
        self, app: FastAPI, host: str, port: int, allowed_hosts: Sequence[str] = ()
    ) -> None:
        self._socket = _listen(host.removeprefix("[").removesuffix("]"), port)
        address, port = self._socket.getsockname()[:2]
        self.url = f"http://{_authority(address, port)}"
        has_token, self._closing = app.state.context.has_token, app.state.context.closing
        self._closing.clear()
        warn_if_exposed(address, has_token)
        guarded: ASGIApp = app
        if checks_hosts(address, has_token, allowed_hosts):
            guarded = RequireKnownHost(app, [host, *allowed_hosts])
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL))
        # We do not depend on uvloop and httptools: they take only about 15% off a query, and
        # httptools accepts headers of any length.
        config = uvicorn.Config(
            guarded,
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            ws="none",
            lifespan="on",
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        self._server = _Uvicorn(config)
        self._thread = threading.Thread(target=self._serve, name="http", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        """Give requests in flight a few seconds to finish, then free the port."""
        self._closing.set()
        self._server.should_exit = True
        self._thread.join(2 * _SECONDS_TO_FINISH)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _serve(self) -> None:
        try:
            with self._socket:
                self._server.run([self._socket])
        except BaseException:
            log.exception("the HTTP server at %s has stopped", self.url)


def checks_hosts(address: str, has_token: bool, allowed_hosts: Sequence[str]) -> bool:
    """Unasked, only where being on loopback is all that keeps the graph private."""
    if allowed_hosts:
        return "*" not in allowed_hosts
    return not has_token and ipaddress.ip_address(address).is_loopback


def warn_if_exposed(address: str, has_token: bool) -> None:
    if not has_token and not ipaddress.ip_address(address).is_loopback:
        log.warning(
            "listening on %s without a token, so anyone who can reach it can read the graph: "
            "set an API token, or listen on 127.0.0.1",
            address,
        )


def _listen(host: str, port: int) -> socket.socket:
    place = _authority(host, port)
    if not 0 <= port <= 65535:
        raise UserError(f"cannot listen on {place}: give --listen a port from 0 to 65535")
    try:
        choices = socket.getaddrinfo(
            host or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE
        )
        family, _, _, _, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        bound = socket.create_server(address, family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise TemporaryError(
                f"{place} is already in use: give --listen another port, or 0 for any free one"
            ) from None
        raise kind_of(error)(
            f"cannot listen on {place} ({error}): give --listen an address of this machine"
        ) from None
    # Connections inherit this. Without it, a body waits 40 ms for its headers to be acknowledged.
    bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return bound


def _authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
