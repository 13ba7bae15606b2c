"""Fetches schemas through the registry's REST interface.

Only the registry's own word that it has no such schema is held against a record. Any other failure
is the registry's, so the record waits.
"""

from dataclasses import dataclass
from typing import Any, Final
from urllib.parse import quote

from nucleid.connectors.credentials import read_secret, tls_context
from nucleid.connectors.errors import TemporaryError, UserError
from nucleid.connectors.registry.options import FLAG, LOGIN, RegistryOptions
from nucleid.connectors.web import ask

_NO_SUCH_SCHEMA: Final = 40403
_NO_SUCH_VERSION: Final = (40401, 40402)


class RegistryDown(TemporaryError):
    """The same question may be answered later."""


@dataclass(frozen=True, slots=True)
class Schema:
    kind: str
    """AVRO, PROTOBUF or JSON."""
    text: str
    imports: dict[str, str]
    """The text of all that it refers to, by name, each after those that it needs itself."""


class RegistryClient:
    """Making one reads the secrets; it does not touch the network."""

    def __init__(self, options: RegistryOptions) -> None:
        self._urls = [url.rstrip("/") for url in options.urls]
        self._tls = tls_context(FLAG, options.ca_file, options.cert_file, options.key_file)
        self._login: tuple[str, str] | None = None
        if options.username:
            if not (password := read_secret(options.password_file, f"{FLAG}-password-file")):
                raise UserError(f"no password was given for the registry: set {LOGIN}")
            self._login = options.username, password
        self.has_answered = False

    def schema(self, path: str, subject: str = "") -> Schema | None:
        """`path` is `ids/7` or `guids/...`. None if the registry has no such schema.

        The subject leads the registry to the context that holds it. A topic need not name its
        subjects in the usual way, so the default context is asked next.
        """
        queries = [f"?subject={quote(subject, safe='')}"] if subject and "guids" not in path else []
        for query in [*queries, ""]:
            if found := self._get(f"schemas/{path}{query}", (_NO_SUCH_SCHEMA, *_NO_SUCH_VERSION)):
                break
        else:
            return None
        kind, options = found.get("schemaType") or "AVRO", "deleted=true"
        if kind == "PROTOBUF":  # Asked for in this form, it needs no compiler.
            found = (
                self._get(f"schemas/{path}{query}{'&' if query else '?'}format=serialized", ())
                or found
            )
            options += "&format=serialized"
        imports: dict[str, str] = {}
        if kind != "JSON":
            self._gather(found, options, imports, set())
        return Schema(kind, found["schema"], imports)

    def _gather(
        self, schema: dict[str, Any], options: str, into: dict[str, str], asked: set[str]
    ) -> None:
        for reference in schema.get("references") or ():
            if (name := reference["name"]) in asked:
                continue
            asked.add(name)
            subject, version = reference["subject"], reference["version"]
            path = f"subjects/{quote(subject, safe='')}/versions/{version}?{options}"
            if (found := self._get(path, _NO_SUCH_VERSION)) is None:
                raise UserError(
                    f"a schema refers to version {version} of {subject}, which the registry at "
                    f"{self._urls[0]} does not have: restore it, or use --skip-record"
                )
            self._gather(found, options, into, asked)
            into[name] = found["schema"]

    def _get(self, path: str, codes_for_none: tuple[int, ...]) -> dict[str, Any] | None:
        """Try each address in turn, starting with the one that answered last."""
        for _ in range(len(self._urls)):
            url = self._urls[0]
            try:
                status, answer = ask(f"{url}/{path}", self._tls, self._login)
            except OSError as error:
                problem = str(error)
            else:
                if status in (401, 403):
                    raise UserError(
                        f"the schema registry at {url} refused access (HTTP {status}): "
                        f"check {LOGIN}, and that this user may read the topic's subjects"
                    )
                is_found = status == 200 and isinstance(answer.get("schema"), str)
                if is_found or (status == 404 and answer.get("error_code") in codes_for_none):
                    self.has_answered = True
                    return answer if is_found else None
                problem = f"HTTP {status}, with no schema"
            self._urls.append(self._urls.pop(0))
        raise RegistryDown(
            f"cannot read from the schema registry at {url} ({problem}): check that it is up, "
            f"{FLAG}, and the {FLAG}-ca-file it needs"
        )
