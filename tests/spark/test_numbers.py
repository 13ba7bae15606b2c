"""Two executor processes against the local engine."""

import random
from itertools import combinations, pairwise

import pytest

from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.snapshots import Facts, SnapshotStore
from nucleid.connectors.spark.decomposition import Plan, decompose_staged
from nucleid.connectors.spark.rounds import Sizes, solve
from nucleid.connectors.spark.session import Workspace
from nucleid.connectors.spark.staging import stage
from nucleid.daemon.batch.decompose import decompose_file
from nucleid.daemon.batch.verify import compare_with_recompute
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import Contents, Graph
from tests import oracle
from tests.datasets import DATA, snap_edges

LONG = 10_000
COLUMNS = {
    "vertices": ["id", "degree", "core"],
    "edges": ["u", "v", "triangles", "truss", "lambda_upper"],
    "triangles": ["u", "v", "w", "nucleus"],
}


def random_graph(vertices, share):
    rng = random.Random(vertices)
    return [pair for pair in combinations(range(vertices), 2) if rng.random() < share]


GRAPHS = {
    "sparse": random_graph(300, 0.03),
    "medium": random_graph(60, 0.3),
    "dense": random_graph(26, 0.8),
    "path": list(pairwise(range(LONG))),
    # A 4-core with no triangle, too large for the forests even without the public graph.
    "ring": [(u, (u + step) % 6100) for u in range(6100) for step in (1, 3)],
    "star": [("hub", leaf) for leaf in range(5000)],
    "unicode": list(combinations(["é", "\uffee", "😀", "Z", "007", "7"], 2)),
}


@pytest.fixture(scope="module")
def both(spark, tmp_path_factory):
    """All the graphs side by side, as a run's cost is mostly fixed. Rounds alone finish it."""
    folder, graphs = tmp_path_factory.mktemp("both"), dict(GRAPHS)
    if (DATA / "CollegeMsg.txt.gz").exists():
        graphs["college"] = snap_edges("CollegeMsg.txt.gz")
    file = folder / "edges.txt"
    lines = (f"{name}/{u} {name}/{v}\n" for name, edges in graphs.items() for u, v in edges)
    file.write_text("".join(lines), "utf-8")
    source = FileSource(file, Reading().decode_options())
    source.open(None)
    space = Workspace(spark, folder / "scratch")
    tally = stage(iter(lambda: source.read(7000), None), space.folder)
    source.close()
    sizes = Sizes(shard=30_000, remainder=0)
    plan = Plan((1, 2, 3), (1, 2, 3), lambda _, edges, __: edges <= 12_000, sizes=sizes)
    ours = decompose_staged(space, tally, plan, SnapshotStore(folder / "spark"), Facts())
    store, contents = SnapshotStore(folder / "local"), Contents(analyses=("none",))
    return ours, decompose_file(str(file), store, Graph(), Reading(), contents)


def rows_of(snapshot, table, graph):
    rows = zip(*snapshot.table(table, COLUMNS[table]).to_pydict().values(), strict=True)
    return sorted(row for row in rows if row[0].startswith(f"{graph}/"))


@pytest.mark.parametrize("graph", [*GRAPHS, "college"])
def test_numbers_equal_the_local_engines(both, graph):
    ours, local = both
    edges = GRAPHS.get(graph) or snap_edges("CollegeMsg.txt.gz")
    assert len(rows_of(ours, "edges", graph)) == len(edges)
    for table in COLUMNS:
        assert rows_of(ours, table, graph) == rows_of(local, table, graph)


def test_counts_equal_the_local_engines(both):
    assert both[0].manifest.counts == both[1].manifest.counts


def test_two_executors_needed_several_rounds_but_not_one_for_each_link(both, spark):
    assert len(spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) == 1 + 2
    rounds = both[0].manifest.analyses["spark"]["rounds"]
    assert all(3 <= count <= 25 for count in rounds.values()), rounds


def test_forests_come_from_the_least_core_that_fits(both):
    ours, local = both
    k = ours.manifest.analyses["forest_core"]
    assert len(local.k_core(k).edges) <= 12_000 < len(local.k_core(k - 1).edges)

    def nuclei(snapshot, pair, min_k=None):
        return sorted(
            (row["k"], row["edges"], sorted(snapshot.members(row["id"])["id"].to_pylist()))
            for row in snapshot.nuclei(pair, min_k=min_k).to_pylist()
        )

    for forest in ours.manifest.analyses["forests"]:
        pair = forest["r"], forest["s"]
        assert forest["complete_from"] == k - forest["r"] + 1 > 1
        assert nuclei(ours, pair) == nuclei(local, pair, forest["complete_from"]) != []
    assert ours.verify() == compare_with_recompute(ours) == []


def cores(space, edges, sizes):
    groups = space.spark.createDataFrame(edges, "face0 long, face1 long")
    solution = solve(space, "core", groups, len(edges), sizes)
    return dict(solution.numbers.collect()), solution.rounds


def test_a_path_in_no_order_is_finished_as_a_remainder(space):
    """The dense part makes the whole too large for one task, until it has settled."""
    ids = random.Random(1).sample(range(100, 100 + LONG), LONG)
    edges = [*pairwise(ids), *random_graph(100, 0.3)]
    numbers, rounds = cores(space, edges, Sizes(shard=8000, remainder=2 * LONG))
    assert numbers == oracle.core(random_graph(100, 0.3)) | dict.fromkeys(ids, 1)
    assert 2 <= rounds <= 10
