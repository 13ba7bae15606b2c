"""The tables of forests, witnesses and DN-graphs, as a reader of the snapshot sees them."""

import random

import pytest

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.analyses.forests import add_forests
from nucleid.connectors.analyses.numbers import add_numbers
from nucleid.connectors.analyses.witnesses import add_dn_graphs, add_witnesses
from nucleid.connectors.snapshots import SnapshotStore
from nucleid.core.engine import Engine, frozen_graph
from nucleid.core.forests.pairs import PAIRS
from tests import oracle
from tests.connectors.snapshots.sample import FACTS
from tests.core import definitions
from tests.core.graphs import overlapping_cliques

EDGES = overlapping_cliques(5)


def drafted(engine):
    draft = Draft(frozen_graph(engine))
    add_numbers(draft)
    add_forests(draft, PAIRS)
    add_witnesses(draft)
    add_dn_graphs(draft)
    draft.witnesses.bounds[:] = 0  # They are the caller's to weaken.
    return draft


@pytest.fixture(scope="module")
def draft():
    return drafted(Engine(EDGES))


@pytest.fixture(scope="module")
def snapshot(draft, tmp_path_factory):
    return SnapshotStore(tmp_path_factory.mktemp("store")).publish(draft.tables, FACTS)


@pytest.mark.parametrize(("r", "s"), PAIRS)
def test_nuclei_and_members(draft, snapshot, r, s):
    def label(id):
        if id is None:
            return ()
        return snapshot.nucleus(id).k, sorted(snapshot.members(id)["id"].to_pylist())

    nuclei = snapshot.nuclei((r, s)).to_pylist()
    rows = sorted((label(row["id"]), label(row["parent"]), row["edges"]) for row in nuclei)
    assert rows == definitions.nuclei(EDGES, r, s)
    first_id = min(row["id"] for row in nuclei)
    assert {"r": r, "s": s, "complete_from": 1, "first_id": first_id} in draft.facts["forests"]


@pytest.mark.parametrize(("r", "s"), [(1, 3), (1, 4), (2, 4)])
def test_other_pairs_add_their_numbers(snapshot, r, s):
    table, key = (("vertices", ["id"]), ("edges", ["u", "v"]))[r - 1]
    rows = snapshot.table(table).to_pylist()
    numbers = {tuple(map(row.get, key)): row[f"nucleus_{r}_{s}"] for row in rows}
    assert numbers == oracle.kappa(EDGES, r, s)


def test_witnesses_prove_the_lower_bounds(draft, snapshot):
    rows = snapshot.table("edges").to_pylist()
    bounds = snapshot.table("witnesses")["lambda"].to_pylist()
    for row in rows:
        witness = set(snapshot.witness(row["u"], row["v"]))
        assert {row["u"], row["v"]} <= witness
        assert oracle.lambda_of_set(EDGES, witness) == row["lambda_lower"]
        assert row["witness"] is None or bounds[row["witness"]] == row["lambda_lower"]
    gaps = [row["lambda_upper"] - row["lambda_lower"] for row in rows]
    assert draft.facts["lambda"] == {
        "witnesses": len(bounds),
        "tight_share": pytest.approx(gaps.count(0) / len(gaps)),
        "mean_gap": pytest.approx(sum(gaps) / len(gaps)),
        "max_gap": max(gaps),
    }


def test_dn_graphs(snapshot):
    rows = snapshot.dn_graphs().to_pylist()
    assert rows
    for row in rows:
        assert row["size"] == len(row["vertices"])
        assert definitions.is_dn_graph(EDGES, row["vertices"], row["lambda"])


def test_history_leaves_no_trace(draft):
    noise = overlapping_cliques(6)
    engine = Engine(noise)
    engine.add_edges(random.Random(0).sample(EDGES, len(EDGES)))
    engine.remove_edges(set(noise) - set(EDGES))
    again = drafted(engine)
    assert (again.tables, again.facts) == (draft.tables, draft.facts)


def test_an_empty_graph_has_empty_tables(tmp_path):
    snapshot = SnapshotStore(tmp_path).publish(drafted(Engine()).tables, FACTS)
    for name in ("nuclei", "members", "witnesses", "dn_graphs"):
        assert snapshot.table(name).num_rows == 0
