"""Finds the two columns that hold an edge's ends.

The first guess stands unless something speaks against it. Ends that share no names are not enough,
since a graph may join users to products, and the top of a sorted file has few first ends.
"""

from itertools import combinations
from typing import Final

from nucleid.connectors.reader.faults import choices, question
from nucleid.connectors.reader.infer.flaws import (
    AKIN,
    Pair,
    are_akin,
    could_be_one_set,
    flaw_in,
    flaw_of,
    is_matrix,
    may_be_end,
)
from nucleid.connectors.reader.infer.names import is_column_word, known_ends
from nucleid.connectors.reader.infer.profile import (
    A_LIST,
    ROWS_THAT_SHOW_A_HABIT,
    ColumnProfile,
    kinship,
    loops,
    loops_by_chance,
)
from nucleid.connectors.reader.infer.verdict import Verdict
from nucleid.core.base.column_names import paired_names

_MOST_COLUMNS: Final = 40


def find_ends(verdict: Verdict) -> None:
    _choose_ends(verdict)
    ends = verdict.sample[verdict.mapping.u], verdict.sample[verdict.mapping.v]
    # A matrix that has been stacked has a row for every pair, with 0 for those that are no edge.
    is_grid = 2 * len(ends[0].cells) > len(ends[0].counts) * len(ends[1].counts) > 8
    for column in verdict.unused() if is_grid and kinship(*ends) else ():
        if column.is_number and 3 * column.numbers.count(0) > len(column.cells) > loops(*ends) > 0:
            verdict.doubts.append(
                f"rows with 0 in {column} are read as edges too; if they are none, leave them out"
            )


def _choose_ends(verdict: Verdict) -> None:
    sample, columns = verdict.sample, verdict.mapping
    if verdict.is_given("u", "v"):
        verdict.assign("you named it", u=columns.u, v=columns.v)
        return
    taken = (columns.ts, columns.op, columns.clock)
    free = [each for each in sample.columns[:_MOST_COLUMNS] if each.place not in taken]
    guess = sample[columns.u], sample[columns.v]
    if columns.op in (columns.u, columns.v):
        first, second, *_ = [each for each in free if each.name or not sample.names] + free
        guess = first, second
    is_named = known_ends(sample.names, verdict.options) is not None
    _take(guess, "it is named so" if is_named else "it is one of the first two that fit", verdict)
    free = [each for each in free if each.values]
    if lists := [each for each in guess if each.values and set(each.values) == {A_LIST}]:
        cause = f"has lists in {lists[0]}, and an id is one value; write a row for each edge"
        raise question(
            cause, {verdict.flags(entities=lists[0].place): "to join every two in a list"}
        )
    if len(free) < 3 or not (guess[0].values and guess[1].values):
        return
    if not is_named and is_matrix(guess, sample.columns):
        raise question(
            "seems to be a matrix, with a column for each vertex",
            {
                "--format matrix": "if it is text or a sheet",
                _flags(guess, verdict): "for a row an edge",
            },
        )
    if is_named:
        _check_named(guess, free, verdict)
    elif not _follow_names(guess, free, verdict):
        _check_unnamed(guess, free, verdict)


def _check_named(guess: Pair, free: list[ColumnProfile], verdict: Verdict) -> None:
    """`from` and `to` may be dates, and `source` may say where a row came from."""
    rest = [each for each in free if each not in guess and may_be_end(each)]
    if all(each.is_date for each in guess) and len(rest) > 1:
        raise _question(f"{guess[0]} holds dates", [(rest[0], rest[1]), guess], verdict)
    rivals = [pair for pair in _rivals(guess, free) if set(pair) & set(guess)]
    if rivals and not kinship(*guess):
        [odd] = set(guess) - set(rivals[0])
        cause = f"{odd} shares no names with the other end, as {_both(rivals[0])} do"
        if odd.is_label and len(odd.counts) * 4 <= len(rivals[0][0].counts):
            raise _question(cause, [rivals[0], guess], verdict)
        _doubt(cause, rivals[0], verdict)


def _follow_names(guess: Pair, free: list[ColumnProfile], verdict: Verdict) -> bool:
    """Take a pair such as `origin` and `dest`, if what they hold agrees. False if there is none."""
    sample = verdict.sample
    pairs = [(sample[u], sample[v]) for u, v in paired_names(sample.names)]
    pairs = [(a, b) for a, b in pairs if a.is_number == b.is_number]
    pairs = [pair for pair in pairs if all(each.values and may_be_end(each) for each in pair)]
    if not pairs:
        return False
    if set(guess) in map(set, pairs):
        _take(guess, "their names make a pair", verdict)
        return are_akin(guess) or len(pairs) == 1
    flaw = flaw_in(guess, free)
    if not flaw and (are_akin(guess) or (kinship(*guess) and not guess[0].is_number)):
        return True
    ids = [pair for pair in pairs if "id" in pair[0].words]
    best = ids[0] if len(ids) == 1 else max(pairs, key=lambda pair: len(pair[0].counts))
    if others := [p for p in pairs if len(ids) != 1 and len(p[0].counts) != len(best[0].counts)]:
        raise _question(
            "several pairs of its columns are named like ends", [best, *others], verdict
        )
    cause = f"{_both(best)} are named like ends, but others come first"
    if flaw or set(best) & set(guess):
        _take(best, "their names make a pair", verdict)
    elif all(is_column_word(each.name) for each in guess) or guess[0].shape == guess[1].shape:
        if are_akin(best) and not could_be_one_set(guess):
            raise _question(cause, [best, guess], verdict)
        _doubt(cause, best, verdict)
    else:
        raise _question(cause, [best, guess], verdict)
    return True


