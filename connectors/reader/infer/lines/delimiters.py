"""Works out which character separates a table's columns, since a file's name does not settle it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Final

from nucleid.connectors.reader.faults import Unreadable
from nucleid.connectors.reader.rows.cells import DELIMITERS, WORDS
from nucleid.connectors.reader.rows.layout import PADDING, is_json

Records = dict[int, str]
"""Each by the number of its first line, from 0."""

_DECLARED: Final = re.compile(r'"?sep=([\t -~])"?[,;]*$', re.IGNORECASE)
_OPENS_A_CELL: Final = re.compile(r'(?:^\ufeff?|[,;\t|] *)"(?:[^"]|"")*+$')
_CLOSES_A_CELL: Final = re.compile(r'(?:[^"]|"")*+" *(?:[,;\t|]|$)')
_QUOTED: Final = re.compile(r'"[^"]*"')
_SEPARATING_COMMA: Final = re.compile(r"(?<!\d),(?! )|,(?![\d ])")
_WORDS_THEN_DATA: Final = re.compile(r"[+-] \S+ \S|[^\s,;|]+ +[^\s,;|]+ +(\{|[-+\d.,]+( |$))")


def whole_records(lines: Sequence[str]) -> Records:
    """A quoted cell may hold line breaks. Blank lines are left out."""
    records: Records = {}
    number = 0
    while number < len(lines):
        line, end = lines[number], number + 1
        if line.count('"') % 2 and _OPENS_A_CELL.search(line) and not is_json(line):
            odd = (n for n in range(end, len(lines)) if lines[n].count('"') % 2)
            if (last := next(odd, None)) and _CLOSES_A_CELL.match(lines[last]):
                line, end = "\n".join(lines[number : last + 1]), last + 1
            elif not last and any("\n" in each for each in records.values()):
                break  # These lines end inside one more such cell.
        if line.strip(PADDING + ",;"):
            records[number] = line
        number = end
    return records


def declared_delimiter(records: Records) -> tuple[Records, str | None, int]:
    """Excel heeds a first line such as `sep=;`. Gives the rest, the mark, and the lines taken."""
    first = min(records)
    if not (declared := _DECLARED.match(records[first].strip(PADDING))):
        return records, None, 0
    return {n: line for n, line in records.items() if n > first}, declared[1], first + 1


def find_delimiter(lines: Sequence[str], is_csv: bool) -> str:
    """The delimiter that cuts the most `lines` to one width. `is_csv` is what the name claims."""
    lines = [_QUOTED.sub("q", line) for line in lines]
    fits = {mark: _fit(lines, mark) for mark in DELIMITERS if mark != WORDS}
    best = max(fits.values())
    word_pairs = sum(len(line.split()) > 1 and not re.search(r"[\t,;|]", line) for line in lines)
    if best == 0 or (best <= word_pairs and not is_csv) or best * 3 < word_pairs:
        return WORDS
    if fits["\t"] * 2 > best and not all(re.search(r"[,;] *\t", line) for line in lines):
        return WORDS if _has_tabs_as_spacing(lines) else "\t"
    if not is_csv and all(map(_WORDS_THEN_DATA.match, lines)):
        return WORDS
    rivals = [mark for mark, fit in fits.items() if fit == best and mark != "\t"] or ["\t"]
    if len(rivals) > 1 and "," in rivals and not any(map(_SEPARATING_COMMA.search, lines)):
        rivals.remove(",")  # Commas as in `Lee, Ann` or `0,5` belong to a cell.
    if not is_csv and all(_is_pair_of_compound_ids(line, rivals[0]) for line in lines):
        rivals.append(WORDS)
    if len(rivals) > 1:
        raise Unreadable(
            f"could be separated by {' or by '.join(DELIMITERS[mark] for mark in rivals)}; "
            "give --delimiter, as in --delimiter ';' or --delimiter space"
        )
    return rivals[0]


def _fit(lines: Sequence[str], mark: str) -> int:
    counts = Counter(line.count(mark) for line in lines if mark in line.strip())
    return max(counts.values(), default=0)


def _has_tabs_as_spacing(lines: Sequence[str]) -> bool:
    """Whether tabs only align a pair of words, or set a weight apart from a pair of numbers."""
    if any("\t\t" in line.strip() for line in lines):
        return all(len(line.split()) == 2 for line in lines)
    return all(re.match(r"\d+ +\d+\t", line) for line in lines)


def _is_pair_of_compound_ids(line: str, mark: str) -> bool:
    """As in `(0,1) (0,2)`."""
    counts = [word.strip(mark).count(mark) for word in line.split()]
    return len(counts) == 2 and counts[0] == counts[1] > 0
