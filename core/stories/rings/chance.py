"""Says how unlikely it is that a group's members shared what they did by chance.

Take one shared item. By chance, a member would act on it so close to another's action with about

    p = its actions × the item's share of all actions × the share of the time that is as close

The group's own actions are left out of the item's share. The *surprise* is −ln p. So an item that
everyone shares says little, a rare one shared within seconds says much, and a busy account needs
more. What two posts share in several ways is one *occasion*, where further signals count a quarter.

Among millions of pairs, one coincidence is to be expected, however close. So each pair's best
occasion hardly counts, and a crowd around one item has next to nothing.
"""

from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.events import NO_TIME, SECOND
from nucleid.core.stories.profile import Timeline
from nucleid.core.stories.rings.evidence import Evidence, firsts

_FURTHER_SIGNAL: Final = 0.25
_BEST_OCCASION: Final = 0.002
"""Enough to order the crowds among themselves."""


def surprises(
    evidence: Evidence, rows: Array, homes: Array, own: Array, sizes: Array, timeline: Timeline
) -> Array:
    """For each group: over its members, the sum of the mean surprise with another member.

    `rows` of the evidence lie in the groups `homes`, which have `own` actions on their items.
    """
    if not len(rows):
        return np.zeros(len(sizes))
    activity = np.sqrt(evidence.of_vertices[evidence.ends[rows]].prod(axis=1, dtype=np.float64))
    popularity = (evidence.of_items[evidence.items[rows]] - own + 1) / evidence.total
    span = max(timeline.end - timeline.start, SECOND)
    closeness = np.minimum((2.0 * evidence.delays[rows] + SECOND) / span, 1)
    closeness[(evidence.times[rows] == NO_TIME).any(axis=1)] = 1
    each = -np.log(np.minimum(activity * popularity * closeness, 1))

    order = np.lexsort((evidence.occasions[rows], homes))
    homes, rows = homes[order], rows[order]
    starts = firsts(homes, evidence.occasions[rows])
    best, total = (ufunc.reduceat(each[order], starts) for ufunc in (np.maximum, np.add))
    occasions, homes = best + _FURTHER_SIGNAL * (total - best), homes[starts]
    starts = firsts(homes, *evidence.ends[rows[starts]].T)
    best, total = (ufunc.reduceat(occasions, starts) for ufunc in (np.maximum, np.add))
    pairs = total - (1 - _BEST_OCCASION) * best
    return np.asarray(2 * np.bincount(homes[starts], pairs, len(sizes)) / (sizes - 1))
