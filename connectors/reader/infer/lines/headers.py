"""Decides whether a table starts with a header, which would otherwise be read as an edge.

Where the evidence is split, an error asks the user to say.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Final

from nucleid.connectors.reader.faults import Unreadable, shown
from nucleid.connectors.reader.infer.names import is_column_word, known_ends, twin_ends
from nucleid.connectors.reader.options import OPERATIONS, DecodeOptions
from nucleid.connectors.reader.rows.cells import SIGNS, Row

_MOST_TITLE_ROWS: Final = 10
_ROWS_THAT_SHOW_A_HABIT: Final = 6
_QUANTITY: Final = re.compile(r"[+-]?\.?\d[\d.,:/ TZeE+-]*")
_MISSING: Final = ("", "-", "?", "na", "n/a", "nan", "null", "none", "inf")
_CODE: Final = re.compile(r"[\d@]")


def operation_words(options: DecodeOptions) -> set[str]:
    return {word.lower() for word in (*OPERATIONS, *options.ops)}


def find_header(rows: Sequence[Row], options: DecodeOptions, words: bool) -> int | None:
    """The header's place among the first `rows`. What precedes it is a title.

    In a list of `words`, as opposed to a delimited table, a header is unusual and needs more proof.
    """
    if options.header is False:
        return None
    for place, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if row[0] not in SIGNS and (ends := known_ends(row, options)):
            if options.header or _is_named_header(rows, place, ends, words):
                return place
            break
    top = next((place for place, row in enumerate(rows) if _filled(row) > 1), None)
    if top is None or options.header:
        return top
    first, *below = rows[top:]
    if first[0] in (*SIGNS, *operation_words(options)):
        return None
    return top if _is_unnamed_header(first, below, options, words) else None


def _is_named_header(rows: Sequence[Row], place: int, ends: tuple[int, int], words: bool) -> bool:
    header, above = rows[place], rows[:place]
    below = [row for row in rows[place + 1 :] if row != header]
    names = {header[end] for end in ends}
    is_proven = _labels_a_quantity(header, below, ends) or _stands_over_codes(header, below, ends)
    may_be_letters = words and names == {"u", "v"}
    like_edges = [row for row in above if _is_like_an_edge(row, header, words)]
    recurs = bool(names & _ids([*like_edges, *below], ends))
    if like_edges:
        earlier_ids = _ids(like_edges, ends)
        are_edges = bool(earlier_ids & _ids(below, ends)) or all(map(str.isdigit, earlier_ids))
        if is_proven and not are_edges:
            return True
        if not is_proven and (are_edges or recurs or may_be_letters):
            return False
        raise _ambiguous(header, "a row like an edge comes before it")
    if is_proven:
        return True
    if recurs and not words:
        raise _ambiguous(header, "its names are also used as ids")
    if may_be_letters and not below:
        raise _ambiguous(header, "nothing follows it")
    return not recurs


def _is_like_an_edge(row: Row, header: Row, words: bool) -> bool:
    if row[0] in SIGNS or _filled(row) == _filled(header):
        return True
    return words and len(row) > 1 and all(map(_QUANTITY.fullmatch, row[2:]))


def _is_unnamed_header(first: Row, below: list[Row], options: DecodeOptions, words: bool) -> bool:
    below = [row for row in below if row != first]
    ends = (0, 1) if first[0] else (1, min(2, len(first) - 1))
    if options.columns and "u" in options.columns:
        ends = options.columns.index("u"), options.columns.index("v")
    if max(ends) >= len(first) or any(_QUANTITY.fullmatch(first[end]) for end in ends):
        return False
    names = [first[end] for end in ends]
    ids = _ids(below, ends)
    if ids & set(names) or {_shape(name) for name in names} & {_shape(id_) for id_ in ids}:
        return False
    if _labels_a_quantity(first, below, ends):
        return True
    are_twins = twin_ends(names) is not None
    known = sum(map(is_column_word, names))
    if _stands_over_codes(first, below, ends):
        if known or are_twins:
            return True
        if words and len(below) < 3 and max(map(len, names)) == 1:
            return False
        if words and len(first) > max(map(len, below)):
            return False  # A sentence, which will be rejected as one.
        raise _ambiguous(first, "its ids are unlike all the others")
    if known == len(names):
        if below and not words:
            return True
        if below or not (words or are_twins):
            raise _ambiguous(first, "it holds words that often name columns")
    if not words and below and (known or are_twins or _is_only_loner(below, ends)):
        raise _ambiguous(first, "neither of its ids appears again")
    return False


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _ids(rows: Sequence[Row], ends: tuple[int, int]) -> set[str]:
    unsigned = (row[1:] if row[0] in SIGNS else row for row in rows)
    return {row[end] for row in unsigned for end in ends if end < len(row)}


def _shape(name: str) -> str:
    """`user1` and `user27` have one shape."""
    return re.sub(r"\d+", "0", name)


def _is_mostly(pattern_matches: Sequence[object]) -> bool:
    """True of nine in ten, so that a bad line does not hide a habit."""
    return bool(pattern_matches) and sum(map(bool, pattern_matches)) >= 0.9 * len(pattern_matches)


def _labels_a_quantity(first: Row, below: Sequence[Row], ends: tuple[int, int]) -> bool:
    """Whether a word stands at the top of a column of numbers or times, other than the ids."""
    for place, cell in enumerate(first):
        if place in ends or cell.lower() in _MISSING or not cell[0].isalpha():
            continue
        column = [row[place] for row in below if place < len(row) and row[place]]
        if _is_mostly([_QUANTITY.fullmatch(value) for value in column]):
            return True
    return False


def _stands_over_codes(first: Row, below: Sequence[Row], ends: tuple[int, int]) -> bool:
    """Whether the ids below are numbers, or codes and addresses, and those of `first` are not."""
    ids = [row[end] for row in below for end in ends if end < len(row)]
    if _is_mostly([id_.isdigit() for id_ in ids]):
        return True
    is_plain = not any(_CODE.search(first[end]) for end in ends)
    return is_plain and len(below) > 2 and all(map(_CODE.search, ids))


def _is_only_loner(below: Sequence[Row], ends: tuple[int, int]) -> bool:
    """Whether every row below shares an id with another, which the first row does not."""
    pairs = [_ids([row], ends) for row in below]
    uses = Counter(id_ for pair in pairs for id_ in pair)
    return len(pairs) >= _ROWS_THAT_SHOW_A_HABIT and all(
        any(uses[id_] > 1 for id_ in pair) for pair in pairs if len(pair) == len(ends)
    )


def _ambiguous(row: Row, why: str) -> Unreadable:
    return Unreadable(
        f"has the row {shown(row)}, which may be a header or an edge, as {why}; "
        "give --header or --no-header"
    )
