"""What an action may be, whichever format it came in. It follows the rules for an edge."""

from collections.abc import MutableSequence, Sequence
from typing import Any, Final

from nucleid.connectors.decoding.event_rules import EventRules, RecordError
from nucleid.core.base.events import (
    ACT,
    ADD,
    NO_TIME,
    REMOVE,
    REMOVE_ACTION,
    REMOVE_DIRECTED,
    Events,
)

_OF_ACTIONS: Final = {ADD: ACT, REMOVE: REMOVE_ACTION, REMOVE_DIRECTED: REMOVE_ACTION}


class ActionRules(EventRules):
    """Here `u` is an actor, and `v` an item or a list of items."""

    def append(
        self, into: Events, word: object, u: object, v: object, ts: object, fallback: int
    ) -> None:
        if not self._options.posts:
            raise RecordError(
                "this is an action, and only `run` and a local `decompose` read those"
            )
        items = [item for item in v if item is not None] if isinstance(v, list) else [v]
        if len(items) > self._options.max_entities:
            raise RecordError(
                f"{len(items)} items are more than {self._options.max_entities} (--max-entities)"
            )
        rows = len(into.ops)
        try:
            for item in items:
                super().append(into, word, u, item, ts, fallback)
                into.ops[-1] = _OF_ACTIONS.get(into.ops[-1], into.ops[-1])
        except RecordError:
            into.drop_from(rows)
            raise

    def id(self, value: object, name: str) -> str:
        return super().id(value, {"u": "actor", "v": "item"}.get(name, name))

    def events(
        self,
        words: Sequence[Any] | None,
        us: MutableSequence[Any],
        vs: MutableSequence[Any],
        stamps: Sequence[Any] | None,
        fallback: int = NO_TIME,
        longest: int | None = None,
    ) -> Events | None:
        events = super().events(words, us, vs, stamps, fallback, longest)
        if not events or not self._options.posts:
            return None
        are_adds = not any(events.ops)
        events.ops = [ACT] * len(events) if are_adds else [_OF_ACTIONS[op] for op in events.ops]
        return events
