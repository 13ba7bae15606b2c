"""From the posts of a window to what they talk about: one group of posts for each story.

    1. Take copies and retweets of a post as one wording.
    2. Take the dense groups of the term graph as seeds (`seeds`).
    3. Let the wordings join the seeds, and fold those that are alike (`clustering`).
    4. With a model, fold and join once more by meaning (`meaning`).
    5. Give each burst that is news a cluster of its own (`events`).
    6. Describe each cluster that has enough wordings (`description`, `standing`).

All of it follows from the stream so far, so it does not depend on batches or restarts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.posts import Post
from nucleid.core.forests.forest import Forest, build_forest
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.stories.candidate import Candidate
from nucleid.core.stories.matrices import Sparse
from nucleid.core.stories.profile import Timeline
from nucleid.core.stories.rules import StoryRules
from nucleid.core.stories.talk.clustering import Clusters, Likeness, cluster, kept
from nucleid.core.stories.talk.description import describe
from nucleid.core.stories.talk.events import Belonging, with_events
from nucleid.core.stories.talk.meaning import Embedder, Nearness, cluster_by_meaning
from nucleid.core.stories.talk.seeds import seeds_of, term_graph_of
from nucleid.core.stories.talk.standing import Pushers
from nucleid.core.stories.talk.vectors import STEM, TermSpace
from nucleid.core.stream.window.term_graph import TermGraph
from nucleid.core.stream.window.window import WindowState
from nucleid.core.stream.window.wordings import spoken

FEWEST_WORDINGS_OF_A_STORY: Final = 3


@dataclass(frozen=True)
class Method:
    likeness: Likeness = field(default_factory=Likeness)
    nearness: Nearness = field(default_factory=Nearness)
    belonging: Belonging = field(default_factory=Belonging)
    stem: int = STEM
    embedder: Embedder | None = None


class Talk(NamedTuple):
    groups: list[Candidate]
    """The highest score first."""
    funnel: dict[str, int]
    """How much was left after each step, which tells why there is no story."""


def find_talk(
    window: WindowState,
    frozen: FrozenGraph,
    forests: dict[tuple[int, int], Forest],
    rules: StoryRules,
    timeline: Timeline,
    method: Method,
    rings: Sequence[Candidate] = (),
) -> Talk:
    posts = window.posts.posts
    speakers, wording_of = spoken(posts)
    seeds = _seeds(window, frozen, forests, rules.pair or (2, 3), speakers)
    funnel = {"posts": len(posts), "wordings": len(speakers), "seeds": len(seeds)}
    if not seeds:
        return Talk([], funnel)
    # Entities are names, and two that start alike have nothing in common.
    stem = None if all(post.entities for post in speakers) else method.stem
    space = TermSpace([post.terms for post in speakers], stem)
    clusters = _clusters(space.vectors, space.vectors_of(seeds), speakers, method)
    events = window.posts.lookout.news(window.watermark)
    clusters = kept(*clusters, FEWEST_WORDINGS_OF_A_STORY)
    clusters = with_events(
        clusters, [burst for burst, _ in events], space, speakers, method.belonging
    )
    sizes = np.bincount(clusters.labels + 1)[1:]
    onsets = [
        events[label][1] if label < len(events) else None
        for label in np.flatnonzero(sizes >= FEWEST_WORDINGS_OF_A_STORY)
    ]
    clusters = kept(*clusters, FEWEST_WORDINGS_OF_A_STORY)
    places = timeline.places(np.array([post.time for post in posts]))
    groups = describe(
        clusters,
        onsets,
        space,
        speakers,
        posts,
        np.array(wording_of),
        places,
        frozen,
        window.posts.lookout,
        Pushers(rings),
    )
    funnel["clusters"] = len(groups)
    for rule, measure in _MEASURES.items():
        if rule in rules.given:
            groups = [group for group in groups if measure(group) >= getattr(rules, rule)]
            funnel[rule] = len(groups)
    return Talk(sorted(groups, key=lambda group: -group.profile.score), funnel)


_MEASURES: Final[dict[str, Callable[[Candidate], float]]] = {
    "min_size": lambda group: len(group.members),
    "min_k": lambda group: group.k,
    "min_density": lambda group: group.density,
}


def _clusters(vectors: Sparse, seeds: Sparse, speakers: list[Post], method: Method) -> Clusters:
    if (embed := method.embedder) is None:
        return cluster(vectors, seeds, method.likeness)

    def read(wordings: Array) -> Array:
        posts = map(speakers.__getitem__, wordings.tolist())
        return embed([post.text or " ".join(post.terms) for post in posts])

    return cluster_by_meaning(vectors, seeds, read, method.likeness, method.nearness)


def _seeds(
    window: WindowState,
    frozen: FrozenGraph,
    forests: dict[tuple[int, int], Forest],
    pair: tuple[int, int],
    speakers: Sequence[Post],
) -> list[tuple[str, ...]]:
    """The maintained graph serves if text alone made it. In any other, one post can be a clique."""
    has_others = len(window.times) or len(window.shares) or any(p.entities for p in speakers)
    if has_others or pair[0] not in frozen.numbers:
        graph = TermGraph(window.min_count, window.posts.association)
        frozen, forests = term_graph_of([post.terms for post in speakers], graph, pair[0]), {}
        if pair[0] not in frozen.numbers:
            return [(frozen.names[u], frozen.names[v]) for u, v in frozen.edges.tolist()]
    if not len(frozen.edges):
        return []
    return seeds_of(frozen, forests[pair] if pair in forests else build_forest(frozen, *pair))
