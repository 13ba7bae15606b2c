"""Checks the settings that `--kafka-option NAME=VALUE` hands to the client."""

import difflib
from collections.abc import Callable, Mapping
from typing import Any

from kafka import KafkaConsumer, KafkaProducer

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.options import KEY_PASSWORD_VARIABLE, PASSWORD_VARIABLE

_DEFAULTS = KafkaConsumer.DEFAULT_CONFIG | KafkaProducer.DEFAULT_CONFIG

_REFUSED = {
    "acks": "a record counts as delivered only when all replicas hold it",
    "allow_auto_create_topics": "a mistyped or deleted topic would be made silently",
    "auto_offset_reset": "it would skip records silently; see --accept-data-loss",
    "bootstrap_servers": "brokers go in the kafka:// address",
    "check_crcs": "damaged records must never apply",
    "client_rack": "nucleid always reads from a partition's leader",
    "enable_auto_commit": "the group must not run ahead of the checkpoint",
    "enable_idempotence": "retries must not repeat or reorder records",
    "group_id": "use --kafka-group",
    "group_instance_id": "nucleid reads every partition and never joins the group",
    "isolation_level": "aborted records must never apply",
    "kafka_client": "nucleid supplies its own",
    "key_deserializer": "nucleid decodes records itself",
    "key_serializer": "nucleid encodes records itself",
    "max_poll_records": "use --batch-size",
    "partitioner": "all events of one edge must reach one partition",
    "sasl_mechanism": "use --kafka-sasl-mechanism",
    "sasl_oauth_token_provider": "use --kafka-oauth-url",
    "sasl_plain_password": f"use {PASSWORD_VARIABLE} or --kafka-password-file",
    "sasl_plain_username": "use --kafka-username",
    "security_protocol": "use --kafka-security-protocol",
    "socks5_proxy": "use proxy_url",
    "ssl_cafile": "use --kafka-ca-file",
    "ssl_certfile": "use --kafka-cert-file",
    "ssl_ciphers": "the client ignores it",
    "ssl_context": "use --kafka-ca-file and --kafka-cert-file",
    "ssl_crlfile": "the client cannot load revocation lists",
    "ssl_keyfile": "use --kafka-key-file",
    "ssl_password": f"use {KEY_PASSWORD_VARIABLE} or --kafka-key-password-file",
    "transactional_id": "nucleid does not write in transactions",
    "value_deserializer": "nucleid decodes records itself",
    "value_serializer": "nucleid encodes records itself",
}

_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def checked(settings: Mapping[str, object]) -> dict[str, Any]:
    """Return the settings with the client's names and types, or raise `UserError`."""
    result = {}
    for given, value in settings.items():
        name = given.replace(".", "_").replace("-", "_")
        if name in _REFUSED:
            raise UserError(f"--kafka-option {name} is refused: {_REFUSED[name]}")
        if name not in _DEFAULTS:
            near = difflib.get_close_matches(name, _DEFAULTS.keys() - _REFUSED.keys(), n=1)
            cure = f"did you mean {near[0]}?" if near else "see kafka-python's settings"
            raise UserError(f"--kafka-option {name} is not a client setting: {cure}")
        if name == "proxy_url" and "@" in str(value):
            raise UserError("--kafka-option proxy_url is refused with credentials in it")
        result[name] = _typed(name, value)
    return result


def _typed(name: str, value: object) -> object:
    if not isinstance(value, str | int | float):
        return value
    kind, parse = _parser(name)
    try:
        return parse(str(value))
    except (KeyError, ValueError):
        raise UserError(f"--kafka-option {name} takes {kind}") from None


def _parser(name: str) -> tuple[str, Callable[[str], object]]:
    default = _DEFAULTS[name]
    if name == "api_version":
        return "a version such as 3.6", lambda text: tuple(map(int, text.split(".")))
    if isinstance(default, bool):
        return "true or false", lambda text: _TRUTH[text.lower()]
    if isinstance(default, int | float) or name.endswith("_bytes"):
        return "a whole number, 0 or more", _count
    if default is None or isinstance(default, str):
        return "text", str
    raise UserError(f"--kafka-option {name} takes a Python object, which text cannot give")


def _count(text: str) -> int:
    if not text.isdigit():
        raise ValueError(text)
    return int(text)
