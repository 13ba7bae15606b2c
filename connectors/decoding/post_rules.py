"""What a post may be, whichever format it came in, and which records `--where` lets through."""

from collections.abc import Collection, Sequence
from itertools import combinations
from typing import Any

from nucleid.connectors.decoding.event_rules import EventRules, RecordError, shown
from nucleid.connectors.decoding.options import DecodeOptions
from nucleid.connectors.decoding.terms import LONGEST_TEXT, terms_of
from nucleid.core.base.events import ADD, EXTEND_POST, REMOVE_POST, Events
from nucleid.core.base.posts import Post, fingerprint
from nucleid.core.stream.window.wordings import wording_of_entities


class PostRules:
    """An id and a text each come as a list of parts, one for each field that was named."""

    def __init__(self, options: DecodeOptions, rules: EventRules) -> None:
        self._options, self._rules = options, rules

    def append(
        self,
        into: Events,
        word: object,
        id: Sequence[object],
        text: Sequence[object],
        ts: object,
        fallback: int,
    ) -> None:
        """Append one post of text, or its removal, or nothing."""
        if not self._options.posts:
            raise RecordError("this is a post, and only `run` and a local `decompose` read those")
        op = ADD if word is None else self._rules.op(word)
        if op == REMOVE_POST:
            post = Post(self._id(id), self._rules.time(ts, op, fallback), named=True)
            into.append_post(post, REMOVE_POST)
        elif op == ADD:
            named = any(part not in (None, "") for part in id)
            time = self._rules.time(ts, op, fallback)
            into.append_post(_text_post(self._id(id) if named else "", time, text))
        else:
            raise RecordError(
                f"the operation {shown(word)} is for edges, and this is a post; "
                "if it deletes the post, give --op THEIRS=remove_post"
            )

    def append_entities(
        self,
        into: Events,
        word: object,
        entities: Sequence[object],
        id: Sequence[object],
        text: Sequence[object],
        ts: object,
        fallback: int,
    ) -> None:
        """Append an edge between every two of `entities`, or nothing."""
        if word is not None and self._rules.op(word) != ADD:
            raise RecordError("entities can only be added; remove edges or vertices one by one")
        if None in entities:
            raise RecordError("an entity is null, but an id is text or a whole number")
        ids = dict.fromkeys(self._rules.id(entity, "an entity") for entity in entities)
        if len(ids) > self._options.max_entities:
            raise RecordError(
                f"{len(ids)} entities are more than {self._options.max_entities} (--max-entities)"
            )
        time = self._rules.time(ts, ADD, fallback)
        if self._options.posts:
            into.append_post(self.of_entities(id, text, ids, time))
        else:
            for u, v in combinations(ids, 2):
                into.append(ADD, u, v, time)

    def append_entity(
        self,
        into: Events,
        word: object,
        entity: object,
        id: Sequence[object],
        text: Sequence[object],
        ts: object,
        fallback: int,
    ) -> None:
        """Append one row of a long table, which gives a post one more entity, or nothing."""
        if not self._options.posts or (word is not None and self._rules.op(word) != ADD):
            self.append(into, word, id, text, ts, fallback)  # It removes the post, or says why not.
            return
        name, time = self._rules.id(entity, "entity"), self._rules.time(ts, ADD, fallback)
        into.append_post(self.of_entities([self._id(id)], text, [name], time), EXTEND_POST)

    def of_entities(
        self, id: Sequence[object], text: Sequence[object], names: Collection[str], time: int
    ) -> Post:
        """The id and the text may be anything, since such an event needs neither."""
        try:
            name = self._id(id)
        except RecordError:
            name = ""
        wording = wording_of_entities(names)
        words = "\n".join(part for part in text if isinstance(part, str))[:LONGEST_TEXT]
        return Post(name, time, tuple(names), wording, words or None, True, bool(name))

    def _id(self, parts: Sequence[object]) -> str:
        return self._rules.id("/".join(self._rules.id(part, "id") for part in parts) or None, "id")


def _text_post(id: str, time: int, parts: Sequence[Any]) -> Post:
    given = [part for part in parts if part is not None]
    if not given:
        raise RecordError("text is missing or null; if it has another name, give --field text=NAME")
    for part in given:
        if not isinstance(part, str):
            raise RecordError(f"text is {shown(part)}, not a string")
    text = "\n".join(filter(None, given))
    if len(text) > LONGEST_TEXT:
        text = text[: LONGEST_TEXT - 1] + "…"
    terms, wording = terms_of(text)
    return Post(id, time, terms, fingerprint(wording), text, named=bool(id))


def matches(value: object, wanted: Collection[str]) -> bool:
    """Whether a field, or any element of it, is spelled as one of `wanted`."""
    if isinstance(value, list):
        return any(matches(element, wanted) for element in value)
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value] in wanted
    return str(value) in wanted
