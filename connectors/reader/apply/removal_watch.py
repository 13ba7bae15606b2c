"""Notices a JSON record that says `"action": "delete"` in a field which is not read.

It searches the bytes, since the decoder passes over other fields without building them.
"""

import logging
import re
import shlex
from functools import lru_cache
from typing import Final

from nucleid.connectors.reader.faults import UnreadRemoval
from nucleid.connectors.reader.mapping import Mapping
from nucleid.connectors.reader.options import FIELDS, DecodeOptions
from nucleid.connectors.reader.verbs import PLAIN_VERBS, is_removal, names_operations
from nucleid.core.base.posts import DETAILS

log = logging.getLogger(__name__)

_FIELD: Final = re.compile(rb'"([^"\\]{1,40})"\s*:\s*"([A-Za-z_. -]{2,32})"')
_MOST_WARNINGS: Final = 20


@lru_cache(maxsize=4096)
def _is_removal(word: bytes) -> bool:
    return is_removal(word.decode())


class RemovalWatch:
    def __init__(self, mapping: Mapping, options: DecodeOptions) -> None:
        paths = [*FIELDS, *map(str, mapping.keys), *options.where]
        self._read = {path.rpartition(".")[2] for path in paths} - set(DETAILS)
        self._stops, self._op = mapping.stops, str(mapping.op).rpartition(".")[2]
        self._ignores = options.fields.get("op") == "op"
        self.may_concern = lru_cache(64)(lambda keys: any(map(names_operations, keys)))
        """Whether a record with these keys is worth a look."""
        keys = (re.escape(f'"{key}":'.encode(errors="replace")) for key in self._read)
        unread = b"".join(b"(?<!" + key + b")" for key in keys)
        self.words_in = re.compile(b":" + unread + rb'\s*"([A-Za-z_. -]{2,32})"').findall
        """The short texts of the fields that are not read."""
        self._warned: set[str] = set()

    def may_object(self, text: bytes) -> bool:
        """False if `check` would pass every record in `text`."""
        if not (words := self.words_in(text)) or not any(map(_is_removal, set(words))):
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
        marks = f'"{self._op}"'.encode(errors="replace"), b'"__op"', b'"__deleted"'
        return self._ignores or any(mark in record for mark in marks)

    def _is_unread_removal(self, field: tuple[bytes, bytes]) -> bool:
        name = field[0].decode(errors="replace")
        is_quiet = name in self._warned or len(self._warned) >= _MOST_WARNINGS
        if name in self._read or (is_quiet and not names_operations(name)):
            return False
        return is_removal(field[1].decode())
