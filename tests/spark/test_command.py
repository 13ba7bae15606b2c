"""`nucleid decompose --engine spark`, as a user runs it."""

import sys
from itertools import combinations

import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import open_snapshot
from nucleid.connectors.spark.session import require_spark
from tests import oracle
from tests.process import export, nucleid, refusal
from tests.spark.cluster import SMALL_CONF, flags

EDGES = [*combinations("abcde", 2), ("a", "x"), ("b", "x"), ("x", "y")]
TEXT = "".join(f"{u} {v}\n" for u, v in EDGES)


def test_a_snapshot_in_a_bucket_becomes_one_that_every_command_opens(bucket, tmp_path, start):
    nucleid("decompose", "-", "--out", bucket, "--maintain", "core", stdin=TEXT)
    choices = ["--maintain", "truss", "--forest-memory", "9000", *flags("local[2]", SMALL_CONF)]
    shown = nucleid("decompose", bucket, "--out", tmp_path, *choices)
    assert "a, b, c, d, e" in shown.stdout
    assert "truss, round 1" in shown.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"lock", "snapshots"}
    manifest = open_snapshot(tmp_path).manifest
    assert "dummy" not in shown.stderr + repr(manifest)
    assert manifest.analyses["forests"] == [{"r": 2, "s": 3, "complete_from": 2, "first_id": 0}]
    trusses = {(row["u"], row["v"]): row["truss"] for row in export(tmp_path, "edges")}
    assert trusses == oracle.truss(EDGES)
    assert nucleid("verify", tmp_path).stdout.startswith("ok")
    replica = start("serve", tmp_path).ready()
    assert replica.get("/v1/nuclei").json()["total"] == 1
    assert replica.get("/explorer/overview").status_code == 200
    assert replica.get("/v1/edges/witness", u="a", v="x").json()["vertices"] == ["a", "b", "x"]


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--engine", "spark", "--analyses", "levels"], "--analyses need the whole graph"),
        (["--engine", "spark", "--pair", "1,3"], "has no --pair 1,3"),
        (["--engine", "spark", "--format", "jsonl"], "looks like the wrong format"),
        (["--engine", "spark", "--max-memory", "1GB"], "cannot limit Spark"),
        (["--engine", "spark", "--report", "graph.html"], "use `nucleid serve`"),
        (["--master", "local"], "add --engine spark"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, arguments, cure):
    assert cure in refusal("decompose", "-", "--out", tmp_path, *arguments, stdin=TEXT)


def test_missing_java_is_named(tmp_path):
    arguments = ["decompose", "-", "--out", tmp_path, "--engine", "spark"]
    assert "install Java" in refusal(*arguments, env={"JAVA_HOME": str(tmp_path)})


def test_missing_pyspark_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark", None)
    with pytest.raises(UserError, match=r"pip install '\.\[spark\]'"):
        require_spark()
