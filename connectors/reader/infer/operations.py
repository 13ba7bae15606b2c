"""Finds the column that says whether a row adds or removes, and watches those that might."""

from typing import Final

from nucleid.connectors.reader.faults import choices, flag, question, shown
from nucleid.connectors.reader.infer.profile import ColumnProfile
from nucleid.connectors.reader.infer.verdict import Verdict
from nucleid.connectors.reader.mapping import THEIR_REMOVAL, Watched
from nucleid.connectors.reader.options import OPERATIONS
from nucleid.connectors.reader.verbs import (
    ACTS,
    OPPOSITES,
    PLAIN_VERBS,
    REMOVALS,
    is_removal,
    names_operations,
    verb_of,
)

_GONE: Final = frozenset(("deleted", "removed", "delete", "remove", "tombstone"))
_TRUE: Final = frozenset(("true", "t", "1", "yes", "y"))
_FALSE: Final = frozenset(("false", "f", "0", "no", "n"))
_MARKS: Final = {"+": "add", "+1": "add", "1": "add", "-": "remove", "-1": "remove"} | {
    **dict.fromkeys("aciu", "add"),
    **dict.fromkeys("dr", "remove"),
}
_MOST_VERBS: Final = 12


def find_operation(verdict: Verdict) -> None:
    if verdict.mapping.op is not None:
        given = verdict.is_given("op")
        verdict.reasons["op"] = "you named it" if given else "it is named so, or holds operations"
        if words := _meanings(verdict.sample[verdict.mapping.op], verdict):
            verdict.note(ops=_unusual(words))
        return
    if verdict.options.columns or not verdict.mapping.has_ends:
        return
    ends = verdict.mapping.u, verdict.mapping.v
    for column in verdict.sample.columns:
        # A graph of words may have `add` and `delete` among its vertices, but not only those.
        may_be_end = column.place in ends
        if may_be_end and (verdict.is_given("u", "v") or len(verdict.sample.columns) < 3):
            continue
        if may_be_end or column in verdict.unused():
            _weigh(column, verdict, may_be_end)
        if verdict.mapping.op is not None:
            return


def watch_the_rest(verdict: Verdict) -> None:
    watched = []
    may_stop = verdict.mapping.op is None and not verdict.is_given("op")
    for column in verdict.unused():
        marks = _removal_marks(column)
        if (column.is_number or column.is_date) and not marks:
            continue
        is_few = len(column.counts) <= _MOST_VERBS
        stops = may_stop and is_few and (bool(marks) or _looks_like_operations(column))
        adds = [value for value in column.counts if is_few and not is_removal(value)]
        words = [flag("op", f"{value}=add") for value in adds if value.lower() not in PLAIN_VERBS]
        applying = [verdict.flags(op=column.place), *words, f"--op {THEIR_REMOVAL}"]
        readings = {" ".join(applying): "to apply it"}
        if stops:
            readings[verdict.flags_as_it_stands()] = "to ignore it"
        if stops or not marks:
            watched.append(Watched(column.place, str(column), choices(readings), stops, marks))
    verdict.note(watched=tuple(watched))


def _removal_marks(column: ColumnProfile) -> tuple[str, ...]:
    """What a removal would look like in a column that has so far marked none."""
    lowered = {value.lower() for value in column.counts}
    if _GONE & set(column.words) and lowered <= _FALSE:
        return tuple(sorted(_TRUE))
    is_change_log = "i" in lowered and lowered <= {"i", "u"} and bool(column.name)
    is_marked = bool(lowered) and lowered <= {*"aciu+"} and bool(ACTS & set(column.words))
    return ("-", "d") if is_change_log or is_marked else ()


