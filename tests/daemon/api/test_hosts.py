"""The names that a server answers to. Every request goes to loopback, whatever its header says."""

import socket

import httpx
import pytest

from nucleid.daemon.api.server import checks_hosts
from nucleid.daemon.settings.units import parse_host_name
from tests.broker import PATIENCE

OWN = ["localhost", "LOCALHOST.:8347", "graph.localhost", "127.0.0.1:1", "[::1]:8347", "[::1]"]
FOREIGN = [
    "other.example",
    "other.example:8347",
    "localhost.other.example",
    "127.0.0.1.other.example",
    "notlocalhost",
    "localhost:80@other.example",
    "[::1",
]


def status_as(client, host, path="/v1/status", **headers):
    return client.get(path, headers={"Host": host, **headers}).status_code


def test_loopback_without_a_token_answers_only_to_its_own_names(client):
    assert {host: status_as(client, host) for host in OWN} == dict.fromkeys(OWN, 200)
    for path in ("/", "/readyz", "/metrics", "/v1/tables/edges", "/explorer/overview"):
        assert {status_as(client, host, path) for host in FOREIGN} == {403}
    refusal = client.get("/", headers={"Host": "other.example:80"}).json()
    assert "'other.example'" in refusal["detail"] and "--allowed-host" in refusal["detail"]


def test_a_health_checker_may_send_no_host(client):
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(b"HEAD /healthz HTTP/1.0\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 200"


def test_a_token_makes_any_name_safe(store, serve):
    assert status_as(serve(store, token="t"), "other.example", Authorization="Bearer t") == 200


@pytest.mark.parametrize(
    ("address", "has_token", "allowed", "checked"),
    [
        ("::1", False, [], True),
        ("0.0.0.0", False, [], False),
        ("0.0.0.0", True, ["graph.example"], True),
        ("127.0.0.1", False, ["graph.example", "*"], False),
    ],
)
def test_where_names_are_checked(address, has_token, allowed, checked):
    assert checks_hosts(address, has_token, allowed) == checked


@pytest.mark.parametrize("text", ["http://graph.example", "graph.example:80", "*.example", "a,b"])
def test_a_name_that_could_never_match_is_refused(text):
    with pytest.raises(ValueError, match="one name"):
        parse_host_name(text)


@pytest.mark.parametrize("command", ["run", "serve", "demo"])
@pytest.mark.long
def test_each_command_takes_the_name_of_a_proxy(command, start, tmp_path):
    arguments = {
        "run": ["-", "--data-dir", tmp_path],
        "serve": [tmp_path],
        "demo": ["--forever", "--speed", "100000", "--save-to", tmp_path],
    }
    process = start(command, *arguments[command], "--allowed-host", "Graph.example")
    with httpx.Client(base_url=process.url, timeout=PATIENCE, trust_env=False) as client:
        assert status_as(client, "graph.example:443", "/healthz") == 200
        assert status_as(client, "other.example", "/healthz") == 403
