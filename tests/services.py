"""A Schema Registry and an OAuth token server on loopback, which follow the published APIs."""

import json
import ssl
import subprocess
import threading
import time
import uuid
from base64 import b64decode
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, unquote_plus, urlsplit

import pytest


def certificate(folder):
    """A server's TLS context, and the file of its self-signed certificate."""
    cert, key = folder / "server.pem", folder / "server.key"
    request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*request.split(), "-out", cert, "-keyout", key], check=True, capture_output=True
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(cert, key)
    return tls, cert


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, url = self.server.service, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        scheme, _, basic = self.headers.get("Authorization", "").partition(" ")
        login = tuple(b64decode(basic).decode().split(":", 1)) if scheme == "Basic" else None
        path = [unquote(part) for part in url.path.split("/")[1:]]
        service.requests += 1
        if service.outage == "silence":
            return
        if service.outage:
            status, content = service.outage, b"<html>The proxy has no upstream</html>"
        else:
            status, answer = service.answer(path, dict(parse_qsl(url.query)), body, login)
            content = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_):
        pass


class Service:
    def __init__(self, tls=None):
        self.outage, self.requests = None, 0
        """`outage` is a status that a proxy answers with, or "silence" to hang up."""
        self._tls, self._port, self._server = tls, 0, None
        self.start()
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._port}"

    def start(self):
        self._server = server = ThreadingHTTPServer(("127.0.0.1", self._port), Handler)
        server.service, self._port = self, server.server_address[1]
        if self._tls:
            server.socket = self._tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class Registry(Service):
    """It gives a schema back as it was registered: Protobuf as text, or serialised."""

    def __init__(self, tls=None):
        super().__init__(tls)
        self.login, self.schemas, self._subjects = None, [], {}
        self.in_context = False
        """Whether a schema is found by its id only with its subject."""

    def register(self, subject, schema):
        kept = {name: schema[name] for name in ("schema", "references") if schema.get(name)}
        if schema.get("schemaType") not in (None, "AVRO"):
            kept["schemaType"] = schema["schemaType"]
        if kept not in self.schemas:
            self.schemas.append(kept)
        versions, id = self._subjects.setdefault(subject, []), self.schemas.index(kept) + 1
        if id not in versions:
            versions.append(id)
        return self._version(subject, versions.index(id) + 1)

    def answer(self, path, query, body, login):
        if self.login and login != self.login:
            return 401, {"error_code": 401, "message": "Unauthorized"}
        match path:
            case ["subjects", subject, "versions"] | ["subjects", subject] if body:
                return 200, self.register(subject, json.loads(body))
            case ["subjects", subject, "versions", version] if subject in self._subjects:
                return 200, self._version(subject, 0 if version == "latest" else int(version))
            case ["schemas", "ids" | "guids" as kind, name]:
                id = int(name) if kind == "ids" else uuid.UUID(name).int
                subject = query.get("subject")
                is_in_sight = (
                    id in self._subjects.get(subject, ()) if subject else not self.in_context
                )
                if 0 < id <= len(self.schemas) and is_in_sight:
                    return 200, self.schemas[id - 1]
                return 404, {"error_code": 40403, "message": "Schema not found"}
        return 404, {"error_code": 40401 if path[0] == "subjects" else 404, "message": "Not found"}

    def _version(self, subject, version):
        id = self._subjects[subject][version - 1]
        names = {"subject": subject, "id": id, "guid": str(uuid.UUID(int=id))}
        return self.schemas[id - 1] | names | {"version": version or len(self._subjects[subject])}


class TokenServer(Service):
    """The client credentials grant of RFC 6749."""

    def __init__(self, client, secret, tls=None):
        super().__init__(tls)
        self.lifetime, self.takes_basic, self.scopes, self.expiries = 3600, True, [], {}
        self._login = client, secret

    def answer(self, path, query, body, login):
        form = dict(parse_qsl(body))
        in_form = form.get("client_id"), form.get("client_secret")
        given = tuple(map(unquote_plus, login or ())) if self.takes_basic else in_form
        if given != self._login:
            return 401, {"error": "invalid_client"}
        if form.get("grant_type") != "client_credentials":
            return 400, {"error": "unsupported_grant_type"}
        self.scopes.append(form.get("scope"))
        self.expiries[token := uuid.uuid4().hex] = time.time() + self.lifetime
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": self.lifetime}

    def admits(self, login):
        token = login.partition(b"auth=Bearer ")[2].partition(b"\x01")[0].decode()
        return self.expiries.get(token, 0) > time.time()


@pytest.fixture
def registry():
    with closing(Registry()) as service:
        yield service
