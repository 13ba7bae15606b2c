"""A receiver of webhooks on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Call(NamedTuple):
    at: float
    headers: dict
    body: bytes

    @property
    def alert(self):
        return json.loads(self.body)


class Receiver:
    """`answer` gives the status for each alert. `taken` has the calls that got a 2xx."""

    def __init__(self):
        self.taken, self.tries, self.answer = [], 0, lambda alert: 204
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                call = Call(time.monotonic(), dict(self.headers), body)
                status = receiver.answer(call.alert)
                receiver.taken += [call] * (status < 300)
                receiver.tries += 1
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/hook/T0K3N"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def ids(self):
        return [call.alert["id"] for call in self.taken]

    def close(self):
        self._server.shutdown()
        self._server.server_close()