def _check_unnamed(guess: Pair, free: list[ColumnProfile], verdict: Verdict) -> None:
    flaw, rivals = flaw_in(guess, free), _rivals(guess, free)
    if not rivals:
        flawed = [each for each in guess if flaw_of(each, guess, free)]
        rest = [each for each in free if each not in flawed and may_be_end(each)]
        if flaw and len(rest) > 1 and not are_akin(guess):
            raise _question(flaw, [(rest[0], rest[1]), guess], verdict)
        return
    cause = f"{_both(rivals[0])} share names more than {_both(guess)} do"
    has_rows = len(verdict.sample.rows) >= ROWS_THAT_SHOW_A_HABIT
    if flaw and len(rivals) == 1 and has_rows and verdict.sample.names and not kinship(*guess):
        _take(rivals[0], f"they share names, and {flaw}", verdict)
    elif not flaw and all(is_column_word(each.name) for each in guess):
        _doubt(cause, rivals[0], verdict)
    else:
        raise _question(f"{flaw}, and {cause}" if flaw else cause, [*rivals[:3], guess], verdict)


def _rivals(guess: Pair, free: list[ColumnProfile]) -> list[Pair]:
    """Pairs that draw on one set of names far more than the guess does, best first."""
    bar = max(AKIN, kinship(*guess) * (1.2 if flaw_in(guess, free) else 3))
    fewest = min(len(each.counts) for each in guess) / 4
    rivals = [
        (a, b)
        for a, b in combinations(filter(may_be_end, free), 2)
        if kinship(a, b) >= bar
        and not _share_by_accident(a, b)
        and len(a.counts | b.counts) >= max(3, fewest)
        and loops(a, b) * 5 <= len(a.cells)
        and (not a.is_number or _are_numbered_ends((a, b), guess, free))
    ]
    return sorted(rivals, key=lambda pair: -len(pair[0].counts.keys() & pair[1].counts.keys()))


def _share_by_accident(a: ColumnProfile, b: ColumnProfile) -> bool:
    """Among few distinct names, one or two damaged rows can make two columns seem akin."""
    shared = a.counts.keys() & b.counts.keys()
    rows = min(sum(each.counts[name] for name in shared) for each in (a, b))
    return rows <= 2 and 10 * rows < len(a.cells)


def _are_numbered_ends(pair: Pair, guess: Pair, free: list[ColumnProfile]) -> bool:
    """Weights and ids are both small numbers, so their likeness alone proves little."""
    left_out = [each for each in guess if each not in pair]
    if any(flaw_of(each, guess, free) for each in left_out):
        return loops(*pair) <= len(pair[0].cells) / 20
    if len(left_out) != 1:
        return False
    [odd] = left_out
    if odd is guess[1] and not (odd.is_label or not odd.is_number):
        return False
    if odd.rises and not any(kinship(odd, each) for each in pair) and not loops(*pair):
        return len(odd.cells) > 2
    expected = loops_by_chance(*pair)
    return expected >= 4 and loops(*pair) * 4 < expected


def _both(pair: Pair) -> str:
    return f"{pair[0]} and {pair[1]}"


def _take(pair: Pair, why: str, verdict: Verdict) -> None:
    verdict.assign(why, u=pair[0].place, v=pair[1].place)


def _flags(pair: Pair, verdict: Verdict) -> str:
    return verdict.flags(u=pair[0].place, v=pair[1].place)


def _doubt(cause: str, rival: Pair, verdict: Verdict) -> None:
    verdict.doubts.append(f"{cause}; {choices({_flags(rival, verdict): 'to join those'})}")


def _question(cause: str, pairs: list[Pair], verdict: Verdict) -> Exception:
    readings = {}
    for a, b in pairs[:5]:
        places = {"u": a.place, "v": b.place}
        times = [each for each in verdict.sample.columns if each.is_date or each.is_epoch]
        if not verdict.sample.names and times and times[0] not in (a, b):
            places["ts"] = times[0].place
        readings[verdict.flags(**places)] = (
            f"for edges like {a.values[0][:30]!r} to {b.values[0][:30]!r}"
        )
    return question(f"does not show which columns hold the ids: {cause}", readings)
