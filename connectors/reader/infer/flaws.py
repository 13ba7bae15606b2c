"""The signs that a column holds no vertices, but times, amounts, labels or row keys."""

from typing import Final

from nucleid.connectors.reader.infer.names import is_column_word
from nucleid.connectors.reader.infer.profile import (
    ROWS_THAT_SHOW_A_HABIT,
    ColumnProfile,
    kinship,
    loops,
)
from nucleid.core.base.column_names import is_measure

Pair = tuple[ColumnProfile, ColumnProfile]

AKIN: Final = 0.25

_KEY_WORDS: Final = frozenset(("id", "no", "nr", "num", "number", "key", "uuid", "hash", "ref"))
_MOST_LABELS: Final = 300
_SHORTEST_EPOCH: Final = 10**8


def are_akin(pair: Pair) -> bool:
    return kinship(*pair) >= AKIN


def may_be_end(column: ColumnProfile) -> bool:
    is_quantity = column.is_fraction or column.is_date or column.is_clock
    is_flag = {value.lower() for value in column.counts} <= {"true", "false", "yes", "no"}
    return not (is_quantity or is_flag or is_measure(column.name))


def could_be_one_set(pair: Pair) -> bool:
    """Whether two columns are alike in how many values they have, and how large those are.

    The sample of a large graph may show no name in both.
    """
    a, b = pair
    counts = len(a.counts), len(b.counts)
    if a.shape != b.shape or loops(a, b) * 50 > len(a.cells):
        return False
    if not a.is_number:
        return max(counts) <= 4 * min(counts)
    tops = max(a.numbers), max(b.numbers)
    # At the top of a sorted list, the first ends are few and small.
    is_sorted = a.rises and not a.never_repeats and not b.is_label and tops[0] <= tops[1]
    is_alike = max(counts) <= 4 * min(counts) and max(tops) <= 2 * min(tops)
    return is_alike or (is_sorted and len(b.counts) > ROWS_THAT_SHOW_A_HABIT and not b.is_epoch)


def is_matrix(guess: Pair, free: list[ColumnProfile]) -> bool:
    """Whether the second end is one of many columns that are mostly zeros, or all fractions."""
    numbers = [column for column in free if column.is_number]
    are_named_bits = all(each.name and {*each.values} <= {"0", "1"} for each in guess)
    if are_named_bits and len(numbers) > 2 and len(guess[1].cells) > 2:
        return True
    if len(numbers) < 4 or len(numbers) < len(free) - 2 or len(guess[1].cells) < 3:
        return False
    sparse = [each for each in numbers if 2 * each.numbers.count(0) >= len(each.numbers)]
    is_dense = guess[1].is_fraction and all(each.is_fraction for each in numbers[1:])
    has_entries = guess[1] in sparse or set(guess[1].numbers) <= {0, 1}
    are_bits = all(set(each.numbers) <= {0, 1} for each in numbers[1:]) and guess[1].is_number
    return (
        is_dense or (are_bits and has_entries) or (has_entries and 2 * len(sparse) > len(numbers))
    )


def flaw_in(guess: Pair, free: list[ColumnProfile]) -> str | None:
    return next(filter(None, (flaw_of(each, guess, free) for each in guess)), None)


def flaw_of(column: ColumnProfile, guess: Pair, free: list[ColumnProfile]) -> str | None:
    """Why one column of the guess is unlikely to hold vertices."""
    other = guess[column is guess[0]]
    third = next((each for each in free if each not in guess and may_be_end(each)), None)
    if (column.is_date or column.is_clock) and not other.is_date:
        return f"{column} holds times"
    if column is guess[0] and _holds_epochs(column, other):
        return f"{column} seems to hold times"
    if column.is_fraction and not other.is_fraction and len(column.counts) > 2:
        return f"{column} holds fractions"
    if is_measure(column.name) and not (is_measure(other.name) and are_akin(guess)):
        return f"{column} is named like a measure"
    if is_column_word(column.name) or third is None:
        return None
    if column is guess[0] and column.never_repeats and _is_row_key(column, other, third):
        return f"{column} seems to number the rows"
    if _is_label(column, other, third):
        return f"{column} holds only a few labels"
    return None


def _holds_epochs(column: ColumnProfile, other: ColumnProfile) -> bool:
    if not column.is_epoch or max(other.numbers, default=0) >= _SHORTEST_EPOCH:
        return False
    if is_column_word(column.name) or _KEY_WORDS & set(column.words) or len(column.counts) < 2:
        return False
    return column.rises or max(column.numbers) < 1.2 * min(column.numbers)


def _is_row_key(column: ColumnProfile, other: ColumnProfile, third: ColumnProfile) -> bool:
    """The children of a tree never repeat either, but their parents are among them."""
    if column.name:
        is_named_so = bool(_KEY_WORDS & set(column.words)) or column.is_serial
        return is_named_so and (other.is_number or kinship(column, other) < AKIN)
    is_filtered = column.is_whole and column.rises and are_akin((other, third))
    if not (column.is_serial or is_filtered) or third.shape != other.shape:
        return False
    has_rows = len(column.cells) >= ROWS_THAT_SHOW_A_HABIT
    if not other.is_number:
        return has_rows and (not third.is_label or are_akin((other, third)))
    if kinship(column, other) and (not has_rows or _counts_too(other) or _counts_too(third)):
        return False
    return could_be_one_set((other, third))


def _counts_too(column: ColumnProfile) -> bool:
    """As the second ends of a path or a ring do, and times that are only steps."""
    return column.is_serial or ColumnProfile(0, "", column.cells[:-1]).is_serial


def _is_label(column: ColumnProfile, other: ColumnProfile, third: ColumnProfile) -> bool:
    if len(column.cells) < ROWS_THAT_SHOW_A_HABIT or len(column.counts) > _MOST_LABELS:
        return False
    # With no header, a few values in runs are the hubs at the top of a sorted list.
    takes_turns = column.is_label or (bool(column.name) and len(column.counts) < 4)
    is_few = 2.5 * len(column.counts) <= min(len(other.counts), len(third.counts))
    stands_apart = kinship(column, other) < kinship(other, third) or not kinship(column, other)
    is_apart = stands_apart or (column.is_number and 20 * len(column.counts) < len(other.counts))
    return takes_turns and is_few and is_apart and could_be_one_set((other, third))
