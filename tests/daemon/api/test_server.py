import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import Snapshot
from nucleid.daemon.api.app import create_app
from nucleid.daemon.api.replica import Replica
from nucleid.daemon.api.server import Server, warn_if_exposed
from tests.broker import PATIENCE
from tests.connectors.snapshots import sample


def has_ipv6_loopback():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def test_a_port_is_held_until_the_server_stops(store):
    app = create_app(store, Replica(store))
    with Server(app, "127.0.0.1", 0) as server:
        port = httpx.URL(server.url).port
        answer = httpx.get(f"{server.url}/v1/vertices?id=a", timeout=PATIENCE, trust_env=False)
        assert "no live graph" in answer.json()["detail"]
        with pytest.raises(UserError, match=f"127.0.0.1:{port} is already in use"):
            Server(app, "127.0.0.1", port)
        assert server.alive
    assert not server.alive
    with Server(app, "127.0.0.1", port) as again:
        assert again.url == server.url


@pytest.mark.skipif(not has_ipv6_loopback(), reason="this machine has no IPv6 loopback")
def test_ipv6(store, serve):
    client = serve(store, host="[::1]")
    assert (client.base_url.host, client.get("/healthz").json()) == ("::1", {"status": "ok"})


@pytest.mark.parametrize(
    ("address", "has_token", "warned"),
    [("0.0.0.0", False, True), ("::", False, True), ("::", True, False), ("::1", False, False)],
)
def test_the_warning_beyond_loopback(caplog, address, has_token, warned):
    warn_if_exposed(address, has_token)
    assert ("without a token" in caplog.text) == warned


def test_a_token_guards_all_but_the_probes(store, serve):
    store.publish(sample.tables(), sample.FACTS)
    client = serve(store, token="sésame")
    assert client.get("/healthz").status_code == client.get("/readyz").status_code == 200
    for path in ("/v1/status", "/v1/tables/edges", "/metrics", "/openapi.json"):
        for offer in ("", "Bearer", "Bearer sésam", "Basic sésame"):
            refusal = client.get(path, headers={"Authorization": offer.encode()})
            assert (refusal.status_code, refusal.json()["error"]) == (401, "unauthorized")
        assert client.get(path, headers={"Authorization": "bearer sésame".encode()}).is_success


def test_an_empty_token_is_refused(store):
    with pytest.raises(UserError, match="token is empty"):
        create_app(store, Replica(store), token=" ")


def test_point_queries_are_answered_during_a_slow_query(store, serve, monkeypatch):
    started, finish = threading.Event(), threading.Event()

    def stalled(snapshot, id):
        started.set()
        finish.wait()
        return snapshot.ancestors(id)

    monkeypatch.setattr(Snapshot, "children", stalled)
    store.publish(sample.tables(), sample.FACTS)
    client = serve(store)
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(client.get, "/v1/nuclei/0/children")
        started.wait()
        try:
            assert client.get("/v1/vertices?id=a").json()["core"] == 3
        finally:
            finish.set()
        assert slow.result().is_success


def test_a_replica_loads_neither_numba_nor_the_engine():
    script = """
import sys, nucleid.daemon.api.app, nucleid.daemon.api.replica, nucleid.daemon.api.server
print([name for name in sys.modules if name.startswith(("numba", "nucleid.core"))])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_the_probes_answer_head_with_no_token(store, serve):
    client = serve(store, token="t")
    answers = [client.head(path) for path in ("/healthz", "/readyz")]
    assert [(each.status_code, each.content) for each in answers] == [(200, b""), (503, b"")]


@pytest.mark.parametrize(
    ("token", "security"), [("t", [{"bearer": []}]), (None, [{"bearer": []}, {}])]
)
def test_openapi_says_which_routes_take_the_token(store, token, security):
    document = create_app(store, Replica(store), token=token).openapi()
    scheme = document["components"]["securitySchemes"]["bearer"]
    assert (scheme["type"], scheme["scheme"], document["security"]) == ("http", "bearer", security)
    exempt = {
        path
        for path, operations in document["paths"].items()
        if any(operation.get("security") == [] for operation in operations.values())
    }
    assert exempt == {"/healthz", "/readyz"}
