"""Where a topic is and how to reach it. Nothing here imports the Kafka client."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.starts import Start
from nucleid.connectors.registry.options import RegistryOptions
from nucleid.connectors.web import check_url

PASSWORD_VARIABLE = "NUCLEID_KAFKA_PASSWORD"
KEY_PASSWORD_VARIABLE = "NUCLEID_KAFKA_KEY_PASSWORD"

PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM")

_FORM = "kafka://HOST:PORT[,HOST:PORT]/TOPIC"
_SERVER = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):(?P<port>[0-9]{1,5})")
_TOPIC = re.compile(r"(?!\.\.?$)[A-Za-z0-9._-]{1,249}")


@dataclass(frozen=True, slots=True)
class KafkaAddress:
    servers: tuple[str, ...]
    topic: str

    @classmethod
    def parse(cls, url: str) -> "KafkaAddress":
        first, *others = cls.parse_all(url)
        if others:
            raise UserError(f"only a source can be several topics: write {_FORM}")
        return first

    @classmethod
    def parse_all(cls, url: str) -> tuple["KafkaAddress", ...]:
        """An address for each of the topics that the URL lists, with commas between."""
        # No message repeats the URL: a mistyped one may hold a password anywhere.
        if "@" in url or "?" in url:
            raise UserError(
                "a Kafka address takes no credentials or parameters: use --kafka-username with "
                f"{PASSWORD_VARIABLE}, and --kafka-option"
            )
        if not url.startswith("kafka://"):
            raise UserError(f"a Kafka address starts with kafka://, as in {_FORM}")
        hosts, _, topic = url.removeprefix("kafka://").partition("/")
        servers = tuple(hosts.split(","))
        for server in servers:
            match = _SERVER.fullmatch(server)
            if not match or not 0 < int(match["port"]) < 2**16:
                raise UserError(f"each broker needs a host and a port up to 65535: write {_FORM}")
        if not topic:
            raise UserError(f"the Kafka address names no topic: write {_FORM}")
        if not all(map(_TOPIC.fullmatch, topics := topic.split(","))):
            raise UserError("a topic name is 1 to 249 letters, digits, dots, dashes or underscores")
        if len(set(topics)) < len(topics):
            raise UserError("the Kafka address names a topic twice: list each once")
        return tuple(cls(servers, each) for each in topics)

    @property
    def brokers(self) -> str:
        return ",".join(self.servers)

    def __str__(self) -> str:
        return f"kafka://{self.brokers}/{self.topic}"


@dataclass(frozen=True, slots=True)
class KafkaOptions:
    """Holds no secret: a source or sink reads passwords from their file or variable."""

    group: str = "nucleid"
    """The consumer group that lag tools can watch. Empty for none."""
    security_protocol: str = "PLAINTEXT"
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password_file: Path | None = None
    sasl_mechanism: str = "PLAIN"
    username: str | None = None
    password_file: Path | None = None
    client: Mapping[str, object] = field(default_factory=dict, repr=False)
    """Further kafka-python settings, by name."""
    accept_data_loss: bool = False
    oauth_url: str | None = None
    """The token server. `username` is then the client's id, and the password its secret."""
    oauth_scope: str | None = None
    oauth_extensions: tuple[tuple[str, str], ...] = ()
    start: Start = field(default_factory=Start)
    registry: RegistryOptions | None = None
    prefix: str = "--kafka"
    """How the flags of this cluster begin."""

    def __post_init__(self) -> None:
        try:
            self._check_login()
            self._check_oauth()
            self._check_tls()
        except UserError as error:
            raise UserError(self.reworded(str(error))) from None

    def reworded(self, message: str) -> str:
        """A message that names the flags and variables of this cluster."""
        stem = self.prefix[1:].upper().replace("-", "_")
        message = message.replace("--kafka-", f"{self.prefix}-")
        return message.replace("NUCLEID_KAFKA_", f"NUCLEID{stem}_")

    @property
    def password_variable(self) -> str:
        return self.reworded(PASSWORD_VARIABLE)

    def _check_login(self) -> None:
        _require_one_of("--kafka-security-protocol", self.security_protocol, PROTOCOLS)
        _require_one_of("--kafka-sasl-mechanism", self.sasl_mechanism, MECHANISMS)
        if self.sasl_mechanism.upper() == "AWS_MSK_IAM":
            if not self.uses_sasl:
                raise UserError("AWS_MSK_IAM needs --kafka-security-protocol SASL_SSL")
            if self.username or self.password_file:
                raise UserError("AWS_MSK_IAM logs in with AWS credentials: drop --kafka-username")
        elif self.uses_sasl and not self.username:
            raise UserError(f"{self.security_protocol} needs a user: set --kafka-username")
        if not self.uses_sasl and (self.username or self.password_file or self.oauth_url):
            raise UserError(
                "a Kafka user or password needs --kafka-security-protocol SASL_SSL "
                "or SASL_PLAINTEXT"
            )

    def _check_oauth(self) -> None:
        if self.sasl_mechanism.upper() != "OAUTHBEARER":
            if self.oauth_url or self.oauth_scope or self.oauth_extensions:
                raise UserError("the OAuth settings need --kafka-sasl-mechanism OAUTHBEARER")
        elif self.oauth_url is None:
            raise UserError("OAUTHBEARER needs a token server: set --kafka-oauth-url")
        else:
            cure = f"use --kafka-username and {PASSWORD_VARIABLE}"
            check_url(self.oauth_url, "--kafka-oauth-url", cure)

    def _check_tls(self) -> None:
        if not self.uses_tls and (self.cert_file or (self.ca_file and not self.oauth_url)):
            raise UserError("TLS files need --kafka-security-protocol SSL or SASL_SSL")
        if self.key_file and not self.cert_file:
            raise UserError("--kafka-key-file needs its certificate: set --kafka-cert-file")

    @property
    def uses_sasl(self) -> bool:
        return self.security_protocol.upper().startswith("SASL")

    @property
    def uses_tls(self) -> bool:
        return self.security_protocol.upper().endswith("SSL")


def _require_one_of(flag: str, value: str, choices: tuple[str, ...]) -> None:
    if value.upper() not in choices:
        raise UserError(f"{flag} is one of {', '.join(choices)}, not {value!r}")
