"""Where a Schema Registry is and how to reach it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Final

from nucleid.connectors.errors import UserError
from nucleid.connectors.web import check_url

FLAG: Final = "--schema-registry"
LOGIN: Final = f"{FLAG}-username and NUCLEID_SCHEMA_REGISTRY_PASSWORD"


@dataclass(frozen=True, slots=True)
class RegistryOptions:
    """Holds no secret: the client reads passwords from their file or variable."""

    urls: tuple[str, ...]
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def __post_init__(self) -> None:
        if not self.urls:
            raise UserError(f"the registry's settings need its address: add {FLAG} URL")
        for url in self.urls:
            check_url(url, FLAG, f"use {LOGIN}")
            if "?" in url:
                raise UserError(f"{FLAG} takes no parameters: write https://HOST:PORT")
        if self.password_file and not self.username:
            raise UserError(f"a password needs a user: set {FLAG}-username")
        if self.key_file and not self.cert_file:
            raise UserError(f"{FLAG}-key-file needs its certificate: set {FLAG}-cert-file")
        if (self.ca_file or self.cert_file) and any(url.startswith("http:") for url in self.urls):
            raise UserError(f"TLS files need an https:// address in {FLAG}")
