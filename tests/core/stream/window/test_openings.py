"""Posts that start alike are copies, unless many of them go on in their own ways."""

import random
from dataclasses import replace

import pytest

from nucleid.core.base.events import NO_TIME, REMOVE_POST, Events
from nucleid.core.base.names import Names
from nucleid.core.base.posts import Post
from nucleid.core.stream.window.window import Window, WindowState
from nucleid.core.stream.window.wordings import spoken

OWN = [tuple(f"{topic}{(n + k) % 6}" for k in range(5)) for topic in "xy" for n in range(4)]


def posts_under(opening, rests):
    terms = tuple(f"banner{n}" for n in range(opening))
    return [Post(str(n), NO_TIME, terms + rest, 1, named=True) for n, rest in enumerate(rests)]


def edges_after(window, names, posts, op=None):
    events = Events()
    for post in posts:
        events.append_post(post, *filter(None, [op]))
    window.apply(events, names)
    return {frozenset(map(names.texts.__getitem__, edge)) for edge in window.edges().tolist()}


@pytest.mark.parametrize("opening", [6, 7, 15])
def test_different_posts_speak_without_their_opening(opening):
    speakers, places = spoken(posts_under(opening, [*OWN, OWN[0]]))
    assert sorted(post.terms for post in speakers) == sorted(OWN)
    assert places[0] == places[-1]


@pytest.mark.parametrize("rests", [OWN[:3], [*OWN, *[()] * 8], [rest[:3] for rest in OWN]])
def test_a_few_and_those_that_add_to_a_known_post_are_copies(rests):
    assert len(spoken(posts_under(8, rests))[0]) == 1


def test_the_graph_does_not_depend_on_the_way_there():
    posts, rng = posts_under(7, OWN), random.Random(1)
    window, names = Window(WindowState(), 0), Names()
    for _ in range(30):
        rng.shuffle(posts)
        kept = rng.randrange(len(posts) + 1)
        edges_after(window, names, posts)
        found = edges_after(window, names, posts[kept:], REMOVE_POST)
        assert found == edges_after(Window(WindowState(), 0), Names(), posts[:kept])
    assert {"x0", "x1"} in edges_after(window, names, posts)


def test_a_state_that_took_them_for_copies_catches_up_at_its_next_batch():
    posts = posts_under(7, OWN)
    old = replace(WindowState().posts, posts=posts, heeds_openings=False)
    found = edges_after(Window(WindowState(posts=old), 0), Names(), [])
    assert found == edges_after(Window(WindowState(), 0), Names(), posts) != set()
