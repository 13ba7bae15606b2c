"""TLS and SASL settings for the client, and keeping their secrets out of its logs."""

import logging
from collections.abc import Sequence
from typing import Any

from nucleid.connectors.credentials import read_secret, tls_context
from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.tokens import Tokens, aws_signature, client_credentials
from nucleid.connectors.kafka.options import KafkaOptions

# At debug level these print the client's settings and every request, the login included.
_INDISCREET_LOGGERS = (
    *("kafka.admin.client", "kafka.net.connection", "kafka.protocol.parser"),
    *("botocore.auth", "botocore.endpoint", "botocore.parsers", "botocore.utils"),
)


def security_settings(
    options: KafkaOptions, servers: Sequence[str], *, check_hostname: bool
) -> dict[str, Any]:
    settings: dict[str, Any] = {"security_protocol": options.security_protocol.upper()}
    if options.uses_tls:
        files = options.ca_file, options.cert_file, options.key_file, options.key_password_file
        settings["ssl_context"] = context = tls_context(options.prefix, *files)
        context.check_hostname = check_hostname
    if options.uses_sasl:
        for name in _INDISCREET_LOGGERS:
            logging.getLogger(name).addFilter(_above_debug)
        settings |= _login(options, servers)
    return settings


def _login(options: KafkaOptions, servers: Sequence[str]) -> dict[str, Any]:
    if (mechanism := options.sasl_mechanism.upper()) == "AWS_MSK_IAM":
        fetch = aws_signature(servers)
    elif mechanism == "OAUTHBEARER":
        fetch = client_credentials(options, _password(options))
    else:
        return {
            "sasl_mechanism": mechanism,
            # SCRAM reads these two as well, despite their names.
            "sasl_plain_username": options.username,
            "sasl_plain_password": _password(options),
        }
    tokens = Tokens(fetch, dict(options.oauth_extensions))
    return {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": tokens}


def _password(options: KafkaOptions) -> str:
    flag = f"{options.prefix}-password-file"
    if password := read_secret(options.password_file, flag):
        return password
    raise UserError(f"no Kafka password was given: set {options.password_variable} or {flag}")


def _above_debug(record: logging.LogRecord) -> bool:
    return record.levelno > logging.DEBUG
