"""Maps users' text ids to the small integers that index our arrays.

An integer is reused once its vertex has gone, so an endless stream does not grow the arrays.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.id_limits import check_count


class Names(dict[str, int]):
    """Indexing gives an unknown name an id; `get` does not."""

    def __init__(self, texts: Iterable[str | None] = ()) -> None:
        self.texts = list(texts)
        """The name of each id, or None where the id is free."""
        super().__init__((text, id) for id, text in enumerate(self.texts) if text is not None)
        self._free = [id for id, text in enumerate(self.texts) if text is None][::-1]

    def __missing__(self, text: str) -> int:
        if self._free:
            id = self._free.pop()
            self.texts[id] = text
        else:
            id = len(self.texts)
            check_count("vertices", id + 1)
            self.texts.append(text)
        self[text] = id
        return id

    def intern(self, texts: Sequence[str]) -> Array:
        return np.fromiter(map(self.__getitem__, texts), Id, len(texts))

    def release(self, ids: Iterable[int]) -> None:
        for id in ids:
            if (text := self.texts[id]) is not None:
                del self[text]
                self.texts[id] = None
                self._free.append(id)

    def sorted_texts(self, ids: Iterable[int]) -> list[str]:
        return sorted(text for id in ids if (text := self.texts[id]) is not None)
