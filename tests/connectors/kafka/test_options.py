import subprocess
import sys

import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka import KafkaAddress, KafkaOptions
from nucleid.connectors.kafka.client.passthrough import checked


def test_an_address_names_brokers_and_a_topic():
    url = "kafka://one.example:9092,[::1]:9093/edges.v1"
    address = KafkaAddress.parse(url)
    assert address == KafkaAddress(("one.example:9092", "[::1]:9093"), "edges.v1")
    assert str(address) == url


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("host:9092/edges", "starts with kafka://"),
        ("kafka://host/edges", "host and a port"),
        ("kafka://host:70000/edges", "host and a port"),
        ("kafka://host:9092,/edges", "host and a port"),
        ("kafka://host:9092", "no topic"),
        ("kafka://host:9092/a/b", "a topic name is"),
        ("kafka://host:9092/..", "a topic name is"),
        ("kafka://ana:hunter2@host:9092/edges", "no credentials"),
        ("kafka://host:9092/edges?password=hunter2", "no credentials"),
        ("kafka://ana:hunter2/edges", "host and a port"),
    ],
)
def test_a_bad_address_is_explained_and_not_repeated(url, complaint):
    with pytest.raises(UserError, match=complaint) as refusal:
        KafkaAddress.parse(url)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"security_protocol": "TLS"}, "is one of"),
        ({"sasl_mechanism": "MD5"}, "is one of"),
        ({"security_protocol": "sasl_ssl"}, "--kafka-username"),
        ({"username": "ana"}, "SASL_SSL"),
        ({"ca_file": "ca.pem"}, "SSL or SASL_SSL"),
        ({"security_protocol": "SSL", "key_file": "key.pem"}, "--kafka-cert-file"),
    ],
)
def test_options_that_disagree_are_refused(options, cure):
    with pytest.raises(UserError, match=cure):
        KafkaOptions(**options)


def test_text_from_flags_takes_the_type_of_its_setting():
    given = {
        "fetch.max.wait.ms": "20",
        "ssl_check_hostname": "False",
        "client_id": "7",
        "send_buffer_bytes": "4096",
        "api_version": "3.6",
        "linger_ms": 1,
    }
    assert checked(given) == {
        "fetch_max_wait_ms": 20,
        "ssl_check_hostname": False,
        "client_id": "7",
        "send_buffer_bytes": 4096,
        "api_version": (3, 6),
        "linger_ms": 1,
    }


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("linger", "did you mean linger_ms"),
        ("linger_ms", "a whole number"),
        ("ssl_check_hostname", "true or false"),
        ("selector", "Python object"),
        ("isolation.level", "aborted records"),
        ("acks", "all replicas"),
        ("sasl_plain_password", "NUCLEID_KAFKA_PASSWORD"),
        ("proxy_url", "credentials"),
    ],
)
def test_a_setting_is_refused_with_the_reason_and_without_its_value(name, reason):
    options = KafkaOptions(client={name: "hunter2@"})
    with pytest.raises(UserError, match=reason) as refusal:
        checked(options.client)
    assert "hunter2" not in f"{refusal.value} {options}"


def test_settings_that_the_client_rejects_are_a_user_error(broker, reader):
    with pytest.raises(UserError, match=r"--kafka-option.*client_dns_lookup"):
        reader(broker.topic(), client={"client_dns_lookup": "guess"})


def test_parsing_options_does_not_import_the_client():
    code = "import sys, nucleid.connectors.kafka; print('kafka' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
