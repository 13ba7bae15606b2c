"""Says who is behind a story of posts, what kind it is, and where it ranks.

Scores lie in three bands, so that the kinds never mix: floods below 1, chatter from 1 to 100, and
events above 100.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Final

import numpy as np

from nucleid.core.base.posts import Post
from nucleid.core.stories.candidate import Candidate
from nucleid.core.stories.profile import Crowd, Kind
from nucleid.core.stream.bursts.lookout import LookoutState
from nucleid.core.stream.bursts.voices import LEADING_TERMS, usual_counts
from nucleid.core.stream.bursts.words import words_of

_TOP_ACCOUNTS: Final = 3
_POSTS_OF_A_FLOODER: Final = 3
_FEWEST_PUSHERS: Final = 3
_BEST_CHATTER: Final = 100
_TERMS_WEIGHED: Final = 2
_LEAST_NOVELTY: Final = 0.1


class Pushers:
    """The groups of accounts that act together."""

    def __init__(self, groups: Sequence[Candidate] = ()) -> None:
        self._groups = [group for group in groups if group.established]
        self._of_account: dict[str, list[int]] = {}
        for number, group in enumerate(self._groups):
            for account in group.members:
                self._of_account.setdefault(account, []).append(number)

    def behind(self, written: Counter[str], posts: int) -> list[tuple[Candidate, float]]:
        """With their shares. A crowd that acted together once counts only if it wrote most."""
        counts: dict[int, list[int]] = {}
        for account in written.keys() & self._of_account.keys():
            for number in self._of_account[account]:
                counts.setdefault(number, []).append(written[account])
        ranked = sorted(counts.items(), key=lambda each: (-sum(each[1]), each[0]))
        return [
            (self._groups[number], sum(own) / posts)
            for number, own in ranked
            if len(own) >= _FEWEST_PUSHERS
            if self._groups[number].profile.is_ring or 2 * sum(own) > posts
        ]


def crowd_of(posts: Sequence[Post], is_event: bool, pushers: Pushers) -> Crowd:
    written = Counter(post.author for post in posts if post.author)
    if not written:
        return Crowd("event" if is_event else "chatter")
    top = [count for _, count in written.most_common(_TOP_ACCOUNTS)]
    behind = pushers.behind(written, len(posts))
    owners = [group for group, share in behind if share > 0.5]
    is_flood = 2 * sum(top) >= len(posts) and sum(top) >= _POSTS_OF_A_FLOODER * len(top)
    kind: Kind = "flood" if is_flood or owners else "chatter"
    if is_event and not any(group.profile.is_ring for group in owners):
        kind = "event"
    pushed_by = [(group.members, share) for group, share in behind]
    return Crowd(kind, len(written), sum(top) / len(posts), pushed_by)


def novelties_of(terms: Sequence[Sequence[str]], lookout: LookoutState) -> list[float]:
    """For each story, how much of the recent use of its leading terms is more than usual.

    It is 1 at most, which is also what all have while there is no history.
    """
    owners = [story for story, each in enumerate(terms) for _ in each[:_TERMS_WEIGHED]]
    words = words_of([term for each in terms for term in each[:_TERMS_WEIGHED]])
    voices = lookout.voices
    used = np.sort(voices["words"][voices["counted"][:, None] >> np.arange(LEADING_TERMS) & 1 > 0])
    recent, usual = (
        np.bincount(np.array(owners, np.int64), counts, len(terms))
        for counts in (
            used.searchsorted(words, "right") - used.searchsorted(words),
            usual_counts(lookout.usual, words),
        )
    )
    scale = len(voices) / max(lookout.learnt, lookout.bar.history)
    by_chance = (usual + 2 * np.sqrt(usual)) * scale
    return [*(1 - by_chance / np.maximum(recent, 1)).clip(_LEAST_NOVELTY).tolist()]


def score_of(kind: Kind, weight: float, novelty: float) -> float:
    if kind == "event":
        return _BEST_CHATTER + weight
    share = weight * novelty / (weight * novelty + _BEST_CHATTER)
    return share if kind == "flood" else 1 + (_BEST_CHATTER - 1) * share
