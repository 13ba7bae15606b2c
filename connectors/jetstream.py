"""Follows Bluesky's Jetstream over a WebSocket. With checkpoints, each event applies exactly once.

A position is `{"cursor": n, "time": t, "seen": [...], "mapping": ...}`. The cursor is the last
event's sequence number, or its time in microseconds where the server numbers none. The server
sends that event again, so `seen` has the checksums of those that were read at the cursor.
"""

import logging
import time
import zlib
from contextlib import ExitStack, suppress
from typing import Any, Final
from urllib.parse import parse_qsl, urlencode, urlsplit

import msgspec
from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from nucleid.connectors.errors import TemporaryError, UserError
from nucleid.connectors.reader.faults import SKIPPED, RecordError, shown
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.connectors.reader.rows.objects import NOT_JSON
from nucleid.connectors.reader.times import parse_time
from nucleid.connectors.source import Batch, Caution, Position, Reject, Source
from nucleid.core.base.events import NO_TIME, SECOND

log = logging.getLogger(__name__)

_POSTS: Final = ("app.bsky.feed.post", "app.bsky.feed.repost")
_UNSUPPORTED: Final = ("compress", "zstdDictionary", "requireHello")
_QUIET_SECONDS: Final = 0.2
_SECONDS_TO_CONNECT: Final = 4.0
_SECONDS_OF_AN_END: Final = 3.0
_FIRST_DELAY, _LONGEST_DELAY = 0.25, 15.0
_LARGEST_FRAME: Final = 1 << 26
# The first protocol says nothing when a cursor is older than the day and a half that it keeps.
_SURELY_KEPT: Final = 24 * 3600 * SECOND
_GAP: Final = 3600 * SECOND
_LEAST_TIME: Final = 10**15
"""A cursor below this is a sequence number."""


class _Frame(msgspec.Struct):
    """What either protocol says of an event's place in the stream."""

    time_us: int | None = None
    cursor: int | None = None
    seq: int | None = None
    time: str | None = None
    name: Any = None
    error: Any = None
    payload: "_Frame | None" = None


_FRAME: Final = msgspec.json.Decoder(_Frame)


