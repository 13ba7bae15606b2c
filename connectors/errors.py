"""Failures that are no bugs, kept apart so that they are shown as plain advice.

A plain `UserError` is a mistake, which the same command would meet again. A `TemporaryError` may
pass. The exit status tells them apart, so that a supervisor knows whether to restart.
"""

import errno
import re
import socket


class UserError(Exception):
    """Its message is one line that names the cause and the cure. It is shown with no traceback."""


class TemporaryError(UserError):
    """Something outside is away, full or busy, so the same command may work later."""


class DeliveryError(TemporaryError):
    """Output was not acknowledged. The sink still holds it, so flushing again may succeed."""


_PASSING_CODES = frozenset(
    {
        *(errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.ESTALE),
        *(errno.ENOMEM, errno.ENOBUFS, errno.EMFILE, errno.ENFILE),
        *(errno.EAGAIN, errno.EBUSY, errno.EADDRINUSE, socket.EAI_AGAIN),
        *(errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTDOWN, errno.EHOSTUNREACH),
    }
)
# pyarrow gives an object store's failure no code, only the words of that store's client.
_PASSING_WORDS = re.compile(
    r"AWS Error (NETWORK_CONNECTION|REQUEST_TIMEOUT|SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE"
    r"|INTERNAL_FAILURE|UNKNOWN \(HTTP status (429|5\d\d))"
    r"|google::cloud::Status\((UNAVAILABLE|DEADLINE_EXCEEDED|RESOURCE_EXHAUSTED|INTERNAL)"
)


def kind_of(error: BaseException) -> type[UserError]:
    """Which to raise for this cause. A full disk may pass, and a wrong path will not."""
    passing = isinstance(error, TemporaryError | ConnectionError | TimeoutError) or (
        isinstance(error, OSError)
        and (error.errno in _PASSING_CODES or _PASSING_WORDS.search(str(error)))
    )
    return TemporaryError if passing else UserError
