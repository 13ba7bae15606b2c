import hashlib
from itertools import combinations

import pytest

from nucleid.connectors.checkpoints.file_format import (
    Checkpoint,
    DamagedError,
    read_checkpoint,
)
from nucleid.connectors.checkpoints.progress import Progress
from nucleid.connectors.checkpoints.store import CheckpointStore
from nucleid.connectors.errors import UserError
from nucleid.core.base.events import ADD, REMOVE_VERTEX, Events
from nucleid.core.stream.tracker import Tracker, TrackerState
from nucleid.core.stream.window import WindowState
from tests.core.order.certificate import check_certificate

NAMES = ["gone", "a", 'quote"', "名", "nul\0", "line\n"]


def checkpoint_of(records):
    tracker, events = Tracker((1, 2, 3), TrackerState(WindowState(100))), Events()
    for time, (u, v) in enumerate(combinations(NAMES, 2)):
        events.append(ADD, u, v, time)
    events.append(REMOVE_VERTEX, "gone", "gone")
    tracker.apply(events)
    progress = Progress({"offsets": {"0": 2**40}}, skip=0, records=records, rejected=1)
    return Checkpoint("kafka:edges", {"window": "7d"}, progress, tracker.copy().state())


def files(folder):
    return sorted((folder / "checkpoints").iterdir())


def test_a_restart_loads_the_order_and_peels_nothing(tmp_path, monkeypatch):
    CheckpointStore(tmp_path).save(saved := checkpoint_of(5))
    loaded = CheckpointStore(tmp_path).load()
    assert (loaded.source, loaded.meaning, loaded.progress) == (
        saved.source,
        saved.meaning,
        saved.progress,
    )
    monkeypatch.delattr("nucleid.core.order.maintainer.peel")
    tracker = Tracker((1, 2, 3), loaded.state)
    assert sorted(tracker.names) == sorted(NAMES[1:])
    assert (tracker.boundary.events, tracker.boundary.watermark) == (16, 14)
    for r in (1, 2, 3):
        check_certificate(tracker.maintainer, list(combinations(tracker.names.values(), 2)), r)


def test_every_flipped_byte_and_every_cut_is_noticed(tmp_path):
    CheckpointStore(tmp_path).save(checkpoint_of(5))
    content = files(tmp_path)[0].read_bytes()
    for place in range(len(content)):
        flipped = content[:place] + bytes([content[place] ^ 2]) + content[place + 1 :]
        for damaged in (flipped, content[:place]):
            with pytest.raises(DamagedError):
                read_checkpoint(damaged, "here")


def test_a_newer_format_is_refused_and_not_passed_over(tmp_path):
    store = CheckpointStore(tmp_path)
    for records in (1, 2):
        store.save(checkpoint_of(records))
    newest = files(tmp_path)[-1]
    body = newest.read_bytes()[:-32].replace(b'"format":3', b'"format":9')
    newest.write_bytes(body + hashlib.sha256(body).digest())
    with pytest.raises(UserError, match=r"format 9.*upgrade"):
        CheckpointStore(tmp_path).load()


def test_two_are_kept_but_never_an_empty_one_to_fall_back_on(tmp_path):
    store, kept = CheckpointStore(tmp_path), []
    for records in range(4):
        store.save(checkpoint_of(records))
        kept.append([int(path.stem) for path in files(tmp_path)])
    assert kept == [[1], [2], [2, 3], [3, 4]]
