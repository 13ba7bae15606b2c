"""Lists what one batch touched, so that the query view can catch up without copying everything."""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, record
from nucleid.core.base.jit import inline

# The first three kinds are the r of a touched r-clique.
VERTEX: Final = 1
EDGE: Final = 2
TRIANGLE: Final = 3
LOST_TRIANGLE: Final = 4
WITNESS: Final = 5

_NOTE = record(kind=Id, subject=Id, other=Id)


class Journal(NamedTuple):
    notes: Array
    tally: Array
    """How many notes were made, even where there was no room to keep them."""

    @property
    def complete(self) -> bool:
        return bool(self.tally[0] <= len(self.notes))


def new_journal(notes: int = 0) -> Journal:
    return Journal(np.zeros(notes, _NOTE), np.zeros(1, np.int64))


@inline
def note(journal: Journal, kind: int, subject: int, other: int) -> None:
    if journal.tally[0] < len(journal.notes):
        entry = journal.notes[journal.tally[0]]
        entry.kind, entry.subject, entry.other = kind, subject, other
    journal.tally[0] += 1
