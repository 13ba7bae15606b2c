"""Where alerts can go: a webhook, signed as Standard Webhooks describes, and a Kafka topic."""

import binascii
import hmac
import html
import os
import secrets
import ssl
import time
from base64 import b64decode, b64encode
from pathlib import Path
from typing import Final
from urllib.parse import urlsplit

import msgspec

from nucleid.connectors.alerts.book import Alert
from nucleid.connectors.alerts.courier import RefusedError
from nucleid.connectors.disk import replacing
from nucleid.connectors.errors import DeliveryError, UserError
from nucleid.connectors.source import Sink
from nucleid.connectors.web import post
from nucleid.core.base.posts import fingerprint

_PREFIX: Final = "whsec_"
_FAULTS_OF_A_BODY: Final = (400, 413, 422)


def own_secret(path: Path) -> str:
    """The one in that file, which is made at the first call."""
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as file:
            os.fchmod(file.fileno(), 0o600)
            file.write(_PREFIX.encode() + b64encode(secrets.token_bytes(32)) + b"\n")
    return path.read_text()


def key_of(secret: str) -> bytes:
    try:
        if key := b64decode(secret.strip().removeprefix(_PREFIX), validate=True):
            return key
    except (binascii.Error, ValueError):
        pass
    raise UserError(
        f"the webhook's secret must be {_PREFIX} and then base64: "
        f'make one with echo "{_PREFIX}$(openssl rand -base64 32)"'
    )


class Webhook:
    """No message repeats its URL, which is often the only secret of a chat channel."""

    def __init__(self, url: str, key: bytes) -> None:
        self._url, self._key, self._tls = url, key, ssl.create_default_context()

    def __call__(self, alert: Alert) -> None:
        body = msgspec.json.encode({"type": "alert", **alert.shown(), "text": _chat_text(alert)})
        # Two daemons may share a receiver, so the number alone will not do.
        id = f"alert_{alert.id}_{fingerprint(f'{alert.time} {alert.post_ids}'):x}"
        now, host = str(int(time.time())), urlsplit(self._url).hostname
        signature = b64encode(hmac.digest(self._key, f"{id}.{now}.".encode() + body, "sha256"))
        headers = {"webhook-id": id, "webhook-timestamp": now}
        headers["webhook-signature"] = f"v1,{signature.decode()}"
        try:
            status = post(self._url, self._tls, body, headers)
        except OSError as error:
            raise DeliveryError(f"cannot reach {host} ({error})") from None
        if not 200 <= status < 300:
            kind = RefusedError if status in _FAULTS_OF_A_BODY else DeliveryError
            raise kind(f"{host} answered with HTTP {status}")


def _chat_text(alert: Alert) -> str:
    """Chat tools read `<…>`, `[…](…)` and `@name` as links and as calls to everyone."""
    title = html.escape(" ".join(alert.title.split()), quote=False)
    title = title.replace("@", "@\N{ZERO WIDTH SPACE}").replace("](", "] (")
    backing = f"{alert.authors} accounts" if alert.authors else f"{len(alert.post_ids)} posts"
    return f"Breaking: {title} ({backing})"


class AlertTopic:
    def __init__(self, sink: Sink, stream: str) -> None:
        self._sink, self._stream, self._queued = sink, stream, 0

    def __call__(self, alert: Alert) -> None:
        if alert.id != self._queued:  # The sink still holds one that failed.
            key = msgspec.json.encode([self._stream, "alert", alert.id])
            self._sink.send(key, msgspec.json.encode({"type": "alert", **alert.shown()}))
            self._queued = alert.id
        self._sink.flush()
