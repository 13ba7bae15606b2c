"""Names the vertices of a format that lists them, each with an id and perhaps a label."""

import logging
import re
from collections.abc import Mapping
from typing import Final

from nucleid.connectors.reader.faults import Unreadable, shown

log = logging.getLogger(__name__)

SERIAL: Final = re.compile(r"n?\d+(\.0)?")


class VertexNames:
    """Labels serve if every vertex has its own, and the ids are only `serial` numbers.

    `wanted` is the attribute that `--field id` names.
    """

    def __init__(self, wanted: str | None, serial: re.Pattern[str] | None = SERIAL) -> None:
        self._wanted, self._serial = wanted, serial
        self._labels: dict[str, str] = {}
        self._count = 0
        self._are_serial = True
        self._uses_labels: bool | None = None

    def add(self, id: str, attributes: Mapping[str, object]) -> None:
        self._count += 1
        self._are_serial &= bool(self._serial and self._serial.fullmatch(id))
        if self._wanted == "id" or not (self._wanted or self._are_serial):
            return
        for key in (self._wanted,) if self._wanted else ("name", "label", "Label"):
            if (label := attributes.get(key)) not in (None, ""):
                self._labels[id] = str(label)
                return

    def __call__(self, id: str) -> str:
        if self._uses_labels is None:
            self._uses_labels = self._decide()
        if not self._uses_labels:
            return id
        if id not in self._labels:
            raise Unreadable(
                f"has an edge at {shown(id)} before any label for that vertex; "
                "give --field id=id to name vertices by their ids"
            )
        return self._labels[id]

    def _decide(self) -> bool:
        are_distinct = len(set(self._labels.values())) == self._count > 0
        if self._wanted not in (None, "id") and not are_distinct:
            raise Unreadable(
                f"does not give every vertex its own {shown(self._wanted)}; leave out --field id"
            )
        if self._labels and self._are_serial and not are_distinct:
            log.info("vertices are named by their ids, since their labels repeat or are missing")
        return are_distinct and (self._are_serial or bool(self._wanted))
