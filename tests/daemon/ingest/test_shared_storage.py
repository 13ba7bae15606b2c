"""One process publishes to a bucket, and another serves from it."""

from itertools import combinations

import pytest

from tests.process import assert_exact, run_to_end

pytestmark = pytest.mark.long


def test_a_replica_serves_what_a_daemon_publishes_to_a_bucket(bucket, data, file_of, start):
    edges = list(combinations("abcde", 2))

    def publish(edges):
        text = "".join(f"{u} {v}\n" for u, v in edges)
        return run_to_end(file_of(text), data, "--snapshot-url", bucket).stderr

    log = publish(edges[:4])
    replica = start("serve", bucket).ready()
    assert replica.get("/v1/vertices", id="a").json()["core"] == 1
    log += publish(edges)
    replica.wait_for(edges=10)
    assert replica.get("/v1/edges", u="a", v="b").json()["truss"] == 5
    assert_exact(bucket, edges)
    assert not (data / "snapshots").exists()
    replica.stop()
    assert "dummy" not in log + replica.log
