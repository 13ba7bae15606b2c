from itertools import count

import networkx as nx
import pytest
from hypothesis import example, given

from nucleid.core import Engine, toolbox
from tests import oracle
from tests.core.toolbox_oracle import small_graphs
from tests.datasets import expected, snap_edges, summary


def check_every_round(bounds_after, truth):
    earlier = bounds_after(0)
    for rounds in count(1):
        assert all(earlier.values[item] >= truth[item] for item in truth)
        if earlier.converged:
            break
        later = bounds_after(rounds)
        assert later.rounds == rounds
        assert all(later.values[item] <= earlier.values[item] for item in truth)
        earlier = later
    assert earlier.values == truth
    assert bounds_after(None) == earlier


@pytest.mark.parametrize("number", ["core", "truss", "nucleus"])
@given(edges=small_graphs(14))
@example(edges=[])
def test_h_index_bounds_hold_after_every_round_and_converge(number, edges):
    check_every_round(
        lambda rounds: toolbox.h_index_bounds(edges, number, rounds=rounds),
        getattr(oracle, number)(edges),
    )


@pytest.mark.parametrize("method", ["tridn", "bitridn"])
@given(edges=small_graphs(20))
@example(edges=[])
def test_dn_bounds_hold_after_every_round_and_converge(method, edges):
    engine = Engine(edges, maintain=["truss"])
    check_every_round(
        lambda rounds: toolbox.lambda_upper_bounds(engine, method, rounds=rounds),
        oracle.kappa(edges, 2, 3),
    )


def test_tridn_steps_down_from_the_triangle_count_and_bitridn_halves():
    book = [("a", "b"), *((end, page) for end in "ab" for page in range(200))]
    for rounds in (0, 1, 7):
        bounds = toolbox.lambda_upper_bounds(book, "tridn", rounds=rounds)
        assert bounds.values["a", "b"] == 200 - rounds
    halved = toolbox.lambda_upper_bounds(book, "bitridn", rounds=10)
    assert halved.converged
    assert halved.values["a", "b"] == 1


def test_every_iteration_reaches_the_truss_numbers_of_a_real_graph():
    engine = Engine(snap_edges("CollegeMsg.txt.gz"), maintain=["core"])
    truss = toolbox.h_index_bounds(engine, "truss").values
    assert summary(truss.values()) == expected("CollegeMsg.txt.gz")["truss"]
    for method in ("tridn", "bitridn"):
        bounds = toolbox.lambda_upper_bounds(engine, method).values
        assert {edge: bound + 2 for edge, bound in bounds.items()} == truss


@given(small_graphs(16))
@example([])
def test_streamdn_is_exact_when_sketches_hold_every_neighbour(edges):
    assert toolbox.lambda_estimates(edges, sketch_size=15) == oracle.kappa(edges, 2, 3)


def test_streamdn_errs_less_with_larger_sketches():
    engine = Engine(nx.planted_partition_graph(4, 80, 0.8, 0.02, seed=1), maintain=["truss"])
    truth = {edge: truss - 2 for edge, truss in engine.truss_numbers().items()}

    def relative_error(size):
        estimates = toolbox.lambda_estimates(engine, sketch_size=size)
        return sum(abs(estimates[edge] - truth[edge]) for edge in truth) / sum(truth.values())

    assert 0 == relative_error(128) < relative_error(48) < relative_error(8)
    assert relative_error(48) < 0.15
