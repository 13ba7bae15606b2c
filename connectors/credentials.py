"""Reads secrets and certificates. A secret comes from a file or a variable, never from a flag."""

import os
import ssl
from pathlib import Path

from nucleid.connectors.errors import UserError


def variable_for(flag: str) -> str:
    """`--kafka-password-file` gives `NUCLEID_KAFKA_PASSWORD`."""
    return "NUCLEID" + flag[1:].removesuffix("-file").upper().replace("-", "_")


def read_secret(file: Path | None, flag: str) -> str:
    """From the file that `flag` gave, or else from its variable. Empty if there is neither."""
    if file is None:
        return os.environ.get(variable_for(flag), "")
    try:
        return Path(file).read_text(encoding="utf-8").rstrip("\r\n")
    except (OSError, UnicodeDecodeError):
        # The name stays out of the message, in case it is the password itself.
        raise UserError(f"{flag} must name a readable UTF-8 file") from None


def tls_context(
    prefix: str,
    ca_file: Path | None,
    cert_file: Path | None = None,
    key_file: Path | None = None,
    key_password_file: Path | None = None,
) -> ssl.SSLContext:
    """Load the files now, or a bad one would look like a server that does not answer.

    `prefix` starts the flags that gave them, as `--kafka` does.
    """
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise UserError(
            f"cannot load {ca_file} ({error.strerror}): {prefix}-ca-file takes PEM certificates"
        ) from None
    if cert_file:
        flag = f"{prefix}-key-password-file"
        try:
            # Never None, which would make OpenSSL prompt at the terminal.
            context.load_cert_chain(cert_file, key_file, read_secret(key_password_file, flag))
        except OSError as error:
            raise UserError(
                f"cannot load {cert_file} and its key ({error.strerror}): check "
                f"{prefix}-cert-file, {prefix}-key-file and {variable_for(flag)}"
            ) from None
    return context
