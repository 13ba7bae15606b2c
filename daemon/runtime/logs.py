"""Logs on standard error, as text or JSON. Users' text cannot forge a line or drive a terminal."""

import json
import logging
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Final

from nucleid.connectors.source import Reject

log = logging.getLogger(__name__)

_REJECTS_AT_ONCE: Final = 100
_REJECTS_A_SECOND: Final = 2


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        line = f"{moment} {record.levelname:<7} {printable(record.getMessage())}"
        return f"{line}\n{self.formatException(record.exc_info)}" if record.exc_info else line


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def set_up_logs(level: str, format: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if format == "json" else _Text())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("nucleid").setLevel(level.upper())
    # The connector reports the client's failures in its own words.
    logging.getLogger("kafka").setLevel(logging.INFO if level == "debug" else logging.CRITICAL)


def logs_are_json() -> bool:
    return any(isinstance(each.formatter, _Json) for each in logging.getLogger().handlers)


class RejectLog:
    """Logs each rejected record, until they come too fast to read; then it logs how many."""

    def __init__(self) -> None:
        self._allowance = float(_REJECTS_AT_ONCE)
        self._checked = time.monotonic()
        self._unlogged = 0

    def add(self, rejects: Sequence[Reject]) -> None:
        now = time.monotonic()
        earned = (now - self._checked) * _REJECTS_A_SECOND
        self._allowance, self._checked = min(self._allowance + earned, _REJECTS_AT_ONCE), now
        shown = rejects[: int(self._allowance)]
        if shown:
            self.flush()
        for reject in shown:
            fields = {"position": reject.where, "reason": reject.reason}
            log.warning("rejected %s: %s", reject.where, reject.reason, extra={"fields": fields})
        self._allowance -= len(shown)
        self._unlogged += len(rejects) - len(shown)

    def flush(self) -> None:
        if self._unlogged:
            log.warning("rejected %s more records, too many to log", f"{self._unlogged:,}")
            self._unlogged = 0
