"""Notices a JSON record that says `"action": "delete"` in a field which is not read.

It searches the bytes, since the decoder passes over other fields without building them.
"""

import logging
import re
import shlex
from collections.abc import Iterable
from typing import Final

from nucleid.connectors.decoding.habits import UnreadRemoval
from nucleid.connectors.decoding.options import FIELDS, DecodeOptions
from nucleid.connectors.decoding.verbs import PLAIN_VERBS, REMOVALS, is_removal, names_operations

log = logging.getLogger(__name__)

_FIELD: Final = re.compile(rb'"([^"\\]{1,40})"\s*:\s*"([A-Za-z_. -]{2,32})"')
_STEMS: Final = sorted({word[:4] for word in REMOVALS})
_SUSPECT: Final = re.compile("|".join(_STEMS).encode())
_MOST_WARNINGS: Final = 20


class RemovalWatch:
    def __init__(
        self, options: DecodeOptions, also_read: Iterable[str] = (), stops: bool = True
    ) -> None:
        paths = [*(options.fields.get(ours, ours) for ours in FIELDS), *options.where, *also_read]
        self._read = {path.rpartition(".")[2] for each in paths for path in each.split(",")}
        self._stops = stops
        usual = (options.fields.get(ours, ours) for ours in ("u", "v", "ts", "op"))
        self._usual_keys = {f'"{key}":'.encode(errors="replace") for key in usual}
        self._told = options.fields.get("op")
        self._warned: set[str] = set()

    def may_object(self, text: bytes) -> bool:
        """False if `check` would pass every record in `text`."""
        if text.count(b":") == sum(map(text.count, self._usual_keys)):
            return False
        if not _SUSPECT.search(text.lower()):
            return False
        return any(map(self._is_unread_removal, set(_FIELD.findall(text))))

    def check(self, record: bytes) -> None:
        """For a record that adds. Raises if the field is named like an operation, or else warns."""
        if not self.may_object(record):
            return
        for key, value in filter(self._is_unread_removal, _FIELD.findall(record)):
            name, word = key.decode(errors="replace"), value.decode()
            flags = f"--field {shlex.quote(f'op={name}')}"
            if word.lower() not in PLAIN_VERBS:
                flags += f" --op {shlex.quote(f'{word}=remove')}"
            complaint = f"the field {name!r} holds {word!r}, but is not read as the operation"
            if self._stops and names_operations(name) and not self._has_own_operation(record):
                raise UnreadRemoval(
                    f"{complaint}; give {flags} to apply it, or --field op=op to ignore it"
                )
            if name not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(name)
                log.warning("%s, so such a record adds; give %s to apply it", complaint, flags)

    def _has_own_operation(self, record: bytes) -> bool:
        key = (self._told or "op").rpartition(".")[2]
        marks = f'"{key}"'.encode(errors="replace"), b'"__op"', b'"__deleted"'
        return self._told == "op" or any(mark in record for mark in marks)

    def _is_unread_removal(self, field: tuple[bytes, bytes]) -> bool:
        name = field[0].decode(errors="replace")
        is_quiet = name in self._warned or len(self._warned) >= _MOST_WARNINGS
        if name in self._read or (is_quiet and not names_operations(name)):
            return False
        return is_removal(field[1].decode())
