"""An event's row becomes a step of the window in place, so one code must never mean both."""

import re
from inspect import getsource

from nucleid.core.base import events
from nucleid.core.stream.window import sightings


def codes(module, first, last):
    names = re.findall(r"^([A-Z_]+): Final", getsource(module), re.MULTILINE)
    return [getattr(module, name) for name in names[names.index(first) : names.index(last) + 1]]


def test_events_and_steps_have_codes_of_their_own_that_fit_a_byte():
    both = codes(events, "ADD", "EXTEND_POST") + codes(sightings, "COUNT", "HOLD_UNCOUNTED")
    assert len(set(both)) == len(both) > 2
    assert set(both) <= set(range(128))
