"""Guesses from recent batches that repair would cost more than a peel, so that a large batch need
not first waste time on a repair that it will give up.
"""

_MEMORY = 0.9
_MARGIN = 3.0  # Changes in a large batch share work, so small batches overstate its cost.
_UNFINISHED = 1.5 * _MARGIN  # It takes more than one failure to rule out batches of that size.


class Forecast:
    """A wrong guess either way costs time only: repair that overruns still ends in a peel."""

    def __init__(self) -> None:
        self._changes = 0.0
        self._budgets = 0.0

    def learn(self, changes: int, budgets: float, gave_up: bool) -> None:
        """Record that `changes` changes spent this share of their budget."""
        self._changes = self._changes * _MEMORY + changes
        # Repair that gave up would have gone on for an unknown time.
        self._budgets = self._budgets * _MEMORY + (_UNFINISHED * budgets if gave_up else budgets)

    def favours_peel(self, changes: int) -> bool:
        if changes * self._budgets <= _MARGIN * self._changes:
            return False
        self._budgets *= _MEMORY  # A peel teaches nothing, so try repair again before long.
        return True
