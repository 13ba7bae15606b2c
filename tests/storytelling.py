"""Small graphs taken through the real tracker and forests, for tests of stories."""

from datetime import UTC, datetime, timedelta
from itertools import combinations

from nucleid.connectors.analyses.draft import Draft, StoryInputs
from nucleid.connectors.analyses.numbers import add_numbers
from nucleid.connectors.analyses.stories import add_stories
from nucleid.connectors.snapshots import Facts
from nucleid.core.base.events import ADD, Events
from nucleid.core.forests.forest import build_forest
from nucleid.core.stories.rules import StoryRules
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState


def hour(number):
    return datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=number)


def cliques(*groups):
    return {edge for members in groups for edge in combinations(sorted(members), 2)}


def frozen_of(edges, ranks=(1, 2, 3)):
    tracker, events = Tracker(ranks, TrackerState()), Events()
    for u, v in edges:
        events.append(ADD, u, v)
    tracker.apply(events)
    return tracker.copy().freeze()


def publish(store, edges, time, ranks=(1, 2, 3), **facts):
    draft = Draft(frozen_of(edges, ranks))
    draft.forests = {(r, r + 1): build_forest(draft.frozen, r, r + 1) for r in ranks}
    add_numbers(draft)
    draft.story_inputs = StoryInputs(StoryRules(), store.newest(), time)
    add_stories(draft)
    return store.publish(draft.tables, Facts(watermark=time, analyses=draft.facts | facts))
