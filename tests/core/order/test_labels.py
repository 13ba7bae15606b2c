"""Levels that are large for their labels, which `Tuning` can make few."""

import random

import numpy as np
import pytest

from nucleid.core.base.arrays import Id, as_pairs
from nucleid.core.order.costs import RELABEL_PER_ITEM
from nucleid.core.order.maintainer import Maintainer, Tuning
from nucleid.core.order.sequence import LABEL_BITS, Peeling, new_order, order_tally
from nucleid.core.order.state import GraphState
from tests.core.order.certificate import walk
from tests.core.order.test_maintainer import NEVER_PEEL, Run, random_pairs

NOTHING = as_pairs([])


def assert_labels_rise(order, highest):
    keys = order.keys[walk(order, highest)]
    assert len(keys) == order.tally["count"][0]
    assert (np.diff(keys) > 0).all()


def test_a_level_that_wide_gaps_would_not_hold_is_loaded_without_relabelling():
    count, tally = 4096, order_tally(1, 1 << LABEL_BITS, 1)
    tally["labels"] = 1 << 28  # The gaps of the full range would fill half of this by item 256.
    ones = np.ones(count, np.int32)
    order = new_order(tally).loaded(Peeling(np.arange(count, dtype=Id), ones, ones, ones), count)
    assert order.tally["relabels"][0] == 0
    assert_labels_rise(order, 1)


def test_endless_moves_to_the_end_of_a_crowded_level_relabel_few_items_each():
    count = 1 << 13
    pairs = as_pairs(np.arange(count))
    tuning = Tuning(patience=NEVER_PEEL, labels=1 << 19)
    maintainer = Maintainer((1,), GraphState(count, pairs), tuning)
    order, relabelled, moves = maintainer.order(1), 0, 0
    for some in np.split(pairs, 128) * 40:
        maintainer.update(some, NOTHING, count)
        before = order.keys.copy()
        maintainer.update(NOTHING, some, count)
        relabelled += np.count_nonzero(order.keys != before) - some.size
        moves += some.size
    assert order.tally["relabels"][0] > 0
    assert relabelled < 4 * moves
    assert_labels_rise(order, 1)


def crowded(patience):
    """One level with no label free after its last item, or among the rest."""
    pairs = as_pairs(np.arange(1000))
    maintainer = Maintainer((1,), GraphState(1100, pairs), Tuning(patience=patience))
    order = maintainer.order(1)
    order.keys[walk(order, 1)] = (2 << LABEL_BITS) - np.arange(1000, 0, -1)
    return maintainer


def test_relabelling_counts_as_work_and_is_given_up_with_the_repair():
    edge = as_pairs([1000, 1001])
    patient = crowded(NEVER_PEEL).update(NOTHING, edge, 1100)[1]
    assert patient.work > 1000 * RELABEL_PER_ITEM and not patient.peeled
    hasty = crowded(0.02)  # Enough for the repair itself.
    assert hasty.update(NOTHING, edge, 1100)[1].peeled
    assert_labels_rise(hasty.order(1), 1)


@pytest.mark.parametrize("patience", [0.02, 0.05])
def test_numbers_stay_exact_when_the_budget_ends_among_relabellings(patience):
    rng, run = random.Random(9), Run(Tuning(patience=patience, labels=64))
    for _ in range(60):
        run.toggle(random_pairs(rng, 8, 4))
    assert any(run.peels.values())
    assert any(run.maintainer.order(r).tally["relabels"][0] for r in (1, 2, 3))
