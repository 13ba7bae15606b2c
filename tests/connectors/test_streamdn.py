import json
import random
import tracemalloc
from itertools import combinations

import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.streamdn import stream_dn
from nucleid.core import toolbox
from tests import oracle


def estimates_of(path, **options):
    with stream_dn(path, **options) as result:
        rows = result.batches.read_all().to_pylist()
    estimates = {(row["u"], row["v"]): row["streamdn"] for row in rows}
    assert len(estimates) == len(rows)
    return estimates


@pytest.mark.parametrize("chunk_edges", [23, 10_000])
def test_repeats_and_removals_leave_the_estimates_of_the_final_graph(tmp_path, chunk_edges):
    rng, model, path = random.Random(1), oracle.WindowModel(), tmp_path / "events.jsonl"
    with path.open("w") as out:
        for op in rng.choices(["add", "remove", "remove_vertex"], [100, 20, 1], k=1200):
            u, v = (str(rng.randrange(25)) for _ in range(2))
            model.apply(op, u, v)
            ends = {"u": u} if op == "remove_vertex" else {"u": u, "v": v}
            print(json.dumps({"op": op, **ends}), file=out)
    assert estimates_of(path, chunk_edges=chunk_edges) == oracle.kappa(model.edges(), 2, 3)
    rough = {"sketch_size": 5, "rounds": 2}
    in_memory = toolbox.lambda_estimates(model.edges(), **rough)
    assert estimates_of(path, chunk_edges=chunk_edges, **rough) == in_memory


def test_memory_does_not_grow_with_the_edges(tmp_path):
    def peak_bytes(vertices):
        path = tmp_path / "clique.txt"
        path.write_text("".join(f"{u} {v}\n" for u, v in combinations(range(vertices), 2)))
        tracemalloc.start()
        try:
            with stream_dn(path, sketch_size=4, chunk_edges=4096, rounds=1) as result:
                edges = sum(batch.num_rows for batch in result.batches)
            assert edges == vertices * (vertices - 1) // 2
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    toolbox.lambda_estimates([("a", "b")])  # Compiling takes memory of its own.
    assert peak_bytes(800) < 1.5 * peak_bytes(400)


def test_bad_lines_are_counted_and_the_scratch_folder_is_left_empty(tmp_path):
    path, scratch = tmp_path / "edges.txt", tmp_path / "scratch"
    path.write_text("a b\nb c\nlonely\na c\n")
    scratch.mkdir()
    with stream_dn(path, scratch=scratch) as result:
        assert result.rejected == 1
        assert result.batches.read_all()["streamdn"].to_pylist() == [1, 1, 1]
        assert list(scratch.iterdir())
    assert not list(scratch.iterdir())


def test_an_empty_file_a_missing_file_and_a_missing_scratch_folder(tmp_path):
    (tmp_path / "empty").touch()
    assert estimates_of(tmp_path / "empty") == {}
    with pytest.raises(UserError, match="cannot read"):
        estimates_of(tmp_path / "missing")
    with pytest.raises(UserError, match="cannot keep edge state"):
        estimates_of(tmp_path / "empty", scratch=tmp_path / "missing")