class JetstreamSource(Source):
    """With `stop_at_end`, it ends once it has caught up."""

    def __init__(
        self, url: str, options: DecodeOptions, *, stop_at_end: bool, accept_loss: bool
    ) -> None:
        try:
            parts = urlsplit(url)
            is_sound = parts.hostname and parts.port != 0 and "@" not in parts.netloc
            query = parse_qsl(parts.query)
            self._first_cursor = int(dict(query).get("cursor", 0))
        except ValueError:
            is_sound = False
        if not is_sound:
            raise UserError("give a Jetstream as wss://HOST/subscribe, with no user or password")
        if asked := [key for key, value in query if key in _UNSUPPORTED and value != "false"]:
            raise UserError(f"nucleid reads plain frames: leave {asked[0]} out of the URL")
        self._query = [(key, value) for key, value in query if key != "cursor"]
        wanted = "collections" if "/xrpc/" in parts.path else "wantedCollections"
        if not (options.kind or options.where or dict(query).keys() & {wanted, "kinds"}):
            self._query += [(wanted, collection) for collection in _POSTS]
        self._address = f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/') or '/subscribe'}"
        self._options, self._stop_at_end, self._accept_loss = options, stop_at_end, accept_loss
        self._decoder = Decoder(options)
        self._socket: ClientConnection | None = None
        self._connection = ExitStack()
        self._peeked: bytes | None = None
        self._cursor = self._time = self._origin = 0
        self._seen: list[int] = []
        self._is_replaying = self._has_overlapped = self._has_lost = self._has_connected = False
        self._trouble: str | None = None
        self._delay, self._retry_at = _FIRST_DELAY, 0.0
        self._opened, self._quiet = time.time(), 0.0

    @property
    def identity(self) -> str:
        """Sequence numbers belong to one server."""
        return f"jetstream:{self._address.partition('://')[2]}?{urlencode(sorted(self._query))}"

    @property
    def reading(self) -> Interpretation | None:
        return self._decoder.reading

    def describe(self) -> str:
        return f"{self._address}: a Jetstream"

    def open(self, position: Position | None) -> None:
        saved = position or {}
        self._cursor, self._time = saved.get("cursor", self._first_cursor), saved.get("time", 0)
        self._seen, self._has_lost = list(saved.get("seen", ())), saved.get("lost", False)
        self._decoder.resume(saved.get("mapping", {}))
        self._connect()
        if not self._cursor:  # Where a first run begins must outlast a crash.
            self._peeked = self._receive(_SECONDS_OF_AN_END)
            self._cursor = _place(_parsed(self._peeked or b""))[0] or int(self._opened * SECOND)
        self._origin = self._cursor

    def origin(self, position: Position | None = None) -> Position:
        cursor = self._origin if position is None else position.get("origin")
        return {"cursor": cursor, "origin": cursor} if cursor else {}

    def read(self, limit: int) -> Batch | None:
        caught_up = self._time > (self._opened + _SECONDS_OF_AN_END) * SECOND
        if self._stop_at_end and (caught_up or self._quiet > _SECONDS_OF_AN_END):
            return None
        batch = Batch()
        if self._socket is None and time.monotonic() < self._retry_at:
            time.sleep(_QUIET_SECONDS)
        elif self._socket is None:
            self._connect()
        is_up = self._socket is not None
        while max(batch.records, len(batch.events)) < limit:
            frame = self._peeked or self._receive(0 if batch.records else _QUIET_SECONDS)
            if frame is None:
                break
            self._peeked = None
            self._take(frame, batch)
        self._quiet = 0 if batch.records else self._quiet + is_up * _QUIET_SECONDS
        place = {"cursor": self._cursor, "time": self._time, "seen": list(self._seen)}
        kept = {"origin": self._origin, "lost": self._has_lost, "mapping": self._decoder.stored}
        batch.position = place | kept
        return batch

    def trouble(self) -> str | None:
        return self._trouble

    def warnings(self) -> dict[Caution, str]:
        lost = "the Jetstream no longer had some events, so posts and deletions are missing"
        return {"lost_records": lost} if self._has_lost else {}

    def close(self) -> None:
        self._socket = None
        self._connection.close()

    def _connect(self) -> None:
        query = self._query + [("cursor", str(self._cursor))] * bool(self._cursor)
        try:
            connection = connect(
                f"{self._address}?{urlencode(query)}",
                open_timeout=_SECONDS_TO_CONNECT,
                close_timeout=0.5,
                max_size=_LARGEST_FRAME,
                user_agent_header="nucleid",
            )
            self._socket = self._connection.enter_context(connection)
        except InvalidStatus as refusal:
            status, body = refusal.response.status_code, bytes(refusal.response.body or b"")
            if b"CursorTooOld" in body:
                self._lose()
                self._cursor = max(self._time, _LEAST_TIME)  # An old time is moved up.
            elif status in (400, 401, 403, 404) and not self._has_connected:
                said = shown(body.decode(errors="replace"))
                raise UserError(
                    f"{self._address} refused with HTTP {status} {said}: check the URL"
                ) from None
            else:
                self._suffer(f"HTTP {status}")
        except (OSError, WebSocketException) as fault:
            self._suffer(str(fault) or type(fault).__name__)
        else:
            if self._trouble:
                log.warning("reading %s again", self._address)
            self._trouble, self._has_connected = None, True
            self._is_replaying, self._has_overlapped = bool(self._seen), False

    def _receive(self, seconds: float) -> bytes | None:
        try:
            return self._socket.recv(seconds, decode=False) if self._socket else None
        except TimeoutError:
            return None
        except (OSError, WebSocketException) as fault:
            self._suffer(str(fault))
            return None

    def _take(self, record: bytes, batch: Batch) -> None:
        frame = _parsed(record)
        (cursor, moment), checksum = _place(frame), zlib.crc32(record)
        if frame.name == "OutdatedCursor":
            self._lose()
        if not cursor and (frame.error or frame.name):
            log.warning("%s says %s", self._address, shown(record.decode(errors="replace")))
            return
        if cursor and self._is_replaying and self._was_read(cursor, moment, checksum):
            self._has_overlapped = True
            return
        if cursor:
            is_stale = self._is_replaying and self._time < time.time() * SECOND - _SURELY_KEPT
            if is_stale and not self._has_overlapped and moment > self._time + _GAP:
                self._lose()
            self._seen = [*self._seen, checksum] if cursor == self._cursor else [checksum]
            self._cursor, self._time, self._is_replaying = cursor, moment, False
            self._delay = _FIRST_DELAY
        rows, where = len(batch.events), f"event {self._cursor}"
        try:
            if (cursor,) in self._options.skip:
                raise RecordError(SKIPPED)
            self._decoder.decode(record, batch.events, moment or NO_TIME)
        except RecordError as fault:
            batch.rejects.append(Reject(where, str(fault), record))
        batch.events.note_record(rows, where)
        batch.records += 1

    def _was_read(self, cursor: int, moment: int, checksum: int) -> bool:
        """Times decide where the server has begun to number its events afresh."""
        if cursor == self._cursor:
            return checksum in self._seen
        return cursor < self._cursor and moment <= self._time

    def _lose(self) -> None:
        problem = f"{self._address} no longer has the events that follow the checkpoint"
        if not self._accept_loss and self._seen:
            raise UserError(f"{problem}: pass --accept-data-loss to go on without them")
        log.warning("%s; going on without them", problem)
        self._has_lost = True

    def _suffer(self, cause: str) -> None:
        self.close()
        self._trouble = f"cannot read from {self._address} ({cause})"
        if self._stop_at_end and not self._has_connected:
            raise TemporaryError(f"{self._trouble}: check the URL and the network")
        log.warning("%s; trying again in %.1f s", self._trouble, self._delay)
        self._retry_at = time.monotonic() + self._delay
        self._delay = min(2 * self._delay, _LONGEST_DELAY)


def _parsed(record: bytes) -> _Frame:
    with suppress(*NOT_JSON):
        frame = _FRAME.decode(record)
        return frame.payload or frame
    return _Frame()


def _place(frame: _Frame) -> tuple[int, int]:
    """Its cursor and its time, or 0 for what it lacks."""
    moment = frame.time_us or 0
    with suppress(ValueError):
        moment = moment or parse_time(frame.time)
    return frame.seq or frame.cursor or frame.time_us or 0, moment