def _weigh(column: ColumnProfile, verdict: Verdict, may_be_end: bool) -> None:
    if not column.values or len(column.counts) > _MOST_VERBS:
        return
    is_named = names_operations(column.name)
    is_first = column.place == 0 and not column.name
    meanings = _meanings(column, verdict)
    removes = any(ours != "add" for ours in meanings.values())
    if verdict.is_given("op"):
        if verdict.options.fields.get("op", "op") != "op" and removes:  # The name is in no record.
            raise _question(column, verdict, meanings)
    elif meanings and (is_named or is_first) and (removes or _are_plain(meanings)):
        if may_be_end and not removes and _recurs(column, verdict):
            return
        verdict.assign(f"it holds only {', '.join(meanings)}", op=column.place)
        verdict.note(ops=_unusual(meanings), only_adds=not removes)
    elif removes and not (may_be_end and _recurs(column, verdict)):
        raise _question(column, verdict, meanings)
    elif not may_be_end and (guesses := _suspected(column)):
        raise _question(column, verdict, guesses)


def _meanings(column: ColumnProfile, verdict: Verdict) -> dict[str, str]:
    """What each value means, if all are plain verbs or one pair such as follow and unfollow."""
    known = {**{op: op for op in OPERATIONS}, **PLAIN_VERBS, **verdict.options.ops}
    verbs = {value: verb_of(value) for value in list(column.counts)[: _MOST_VERBS + 1]}
    for makes, undoes in OPPOSITES.items():
        if {makes, undoes} <= set(verbs.values()):
            known = {makes: "add", undoes: "remove"} | known
            break
    meanings = {value: known.get(value) or known.get(verb, "") for value, verb in verbs.items()}
    return meanings if all(meanings.values()) else {}


def _suspected(column: ColumnProfile) -> dict[str, str]:
    """Likely meanings for a column that seems to hold removals, though not plainly."""
    values = {value: value.lower() for value in column.counts}
    lowered = set(values.values())
    if _GONE & set(column.words) and lowered <= _TRUE | _FALSE and lowered & _TRUE:
        return {value: "remove" if low in _TRUE else "add" for value, low in values.items()}
    is_change_log = {"i", "d"} <= lowered <= {"i", "u", "d"}
    if (
        (is_change_log or ACTS & set(column.words))
        and lowered <= _MARKS.keys()
        and lowered & {"-", "-1", "d"}
    ):
        return {value: _MARKS[low] for value, low in values.items()}
    if any(map(is_removal, values)) and _looks_like_operations(column):
        return {value: "remove" if is_removal(value) else "add" for value in values}
    return {}


def _looks_like_operations(column: ColumnProfile) -> bool:
    verbs = set(map(verb_of, column.counts))
    makers = {*PLAIN_VERBS, *OPPOSITES} - REMOVALS
    if names_operations(column.name) or _GONE & set(column.words):
        return True
    return bool(verbs) and 2 * len(verbs & (makers | REMOVALS)) > len(verbs)


def _recurs(column: ColumnProfile, verdict: Verdict) -> bool:
    others = (other for other in verdict.sample.columns if other is not column)
    return any(column.counts.keys() & other.counts.keys() for other in others)


def _are_plain(meanings: dict[str, str]) -> bool:
    return all(value.lower() in PLAIN_VERBS for value in meanings)


def _unusual(meanings: dict[str, str]) -> dict[str, str]:
    return {
        theirs: ours
        for theirs, ours in meanings.items()
        if theirs.lower() != ours and PLAIN_VERBS.get(theirs.lower()) != ours
    }


def _question(column: ColumnProfile, verdict: Verdict, meanings: dict[str, str]) -> Exception:
    places = {"op": column.place}
    if column.place in (verdict.mapping.u, verdict.mapping.v):
        others = [other.place for other in verdict.sample.columns if other is not column]
        places |= {"u": others[0], "v": others[1]}
    words = [flag("op", f"{theirs}={ours}") for theirs, ours in _unusual(meanings).items()]
    cause = f"seems to have operations in {column}, which holds {shown(list(meanings))}"
    if given := verdict.options.fields.get("op"):
        cause += f", and has no field {shown(given)}"
    applying = " ".join([verdict.flags(**places), *words])
    ignoring = verdict.flags_as_it_stands()
    return question(cause, {applying: "to apply them", ignoring: "to add every row"})
