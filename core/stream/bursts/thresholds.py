"""What it takes to be an event."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """One set serves all; `benchmarks/breaking.py` moves each."""

    accounts: int = 6
    """The fewest that make a surge, each in a wording of its own."""
    lift: float = 4.0
    """A surge is at least so many times the word's usual rate."""
    evidence: float = 21.0
    """The least strength of a surge, as the logarithm of a likelihood ratio."""
    company: float = 0.25
    """What the words beside a surging one count. They are not independent of it."""
    alike: float = 0.3
    """The cosine from which a surge is part of a known burst."""
    caution: float = 2.0
    """A surge that only resembles a known burst needs so many times the evidence."""
    recent: int = 20_000
    """Voices that are compared with what is usual."""
    history: int = 250
    """Voices that must have been heard before anything is called unusual."""
