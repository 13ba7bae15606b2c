"""Guesses from recent batches that repair would cost more than a peel, so that a large batch need
not first waste time on a repair that it will give up.

A peel teaches nothing about repair. So the guess must fade until repair is tried again, unless the
caller repairs a small sample of each batch that it peels.
"""

_MEMORY = 0.9
_MEMORY_AT_A_SAMPLE = 0.75
_MARGIN = 3.0  # Changes in a large batch share work, so small batches overstate its cost.
_MARGIN_WITH_SAMPLES = 0.7  # A near miss costs two peels, and samples soon undo a wrong guess.
_UNFINISHED = 1.5  # Times the margin: it takes more than one failure to rule out that size.


class Forecast:
    """A wrong guess either way costs time only: repair that overruns still ends in a peel."""

    def __init__(self, is_sampled: bool = False) -> None:
        self._is_sampled = is_sampled
        self._margin = _MARGIN_WITH_SAMPLES if is_sampled else _MARGIN
        self._changes = 0.0
        self._budgets = 0.0

    def learn(self, changes: int, budgets: float, gave_up: bool, is_sample: bool = False) -> None:
        """Record that `changes` changes spent this share of a batch's budget."""
        memory = _MEMORY_AT_A_SAMPLE if is_sample else _MEMORY
        if gave_up:  # It would have gone on for an unknown time.
            budgets *= _UNFINISHED * max(self._margin, 1)
        self._changes = self._changes * memory + changes
        self._budgets = self._budgets * memory + budgets

    def trusts_repair(self, changes: int) -> bool:
        return changes * self._budgets <= self._margin * self._changes

    def favours_peel(self, changes: int) -> bool:
        """The opposite of `trusts_repair`, for a caller who will act on it."""
        if self.trusts_repair(changes):
            return False
        if not self._is_sampled:
            self._budgets *= _MEMORY
        return True
