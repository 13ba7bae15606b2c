"""Noticing a stream in which nearly everything is rejected: that is a wrong format."""

import logging
from collections.abc import Sequence
from typing import Final

from nucleid.connectors.errors import UserError
from nucleid.connectors.source import Reject

log = logging.getLogger(__name__)

_NEARLY_ALL: Final = 0.9
_FEWEST_RECORDS: Final = 20
_MANY_PASSED_OVER: Final = 10_000


class FormatWatch:
    def __init__(self) -> None:
        self.trouble: str | None = None
        self._run = _Tally()
        self._lately = _Tally()
        self._example = ""
        self._passed_over = 0

    def add(self, records: int, rejects: Sequence[Reject], passed_over: int = 0) -> None:
        records = max(records - passed_over, len(rejects))
        before, self._passed_over = self._passed_over, self._passed_over + passed_over
        if not records + self._run.records and before < _MANY_PASSED_OVER <= self._passed_over:
            self._doubt_filter()
        if rejects:
            self._example = f" (such as {rejects[0].where}: {rejects[0].reason})"
        self._run.add(records, len(rejects))
        self._lately.add(records, len(rejects))
        if self._lately.records >= _FEWEST_RECORDS:
            trouble = self._complaint(self._lately)
            if trouble and not self.trouble:
                log.error("%s", trouble)
            self.trouble, self._lately = trouble, _Tally()

    def check_at_end(self, records: int, rejected: int) -> None:
        """Given the totals of all runs. A resumed run that met a few bad records is no failure."""
        if not self._run.records and 0 < self._passed_over < _MANY_PASSED_OVER:
            self._doubt_filter()
        tallies = [_Tally(max(records - self._passed_over, rejected), rejected)]
        if self._run.records >= _FEWEST_RECORDS:
            tallies.append(self._run)
        for tally in tallies:
            if complaint := self._complaint(tally):
                raise UserError(complaint)

    def _doubt_filter(self) -> None:
        log.warning(
            "all %s records were passed over: check any --where, and the field of the items",
            f"{self._passed_over:,}",
        )

    def _complaint(self, tally: "_Tally") -> str | None:
        if not tally.rejected or tally.rejected < _NEARLY_ALL * tally.records:
            return None
        return (
            f"{tally.rejected:,} of {tally.records:,} records were rejected{self._example}, so "
            "this looks like the wrong format: check the source, --format, --columns and --field"
        )


class _Tally:
    def __init__(self, records: int = 0, rejected: int = 0) -> None:
        self.records, self.rejected = records, rejected

    def add(self, records: int, rejected: int) -> None:
        self.records += records
        self.rejected += rejected
