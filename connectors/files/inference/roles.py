"""Gives each column of a table its role."""

from collections.abc import Iterator
from dataclasses import replace

from nucleid.connectors.decoding.columns import Columns
from nucleid.connectors.decoding.names import paired_names
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.files.column_names import columns_from_header, entity_columns
from nucleid.connectors.files.faults import Unreadable
from nucleid.connectors.files.inference.ends import find_ends
from nucleid.connectors.files.inference.long_tables import (
    doubt_edges,
    doubt_lists,
    find_missing_entities,
)
from nucleid.connectors.files.inference.operations import find_operation, watch_the_rest
from nucleid.connectors.files.inference.profile import Sample
from nucleid.connectors.files.inference.spelling import find_separator, find_spelling
from nucleid.connectors.files.inference.timing import find_time
from nucleid.connectors.files.inference.verdict import Verdict


def first_guess(sample: Sample, options: DecodeOptions) -> Columns:
    """From a header's names alone."""
    if "entities" in options.fields:
        return entity_columns(sample.names, options)
    try:
        return columns_from_header(sample.names, sample.rows, options)
    except Unreadable:
        if options.fields.keys() & {"u", "v"} or not (pairs := paired_names(sample.names)):
            raise
        ends = {ours: sample.names[place] for ours, place in zip("uv", pairs[0], strict=True)}
        named = replace(options, fields={**options.fields, **ends})
        return columns_from_header(sample.names, sample.rows, named)


def judge(sample: Sample, guess: Columns, options: DecodeOptions) -> Verdict:
    """Raises `Unreadable`, with the flags for each reading, where the evidence does not decide."""
    verdict = Verdict(sample, options, guess)
    find_operation(verdict)
    find_time(verdict)
    if verdict.has_ends:
        find_ends(verdict)
        if verdict.columns.ts is None:  # It may have been taken for an end.
            find_time(verdict)
        find_spelling(verdict)
        doubt_edges(verdict)
    elif options.one_entity:
        find_missing_entities(verdict)
    elif guess.entities is not None:
        find_separator(verdict, sample[guess.entities])
        doubt_lists(verdict)
    watch_the_rest(verdict)
    return verdict


def explained(verdict: Verdict) -> Iterator[tuple[str, str, str]]:
    """Each column's name, its role, and why."""
    roles = verdict.columns.roles
    for column in verdict.sample.columns:
        role = roles.get(column.place, "")
        why = verdict.reasons.get(role, "it is named so" if role else "")
        name = column.name or f"column {column.place + 1}"
        yield (
            name,
            verdict.options.as_given(role) or "unused",
            "; ".join(filter(None, (why, column.summary()))),
        )
