"""Finding the sets that hold most of another set, without trying all of them."""

from collections import defaultdict
from collections.abc import Iterable

Members = frozenset[str]


class MemberIndex:
    """Sets, numbered from 0 as they are added."""

    def __init__(self, sets: Iterable[Members] = ()) -> None:
        self._sets: list[Members] = []
        self._holding: defaultdict[str, list[int]] = defaultdict(list)
        for members in sets:
            self.add(members)

    def add(self, members: Members) -> None:
        for member in members:
            self._holding[member].append(len(self._sets))
        self._sets.append(members)

    def holders(self, members: Members, share: float) -> dict[int, int]:
        """The sets that hold more than `share` of `members`, each with how many it holds."""
        too_few = int(share * len(members))
        # A holder must have one of the rarer members, so a hub in every set is never looked up.
        postings = sorted((self._holding.get(member, ()) for member in members), key=len)
        suspects = set[int]().union(*postings[: len(members) - too_few])
        shared = {number: len(members & self._sets[number]) for number in sorted(suspects)}
        return {number: count for number, count in shared.items() if count > too_few}
