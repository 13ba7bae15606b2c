"""Whether the stories' scores hold when each default moves by a third.

These defaults have no flags, so this calls the code behind the command.
"""

from dataclasses import asdict, replace
from unittest.mock import patch

from benchmarks.labelled import Feed, Scores, feed, scored
from benchmarks.report import row, table
from nucleid.connectors.reader.text.terms import terms_of
from nucleid.core.base.events import SECOND, Events
from nucleid.core.base.posts import Post, fingerprint
from nucleid.core.forests.forest import build_forest
from nucleid.core.stories.following.finding import find
from nucleid.core.stories.rules import StoryRules
from nucleid.core.stories.talk import talk
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window import term_graph
from nucleid.core.stream.window.post_store import PostsState
from nucleid.core.stream.window.window import WindowState

_USUAL = talk.Method()
_DEFAULTS = asdict(_USUAL.likeness) | {
    "stem": _USUAL.stem,
    "association": term_graph.ASSOCIATION,
    "leading_terms": term_graph.LEADING_TERMS,
    "fewest_wordings": talk.FEWEST_WORDINGS_OF_A_STORY,
}


def main() -> None:
    feeds = [feed("news"), feed("crisis"), feed("news").thinned(10)]
    headings = ("news", "crisis", "news, every 10th")
    table("B³ with one default a third lower, and a third higher", "default", "value", *headings)
    row("all as they are", "", *(f"{_scores(each, **_DEFAULTS).bcubed:.3f}" for each in feeds))
    for name, usual in _DEFAULTS.items():
        values = [round(usual * by) if type(usual) is int else usual * by for by in (2 / 3, 4 / 3)]
        cells = (
            ", ".join(f"{_scores(each, **_DEFAULTS | {name: v}).bcubed:.3f}" for v in values)
            for each in feeds
        )
        row(name, usual, *cells)


def _scores(
    each: Feed, stem: int, association: float, leading_terms: int, fewest_wordings: int, **likeness
) -> Scores:
    method = talk.Method(replace(_USUAL.likeness, **likeness), stem=stem)
    window = WindowState(each.window * SECOND, posts=PostsState(association=association))
    tracker, waiting, found = Tracker((2,), TrackerState(window)), each.posts[::-1], []
    with (
        patch.object(term_graph, "LEADING_TERMS", leading_terms),
        patch.object(talk, "FEWEST_WORDINGS_OF_A_STORY", fewest_wordings),
    ):
        for posts in each.windows():
            events = Events()
            while waiting and waiting[-1].time <= posts[-1].time:
                id, time, text, _ = waiting.pop()
                terms, wording = terms_of(text)
                events.append_post(Post(id, round(time * SECOND), terms, fingerprint(wording)))
            tracker.apply(events)
            frozen, state = tracker.copy().freeze(), tracker.window.copy().state()
            forests = {(2, 3): build_forest(frozen, 2, 3)}
            groups = find(state, frozen, forests, StoryRules(), [], method).groups
            stories = {post: n for n, group in enumerate(groups) for post in group.posts}
            found.append(({post.id: post.label for post in posts}, stories))
    return scored(found)
