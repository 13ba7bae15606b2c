"""What can be wrong with one record or with a whole input, and how to tell the user."""

import reprlib
import shlex
from typing import Final

from nucleid.connectors.errors import UserError

SKIPPED: Final = "passed over, as --skip-record asks"


class RecordError(ValueError):
    """A record cannot be applied. The message is the reason."""


class UnreadRemoval(RecordError):
    """The record seems to remove an edge, and would add it. A file stops here."""


class Unreadable(UserError):
    """The input as a whole cannot be read. The message completes "The file ..."."""


def reason_for(fault: Exception) -> str:
    """Any failure to decode a record rejects it. Otherwise it would stop every restart too."""
    if isinstance(fault, RecordError):
        return str(fault)
    cause = f"{type(fault).__name__} {shown(fault.args)}"
    return f"nucleid failed on it, which is a bug to report: {cause}"


def too_long(limit: int) -> RecordError:
    return RecordError(f"longer than {limit} bytes (--max-record-bytes)")


def shown(value: object) -> str:
    """A value cut short and escaped, fit for a one-line message."""
    return reprlib.repr(value)


def flag(name: str, value: str) -> str:
    """Fit to be pasted into a shell."""
    return f"--{name} {shlex.quote(value)}"


def choices(readings: dict[str, str]) -> str:
    """`readings` has the flags for each, and what they would do."""
    return "give " + ", or ".join(f"{flags} {effect}" for flags, effect in readings.items())


def question(cause: str, readings: dict[str, str]) -> Unreadable:
    return Unreadable(f"{cause}; {choices(readings)}")
