"""TLS and SASL settings for the client, and keeping their secrets out of its logs."""

import logging
import os
import ssl
from pathlib import Path
from typing import Any

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.options import KEY_PASSWORD_VARIABLE, PASSWORD_VARIABLE, KafkaOptions

# At debug level these print the client's settings and every request, the login included.
_INDISCREET_LOGGERS = ("kafka.admin.client", "kafka.net.connection", "kafka.protocol.parser")


def security_settings(options: KafkaOptions, *, check_hostname: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {"security_protocol": options.security_protocol.upper()}
    if options.uses_tls:
        settings["ssl_context"] = _tls_context(options, check_hostname)
    if options.uses_sasl:
        password = _secret(options.password_file, "--kafka-password-file", PASSWORD_VARIABLE)
        if not password:
            raise UserError(
                f"no Kafka password was given: set {PASSWORD_VARIABLE} or --kafka-password-file"
            )
        for name in _INDISCREET_LOGGERS:
            logging.getLogger(name).addFilter(_above_debug)
        settings["sasl_mechanism"] = options.sasl_mechanism.upper()
        # SCRAM reads these two as well, despite their names.
        settings["sasl_plain_username"] = options.username
        settings["sasl_plain_password"] = password
    return settings


def _tls_context(options: KafkaOptions, check_hostname: bool) -> ssl.SSLContext:
    """Load the files now: the client would report a bad one as a broker that does not answer."""
    try:
        context = ssl.create_default_context(cafile=options.ca_file)
    except OSError as error:
        raise UserError(
            f"cannot load {options.ca_file} ({error.strerror}): "
            "--kafka-ca-file takes PEM certificates"
        ) from None
    context.check_hostname = check_hostname
    if options.cert_file:
        flag = "--kafka-key-password-file"
        password = _secret(options.key_password_file, flag, KEY_PASSWORD_VARIABLE)
        try:
            # Never None, which would make OpenSSL prompt at the terminal.
            context.load_cert_chain(options.cert_file, options.key_file, password)
        except OSError as error:
            raise UserError(
                f"cannot load {options.cert_file} and its key ({error.strerror}): check "
                f"--kafka-cert-file, --kafka-key-file and {KEY_PASSWORD_VARIABLE}"
            ) from None
    return context


def _secret(file: Path | None, flag: str, variable: str) -> str:
    if file is None:
        return os.environ.get(variable, "")
    try:
        return Path(file).read_text(encoding="utf-8").rstrip("\r\n")
    except (OSError, UnicodeDecodeError):
        # The name stays out of the message, in case it is the password itself.
        raise UserError(f"{flag} must name a readable UTF-8 file") from None


def _above_debug(record: logging.LogRecord) -> bool:
    return record.levelno > logging.DEBUG
