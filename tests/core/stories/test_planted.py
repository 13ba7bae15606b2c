"""The generator of planted groups, which `test_quality` takes for the truth."""

from collections import Counter
from itertools import combinations, pairwise

from benchmarks.planted import SLOT, WINDOW, WINDOW_SLOTS, Feed


def test_it_has_every_kind_of_plot():
    slots = [Feed(1).planted(slot) for slot in range(30)]
    assert {len(story.sources) for slot in slots for story in slot} == {0, 1, 2}
    sizes = [{story.name: len(story.members) for story in slot} for slot in slots]
    changes = [now.get(name, 0) / old[name] for old, now in pairwise(sizes) for name in old]
    assert min(changes) == 0
    assert max(changes) > 1
    assert any(0 < change < 1 for change in changes)
    assert any(set(a.members) & set(b.members) for a, b in combinations(slots[15], 2))


def test_a_window_holds_a_few_thousand_edges_around_hubs():
    feed = Feed(1)
    assert WINDOW == WINDOW_SLOTS * SLOT
    posts = [post for slot in range(10, 10 + WINDOW_SLOTS) for post in feed.posts(slot)]
    edges = {frozenset(pair) for post in posts for pair in combinations(post.entities, 2)}
    degrees = sorted(Counter(end for edge in edges for end in edge).values())
    assert 2000 < len(edges) < 5000
    assert degrees[-1] > 30 * degrees[len(degrees) // 2]
