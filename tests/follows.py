"""A table of who follows whom, changed at random. Its rows are the oracle for the graph."""

import random

from tests.encodings import KEY, envelope, envelope_type, row_type


class Follows:
    """There are few users, so many follow each other. One of them has the id 0."""

    def __init__(self, seed, users=14):
        self._dice, self._users, self._serial = random.Random(seed), range(users), 0
        self.rows = {}

    def edges(self):
        return {tuple(sorted(map(str, pair))) for pair in self.rows}

    def changes(self, count, *, moves=True):
        """(op, before, after). With `moves`, an update may change whom a row follows."""
        for _ in range(count):
            pair = tuple(self._dice.sample(self._users, 2))
            ends, luck = dict(zip(KEY, pair, strict=True)), self._dice.random()
            if pair in self.rows and luck < 0.7:
                yield "d", self.rows.pop(pair), None
            elif pair in self.rows and luck < 0.85:
                yield "u", self.rows[pair], self.rows[pair]
            elif pair in self.rows:
                yield "r", None, self.rows[pair]  # An incremental snapshot reads it again.
            elif moves and self.rows and luck < 0.4:
                old = self.rows.pop(self._dice.choice(sorted(self.rows)))
                self.rows[pair] = old | ends
                yield "u", old, self.rows[pair]
            else:
                self._serial += 1
                self.rows[pair] = {"id": self._serial} | ends
                yield "c", None, self.rows[pair]


def records(changes, writer, encoding, version=1):
    """(key, value) as Debezium sends them, keyed by the row's id, with a tombstone after a delete.

    A flattened form is keyed by the two ends.
    """
    if encoding in ("__op", "__deleted"):
        write = writer.of("json", row_type())
        for op, before, after in changes:
            row, mark = after or before, op if encoding == "__op" else str(op == "d").lower()
            key = write({name: row[name] for name in KEY})
            yield key, write(row | {encoding: mark})
            yield from [(key, None)] * (op == "d")
        return
    write_key = writer.of(encoding, {"id": "long"})
    write = writer.of(encoding, envelope_type(version))
    for op, before, after in changes:
        key = write_key({"id": (after or before)["id"]})
        yield key, write(envelope(op, before, after))
        yield from [(key, None)] * (op == "d")
