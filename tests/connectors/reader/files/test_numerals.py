"""Ids that are whole numbers stay numbers on their way in, and mean just what their text means."""

import json
import random

import numpy as np
import pytest

from nucleid.connectors.reader.rows.whole_numbers import number_columns
from nucleid.core.base.events import ADD, Events
from nucleid.core.base.names import Names
from nucleid.core.base.numerals import Numerals, numbers_in
from tests.connectors.reader.files.reading import read

ODD = ["007", "00", "-1", "+1", "1e3", "٣", "x", str(2**63), str(2**64 + 5), "9" * 25]


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";"])
def test_a_grid_of_numbers_is_read_as_it_is_spelled(tmp_path, delimiter):
    rng = random.Random(delimiter)
    pool = ["0", str(2**63 - 1), *(str(rng.randrange(10**digits)) for digits in range(1, 19))]
    for odd in [None, *ODD]:
        rows = [[*rng.sample(pool, 2), str(1_600_000_000 + row)] for row in range(40)]
        if odd:
            rows[rng.randrange(40)][rng.randrange(2)] = odd
        content = "".join(delimiter.join(row) + "\n" for row in rows)
        events = read(tmp_path, content, columns=("u", "v", "ts"), header=False, ids="text").events
        assert [*zip(events.us, events.vs, strict=True)] == [(u, v) for u, v, _ in rows]
        assert events.times == [int(time) * 1_000_000 for *_, time in rows]
        assert (numbers_in(events.us) is None) == bool(odd)


@pytest.mark.parametrize("odd", [None, "1 2", *ODD])
def test_numbers_beside_other_columns_stay_numbers_too(tmp_path, odd):
    us = [*map(str, range(1, 200)), odd or "200"]
    content = "".join(f"{u},0,-0.5\n" for u in us)
    events = read(tmp_path, content, columns=("u", "v"), header=False, ids="text").events
    assert (list(events.us), numbers_in(events.us) is None) == (us, bool(odd))


def test_a_short_last_block_leaves_the_batch_as_numbers(tmp_path):
    events = read(tmp_path, "".join(f"{n} x{n + 1}\n" for n in range(2048 + 20))).events
    assert numbers_in(events.us).tolist() == [*range(2048 + 20)]


def test_numbers_keep_to_the_limits_of_ids(tmp_path):
    content = "".join(f"{n} {n + 1}\n" for n in range(990, 1010))
    assert len(read(tmp_path, content, max_id_bytes=3).rejects) == 11
    assert len(read(tmp_path, content, missing=("1000",)).rejects) == 2


def test_json_integers_stay_numbers_unless_one_is_out_of_range(tmp_path):
    for last, are_numbers in ((7, True), (-7, False), (2**63, False), (2**70, False)):
        ends = [*range(1, 300), last]
        events = read(tmp_path, "".join(json.dumps({"u": n, "v": 0}) + "\n" for n in ends)).events
        assert (numbers_in(events.us) is not None) == are_numbers
        assert list(events.us) == [str(n) for n in ends]


def test_events_join_and_cut_numerals_like_text():
    first = Events([ADD] * 2, Numerals(np.array([1, 2])), Numerals(np.array([3, 4])), [0, 0])
    events = Events()
    events.extend(first)
    events.extend(first[1:])
    assert numbers_in(events.us).tolist() == [1, 2, 2]
    events.append(ADD, "a", "b")
    events.extend(first)
    events.drop_from(5)
    assert (events.us, events.vs) == (list("122a1"), list("344b3"))
    assert (first.us, first.vs) == (["1", "2"], ["3", "4"])


def test_a_number_and_its_text_have_one_id_while_names_come_and_go():
    rng, names = random.Random(1), Names()
    for _ in range(300):
        numbers = [rng.choice([0, 70_000, 10**15]) + rng.randrange(12) for _ in range(8)]
        texts = [str(number) for number in numbers]
        ids = names.intern(Numerals(np.array(numbers)) if rng.random() < 0.7 else texts)
        assert [names.texts[id] for id in ids] == texts
        assert ids.tolist() == [names.get(text) for text in texts]
        names.release(rng.sample(range(len(names.texts)), 3))


@pytest.mark.parametrize("block", [b"1,2\n3,", b"1,\n3,4", b"1,2\n,4", b",2\n3,4", b",\n,"])
def test_an_empty_cell_is_no_number(block):
    assert number_columns(block, b",", 2) is None
