"""The manifest: which position of the stream a snapshot describes, and which files hold it."""

from datetime import datetime
from typing import Annotated, Any

import msgspec

from nucleid.connectors.snapshots.errors import UnreadableError

FORMAT = 1
MANIFEST_FILE = "manifest.json"

_Time = Annotated[datetime, msgspec.Meta(tz=True)]
_PathInsideSnapshot = Annotated[str, msgspec.Meta(pattern=r"^\w[\w.-]*(/\w[\w.-]*)*$")]


class Facts(msgspec.Struct, frozen=True, kw_only=True):
    """What the publisher knows about a snapshot. `Any` stands for any JSON value."""

    source: Any = None
    position: Any = None
    watermark: _Time | None = None
    counts: dict[str, int] = {}
    maintain: tuple[str, ...] = ()
    analyses: dict[str, Any] = {}


class StoredFile(msgspec.Struct, frozen=True):
    path: _PathInsideSnapshot
    rows: int
    bytes: int
    sha256: str


class StoredTable(msgspec.Struct, frozen=True):
    rows: int
    files: Annotated[tuple[StoredFile, ...], msgspec.Meta(min_length=1)]


class Manifest(Facts, frozen=True, kw_only=True):
    """The publisher's facts, and what the store adds to them."""

    format: int
    id: int
    created: _Time
    tables: dict[str, StoredTable]


class _Versioned(msgspec.Struct):
    format: int


def encode_manifest(manifest: Manifest) -> bytes:
    document = msgspec.json.encode(manifest)
    msgspec.json.decode(document, type=Manifest)  # never publish what no reader would accept
    return msgspec.json.format(document) + b"\n"


def decode_manifest(document: bytes, where: str) -> Manifest:
    try:
        # The version comes first, since a newer format may have changed any other field.
        version = msgspec.json.decode(document, type=_Versioned).format
        if version > FORMAT:
            raise UnreadableError(
                f"{where} has format {version}, and this nucleid reads up to format {FORMAT}: "
                "upgrade nucleid"
            )
        return msgspec.json.decode(document, type=Manifest)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise UnreadableError(
            f"{where} has a damaged manifest ({error}): use another snapshot or publish a new one"
        ) from None
