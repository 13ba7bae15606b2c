import json

from nucleid.connectors.outputs.dead_letters import KEPT_BYTES, DeadLetters
from nucleid.connectors.source import Reject


def test_the_files_stay_bounded_and_keep_the_latest_whole(tmp_path):
    letters = DeadLetters(tmp_path, "stdin", 10_000, None)
    for start in range(0, 1000, 125):
        letters.add([Reject(f"line {n}", "why", b"x" * 50) for n in range(start, start + 125)])
    letters.flush()
    text = "".join((tmp_path / name).read_text() for name in ("rejected.1.jsonl", "rejected.jsonl"))
    positions = [json.loads(line)["position"] for line in text.splitlines()]
    assert 5_000 < len(text) <= 10_000
    assert positions == [f"line {n}" for n in range(1000 - len(positions), 1000)]


def test_a_long_record_is_cut_and_says_so(tmp_path):
    letters = DeadLetters(tmp_path, "stdin", 10**6, None)
    letters.add([Reject("line 1", "lone \ud800", b"x" * (KEPT_BYTES + 1))])
    entry = json.loads(letters.path.read_text())
    assert (len(entry["record"]), entry["truncated"]) == (KEPT_BYTES, True)
