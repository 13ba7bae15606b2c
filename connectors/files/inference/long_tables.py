"""Notices a table with a row for each action, or for each entity of a post."""

from nucleid.connectors.decoding.entity_lists import is_bracketed
from nucleid.connectors.files.inference.verdict import Verdict, flag


def doubt_edges(verdict: Verdict) -> None:
    names = {verdict.sample[end].name.lower() for end in (verdict.columns.u, verdict.columns.v)}
    if names == {"actor", "item"} and not verdict.is_given("u", "v"):
        verdict.doubts.append(
            "each row is read as an edge from an actor to an item; to join the actors who share "
            "items, give --within, or --field actor=actor --field item=item"
        )


def doubt_lists(verdict: Verdict) -> None:
    """Lists of one, under ids that repeat, would each replace the one before."""
    sample, columns = verdict.sample, verdict.columns
    if columns.entities is None or not columns.id or verdict.habits.separator not in (None, " "):
        return
    lists = sample[columns.entities]
    ids = [*zip(*(sample[place].cells for place in columns.id), strict=False)]
    if len(set(ids)) < len(ids) and not any(map(is_bracketed, lists.values)):
        verdict.doubts.append(
            "a repeated id replaces its post; if each row gives the post one more entity, write "
            f"{flag('field', f'entity={lists.name}')} in place of entities"
        )


def find_missing_entities(verdict: Verdict) -> None:
    missing = verdict.options.missing
    verdict.note(ids="names" if missing is None else "exact", missing=missing or ("\\N",))
