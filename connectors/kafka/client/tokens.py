"""Gets the tokens that OAUTHBEARER logs in with, from a token server or from AWS credentials.

The client asks for one each time that it opens a connection or renews a login.
"""

import os
import re
import threading
import time
from collections.abc import Callable, Sequence
from typing import Final
from urllib.parse import quote_plus

from kafka.net.sasl.oauth import AbstractTokenProvider

from nucleid.connectors.credentials import tls_context
from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.failures import TokenRefused, TokenUnavailable
from nucleid.connectors.kafka.options import KafkaOptions
from nucleid.connectors.web import ask

Fetch = Callable[[], tuple[str, float]]
"""Gives a token, and for how many seconds it is good."""

_UNSTATED_LIFETIME: Final = 60.0
_LONGEST_AWS_LIFETIME: Final = 60.0
"""A signed token dies with the role's credentials, which may be sooner than it says."""
_REGION_IN_A_HOST: Final = re.compile(r"\.([a-z]{2}(?:-[a-z]+)+-\d+)\.amazonaws\.com")


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """Renews a token at half its life, so that a short outage of its issuer goes unnoticed."""

    def __init__(self, fetch: Fetch, extensions: dict[str, str]) -> None:
        self._fetch, self._extensions = fetch, extensions
        self._token, self._renew_at, self._good_until = "", 0.0, 0.0
        self._lock = threading.Lock()

    def token(self) -> str:
        with self._lock:
            if (now := time.time()) >= self._renew_at:
                try:
                    self._token, life = self._fetch()
                    self._renew_at, self._good_until = now + life / 2, now + 0.9 * life
                except TokenUnavailable:
                    if time.time() >= self._good_until:
                        raise
                    self._renew_at = (time.time() + self._good_until) / 2
            return self._token

    def extensions(self) -> dict[str, str]:
        return self._extensions


def client_credentials(options: KafkaOptions, secret: str) -> Fetch:
    """The grant of RFC 6749, section 4.4."""
    url, client, prefix = options.oauth_url or "", options.username or "", options.prefix
    shown = url.partition("?")[0]
    tls = tls_context(prefix, None)
    if options.ca_file:  # A public token server may go with a private cluster, or the reverse.
        tls = tls_context(prefix, options.ca_file)
        tls.load_default_certs()
    form = {"grant_type": "client_credentials"}
    form |= {"scope": options.oauth_scope} if options.oauth_scope else {}

    def fetch() -> tuple[str, float]:
        try:
            status, answer = ask(url, tls, (quote_plus(client), quote_plus(secret)), form)
            if status in (400, 401):  # Some servers want the login in the form.
                login = {"client_id": client, "client_secret": secret}
                status, answer = ask(url, tls, None, form | login)
        except OSError as error:
            raise TokenUnavailable(
                f"cannot reach the token server at {shown} ({error}): check {prefix}-oauth-url"
            ) from None
        if status == 200 and isinstance(token := answer.get("access_token"), str):
            life = str(answer.get("expires_in")).partition(".")[0]
            return token, float(life) if life.isdecimal() else _UNSTATED_LIFETIME
        if status in (400, 401, 403):
            code = re.fullmatch(r"[a-z_]{1,40}", str(answer.get("error")))
            raise TokenRefused(
                f"the token server at {shown} refused the login ({code[0] if code else status}): "
                f"check {prefix}-username, {options.password_variable} and {prefix}-oauth-scope"
            )
        raise TokenUnavailable(
            f"the token server at {shown} gave no token (HTTP {status}): check {prefix}-oauth-url"
        )

    return fetch


def aws_signature(servers: Sequence[str]) -> Fetch:
    """MSK takes a signed URL for a token. The credentials come from where AWS's own tools look."""
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise UserError("AWS_MSK_IAM needs its signer: run pip install 'nucleid[msk]'") from None
    named = _REGION_IN_A_HOST.search(",".join(servers))
    variable = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    if not (region := named[1] if named else variable):
        raise UserError("the brokers' names do not show their AWS region: set AWS_REGION")

    def fetch() -> tuple[str, float]:
        try:
            token, expires_ms = MSKAuthTokenProvider.generate_auth_token(region)
        except Exception as error:  # With no credentials at all, it fails on a None.
            cause = "none were found" if isinstance(error, AttributeError) else type(error).__name__
            raise TokenUnavailable(
                f"cannot get AWS credentials to sign the login ({cause}): give this process a "
                "role, or set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            ) from None
        return token, min(expires_ms / 1000 - time.time(), _LONGEST_AWS_LIFETIME)

    return fetch
