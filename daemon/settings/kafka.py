"""The sections of the settings that say how to reach Kafka, and what to read there."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka import KafkaOptions
from nucleid.connectors.kafka.starts import Start
from nucleid.connectors.registry.options import RegistryOptions
from nucleid.daemon.settings.options import setting, switch, tables
from nucleid.daemon.settings.topics import TopicSettings, parse_topics
from nucleid.daemon.settings.units import parse_assignment, parse_names

Pairs = tuple[tuple[str, str], ...]


def parse_path(text: str) -> Path:
    return Path(text).expanduser()


def _start(text: str) -> Start:
    word = {"earliest": "oldest", "latest": "newest"}.get(text.lower(), text.lower())
    if word in ("oldest", "newest", "window"):
        return Start(word)
    from nucleid.connectors.reader.times import (
        MILLISECOND,  # It brings numpy.
        parse_time,  # It brings numpy.
    )

    try:
        if text.isdecimal() and len(text) < 9:  # An offset or a year, but hardly a time.
            raise ValueError
        return Start("time", parse_time(text) // MILLISECOND)
    except ValueError:
        raise ValueError("write oldest, newest, window, or a time as 2026-01-31T08:00Z") from None


def _given(section: object, prefix: str) -> dict[str, Any]:
    """The settings that start with `prefix` and are set, by the rest of their names."""
    named = ((name, value) for name, value in vars(section).items() if name.startswith(prefix))
    return {name.removeprefix(prefix): value for name, value in named if value not in (None, ())}


def _cluster(given: dict[str, Any], **more: Any) -> KafkaOptions:
    client, extensions = dict(given.pop("option", ())), given.pop("oauth_extension", ())
    return KafkaOptions(client=client, oauth_extensions=extensions, **given, **more)


@dataclass(frozen=True)
class Kafka:
    """Kafka."""

    start_from: Start = setting(
        _start, "PLACE", "On a first run: oldest, newest, window, or a time.", "oldest"
    )
    topics: tuple[TopicSettings, ...] = tables(
        parse_topics, "For each topic: field, op, where and default-op. Best kept in --config."
    )
    kafka_group: str = setting(str, "NAME", "The consumer group for lag tools.", "nucleid")
    kafka_security_protocol: str = setting(
        str, "NAME", "PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL.", "PLAINTEXT"
    )
    kafka_ca_file: Path | None = setting(parse_path, "FILE", "Certificates to trust.")
    kafka_cert_file: Path | None = setting(parse_path, "FILE", "The client's certificate.")
    kafka_key_file: Path | None = setting(parse_path, "FILE", "The client's key.")
    kafka_key_password_file: Path | None = setting(
        parse_path, "FILE", "Holds the key's password; or set NUCLEID_KAFKA_KEY_PASSWORD."
    )
    kafka_sasl_mechanism: str = setting(
        str, "NAME", "PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER or AWS_MSK_IAM.", "PLAIN"
    )
    kafka_username: str | None = setting(str, "NAME", "The SASL user, or the OAuth client's id.")
    kafka_password_file: Path | None = setting(
        parse_path, "FILE", "Holds the password or client secret; or set NUCLEID_KAFKA_PASSWORD."
    )
    kafka_oauth_url: str | None = setting(str, "URL", "The token server's endpoint.")
    kafka_oauth_scope: str | None = setting(str, "TEXT", "The scope to ask it for.")
    kafka_oauth_extension: Pairs = setting(
        parse_assignment, "NAME=VALUE", "Sent with the token, as logicalCluster=...", many=True
    )
    kafka_option: Pairs = setting(
        parse_assignment, "NAME=VALUE", "Any other kafka-python setting.", many=True
    )
    accept_data_loss: bool = switch("Go on although unread records have left the topic.")
    schema_registry: tuple[str, ...] | None = setting(
        parse_names, "URL", "For Avro, Protobuf and JSON Schema. Commas part several."
    )
    schema_registry_username: str | None = setting(str, "NAME", "Its user or API key.")
    schema_registry_password_file: Path | None = setting(
        parse_path, "FILE", "Holds its password; or set NUCLEID_SCHEMA_REGISTRY_PASSWORD."
    )
    schema_registry_ca_file: Path | None = setting(
        parse_path, "FILE", "Certificates to trust for it."
    )
    schema_registry_cert_file: Path | None = setting(
        parse_path, "FILE", "The client's certificate for it."
    )
    schema_registry_key_file: Path | None = setting(parse_path, "FILE", "The client's key for it.")

    def options(self, window: float | None = None) -> KafkaOptions:
        start, registry, access = self.start_from, None, _given(self, "schema_registry_")
        if start.kind == "window":
            if not window:
                raise UserError("--start-from window goes back one window: add --window")
            start = replace(start, ms=round(window * 1000))
        if self.schema_registry or access:
            registry = RegistryOptions(self.schema_registry or (), **access)
        reading = {"start": start, "registry": registry, "accept_data_loss": self.accept_data_loss}
        return _cluster(_given(self, "kafka_"), **reading)


@dataclass(frozen=True, kw_only=True)
class OutputKafka:
    """The login for output topics, where they are on another cluster."""

    output_kafka_security_protocol: str | None = setting(
        str, "NAME", "With any --output-kafka flag, output uses none of the --kafka ones."
    )
    output_kafka_ca_file: Path | None = setting(parse_path, "FILE", "As --kafka-ca-file.")
    output_kafka_cert_file: Path | None = setting(parse_path, "FILE", "As --kafka-cert-file.")
    output_kafka_key_file: Path | None = setting(parse_path, "FILE", "As --kafka-key-file.")
    output_kafka_key_password_file: Path | None = setting(
        parse_path, "FILE", "Or set NUCLEID_OUTPUT_KAFKA_KEY_PASSWORD."
    )
    output_kafka_sasl_mechanism: str | None = setting(str, "NAME", "As --kafka-sasl-mechanism.")
    output_kafka_username: str | None = setting(str, "NAME", "As --kafka-username.")
    output_kafka_password_file: Path | None = setting(
        parse_path, "FILE", "Or set NUCLEID_OUTPUT_KAFKA_PASSWORD."
    )
    output_kafka_oauth_url: str | None = setting(str, "URL", "As --kafka-oauth-url.")
    output_kafka_oauth_scope: str | None = setting(str, "TEXT", "As --kafka-oauth-scope.")
    output_kafka_oauth_extension: Pairs = setting(
        parse_assignment, "NAME=VALUE", "As --kafka-oauth-extension.", many=True
    )
    output_kafka_option: Pairs = setting(
        parse_assignment, "NAME=VALUE", "As --kafka-option.", many=True
    )

    def output_options(self) -> KafkaOptions | None:
        """None if output shares the source's login. No part of one login reaches the other."""
        given = _given(self, "output_kafka_")
        return _cluster(given, prefix="--output-kafka") if given else None
