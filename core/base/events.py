"""The one shape that every change to the graph takes, so that the rest need not know its source.

An event adds an edge, removes an edge, or removes a vertex with all its edges.
"""

from dataclasses import dataclass, field
from typing import Final

ADD: Final = 0
REMOVE: Final = 1
REMOVE_VERTEX: Final = 2

SECOND: Final = 1_000_000
"""Times are whole microseconds since the epoch, so that window edges compare exactly."""

NO_TIME: Final = -(2**62)


@dataclass(slots=True)
class Events:
    """Events in arrival order, a list for each field. `REMOVE_VERTEX` repeats its id in `vs`."""

    ops: list[int] = field(default_factory=list)
    us: list[str] = field(default_factory=list)
    vs: list[str] = field(default_factory=list)
    times: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.ops)

    def __getitem__(self, part: slice) -> "Events":
        return Events(self.ops[part], self.us[part], self.vs[part], self.times[part])

    def append(self, op: int, u: str, v: str, time: int = NO_TIME) -> None:
        self.ops.append(op)
        self.us.append(u)
        self.vs.append(v)
        self.times.append(time)

    def extend(self, later: "Events") -> None:
        self.ops += later.ops
        self.us += later.us
        self.vs += later.vs
        self.times += later.times
