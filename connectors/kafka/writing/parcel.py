"""A record on its way to an output topic, which may have to shrink to be accepted."""

from dataclasses import dataclass

from nucleid.connectors.source import Refusal, Shrink


@dataclass(slots=True)
class Parcel:
    key: bytes
    value: bytes
    shrink: Shrink | None
    weight: int
    """The bytes that it counts for in the sink, however it shrinks."""
    refusal: Refusal | None = None

    @property
    def size(self) -> int:
        return len(self.key) + len(self.value)

    @property
    def is_dropped(self) -> bool:
        return self.refusal == "dropped"

    def fit(self, most_bytes: int) -> None:
        """Shrink to this size, or else be dropped."""
        while self.size > most_bytes and not self.is_dropped:
            shorter = self.shrink(self.value) if self.shrink else None
            if shorter is None or len(shorter) >= len(self.value):
                self.refusal = "dropped"
            else:
                self.value, self.refusal = shorter, "shrunk"
