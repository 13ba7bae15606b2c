"""A Jetstream on loopback, in either protocol. It replays from a cursor, that event included."""

import json
import threading
import time
from contextlib import suppress
from http import HTTPStatus
from urllib.parse import parse_qs, urlsplit

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from tests.connectors.reader.exports import EPOCH, commit, jetstream_v1, jetstream_v2

PATHS = {
    "first": "/subscribe",
    "numbered": "/subscribe",
    "second": "/xrpc/network.bsky.jetstream.subscribeEvents",
}


class Jetstream:
    def __init__(self, protocol):
        self.protocol, self.events, self.queries = protocol, [], []
        self.oldest, self.hangs_up_after, self.is_down = 0, None, False
        self._server = serve(self._send, "127.0.0.1", 0, process_request=self._admit)
        self.url = f"ws://127.0.0.1:{self._server.socket.getsockname()[1]}{PATHS[protocol]}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def post(self, count, operation="create", pause=0):
        for _ in range(count):
            seq = len(self.events) + 1
            part = commit("post", f"k{seq}", operation, text=f"Snow closes road number {seq} today")
            moment = (EPOCH + pause) * 10**6 + seq // 3  # Several share a time.
            event = (
                jetstream_v2(part, seq) if self.protocol == "second" else jetstream_v1(part, moment)
            )
            event |= {"cursor": seq} if self.protocol == "numbered" else {}
            self.events.append((moment if self.protocol == "first" else seq, json.dumps(event)))

    def close(self):
        self.is_down = True
        self._server.shutdown()

    def _cursor(self, request):
        return int(parse_qs(urlsplit(request.path).query).get("cursor", [0])[0])

    def _admit(self, connection, request):
        self.queries.append(parse_qs(urlsplit(request.path).query))
        if self.is_down:
            return connection.respond(HTTPStatus.BAD_GATEWAY, "")
        if self.protocol == "second" and 0 < self._cursor(request) <= self.oldest:
            return connection.respond(HTTPStatus.BAD_REQUEST, '{"error": "CursorTooOld"}')
        return None

    def _send(self, connection):
        cursor, sent = self._cursor(connection.request), 0
        cursor = 0 if cursor >= 10**15 and self.protocol != "first" else cursor
        place = self.oldest
        with suppress(ConnectionClosed):
            while (
                not self.is_down and sent != self.hangs_up_after and connection.close_code is None
            ):
                if place == len(self.events):
                    time.sleep(0.01)
                    continue
                if self.events[place][0] >= cursor:
                    connection.send(self.events[place][1])
                    sent += 1
                place += 1
