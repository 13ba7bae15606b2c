"""A server while snapshots come and go."""

import shutil
from datetime import UTC, datetime, timedelta

from nucleid.connectors.snapshots import Facts, SnapshotStore, schema
from nucleid.daemon.api.replica import Replica
from tests.connectors.snapshots import sample
from tests.daemon.api.waiting import status_when


def test_it_waits_for_a_first_snapshot_then_follows(store, serve):
    client = serve(store)
    assert client.get("/healthz").status_code == 200
    assert client.get("/readyz").status_code == client.get("/v1/vertices?id=a").status_code == 503
    assert "none has been published" in client.get("/v1/nuclei").json()["detail"]

    store.publish(sample.tables(), sample.FACTS)
    status = status_when(client, lambda status: status["snapshot"] == 1)
    expected = {
        "role": "replica",
        "vertices": 7,
        "edges": 12,
        "events": 13,
        "rejected": 1,
        "lag": 0,
    }
    assert status.items() >= expected.items()
    assert client.get("/readyz").status_code == 200

    store.publish(sample.core_only(), Facts(maintain=("core",)))
    status_when(client, lambda status: status["snapshot"] == 2)
    assert client.get("/v1/edges?u=a&v=b").json()["truss"] is None
    assert "--maintain" in client.get("/v1/triangles?u=a&v=b&w=c").json()["detail"]


def test_a_damaged_snapshot_does_not_take_over(store, tmp_path):
    replica = Replica(store)
    store.publish(sample.tables(), sample.FACTS)
    replica.refresh()
    store.publish(sample.core_only(), Facts(counts={"events": 20}))
    (tmp_path / "snapshots/latest/edges.parquet").write_bytes(b"torn")
    replica.refresh()
    assert "edges.parquet" in replica.status()["trouble"]
    assert (replica.status()["lag"], replica.readiness()) == (7, [])
    assert replica.look_up(vertices=["c"]).vertices == [("c", 5, 3)]

    store.publish(sample.core_only(), Facts())
    replica.refresh()
    assert (replica.status()["snapshot"], replica.status()["trouble"]) == (3, None)


def test_it_is_unhealthy_once_it_stops_following(store):
    with Replica(store) as replica:
        assert replica.health() == []
    assert "not followed" in replica.health()[0]


def test_paging_stays_on_its_snapshot(store, serve):
    store.publish(sample.tables(), sample.FACTS)
    client = serve(store)
    following = client.get("/v1/k-core/vertices?k=1&limit=4&at=2999-01-01").json()["next"]
    store.publish(sample.core_only(), Facts())
    status_when(client, lambda status: status["snapshot"] == 2)
    assert [each["id"] for each in client.get(following).json()["items"]] == ["e", "f", sample.ODD]
    assert client.get("/v1/k-core/vertices?k=1").json()["total"] == 2

    store.prune(keep=1, grace=timedelta(0))
    assert "pruned" in client.get(following).json()["detail"]


def test_older_snapshots_by_id_and_by_watermark(store, serve):
    for day in (1, 2, 3):
        store.publish(sample.core_only(), Facts(watermark=datetime(2020, 1, day, tzinfo=UTC)))
    client = serve(store)
    for query in ("snapshot=2", "at=2020-01-02T12:00:00Z&clock=watermark"):
        assert client.get(f"/v1/k-core/edges?k=1&{query}").json()["snapshot"] == 2
    assert client.get("/v1/snapshots/2").json()["watermark"] == "2020-01-02T00:00:00Z"

    first = client.get("/v1/snapshots?limit=2").json()
    store.publish(sample.core_only(), Facts())
    second = client.get(first["next"]).json()
    assert [each["id"] for each in first["items"] + second["items"]] == [3, 2, 1]


def test_paging_through_overlaps(store, serve):
    forest = {
        "nuclei": sample.table(schema.NUCLEI, [(n, 3, 4, 1, None, 1, 0, 0, n) for n in range(3)]),
        "members": sample.table(schema.MEMBERS, [(n, "a") for n in range(3)]),
    }
    store.publish(sample.core_only() | forest, Facts())
    client = serve(store)
    first = client.get("/v1/overlaps?limit=2").json()
    second = client.get(first["next"]).json()
    assert [(o["a"], o["b"]) for o in first["items"] + second["items"]] == [(0, 1), (0, 2), (1, 2)]
    assert second["next"] is None


def test_a_forest_that_was_built_may_be_empty(store, serve):
    store.publish(sample.core_only() | {"nuclei": [], "members": []}, sample.FACTS)
    assert serve(store).get("/v1/nuclei?pair=3,4").json()["total"] == 0


def test_it_notices_that_its_store_has_gone_and_serves_on(store, serve, tmp_path):
    store.publish(sample.tables(), sample.FACTS)
    client = serve(SnapshotStore(tmp_path))
    shutil.rmtree(tmp_path / "snapshots")
    assert "have gone" in status_when(client, lambda status: status["trouble"])["trouble"]
    assert "nucleid_replica_failures_total 0.0" not in client.get("/metrics").text
    assert client.get("/v1/vertices?id=a").json()["core"] == 3
    assert client.get("/v1/nuclei").json()["total"] == 5

    store.publish(sample.core_only(), Facts())
    assert status_when(client, lambda status: not status["trouble"])["vertices"] == 2


def test_a_store_made_anew_between_two_looks_replaces_the_old(store, tmp_path):
    replica = Replica(SnapshotStore(tmp_path))
    store.publish(sample.tables(), sample.FACTS)
    replica.refresh()
    shutil.rmtree(tmp_path / "snapshots")
    published = store.publish(sample.core_only(), Facts())
    replica.refresh()
    assert replica.snapshots.manifests() == [published.manifest]
    assert replica.snapshots.get(1).vertex("a").core == 1
