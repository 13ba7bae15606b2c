"""Tells when a database has left values out of a change, and which of its settings cures that."""

from typing import Final

from nucleid.connectors.reader.paths import dig
from nucleid.connectors.reader.platforms import Object
from nucleid.connectors.reader.rows.debezium import Change

BLANKS: Final = (None, "", 0)
"""What Debezium puts in a column whose old value it was not told; the last two if NOT NULL."""
UNCHANGED: Final = "__debezium_unavailable_value"
"""Stands for a long value that an update in PostgreSQL left as it was."""
_BY_ID: Final = "follow up to --max-posts rows by their key, with --field id=COLUMN"
CURES: Final = {
    "postgresql": "in PostgreSQL, run ALTER TABLE ... REPLICA IDENTITY FULL",
    "mysql": "in MySQL, set binlog_row_image=FULL",
    "mariadb": "in MariaDB, set binlog_row_image=FULL",
    "oracle": "in Oracle, run ALTER TABLE ... ADD SUPPLEMENTAL LOG DATA (ALL) COLUMNS",
    "mongodb": "in MongoDB, enable changeStreamPreAndPostImages and a capture.mode with_pre_image",
}


def lacks_an_end(change: Change, old: Object, ends: tuple[str, str], key: Object) -> bool:
    """Whether a blank end was left out of `old`, and is not what the row really held."""
    blank = [end for end in ends if dig(old, end) in BLANKS and dig(key, end) is None]
    if len(blank) != 1:
        return bool(blank)
    other = ends[ends[0] == blank[0]]
    if key and dig(key, other) is None:
        return False  # It tells of a column outside the key, and so of all.
    if dig(old, blank[0]) == 0:
        return bool(key) and change.connector in ("postgresql", None)
    return True


def cure_for(change: Change) -> str:
    if change.after is change.whole:
        return f"send the whole change event, or {_BY_ID}"
    setting = CURES.get(str(change.connector)) or f"{CURES['postgresql']}; {CURES['mysql']}"
    return f"{setting}; or {_BY_ID}"
