"""Which columns hold the ids, and how those are spelled."""

import random
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.connectors.reader.files.trying import (
    NUMBERED,
    PAIRS,
    RING,
    batch_at,
    edges,
    graph_of,
    table,
)

rng = random.Random(5)
DENSE = [tuple(rng.sample(range(40), 2)) for _ in range(300)]
SPARSE = [(rng.randrange(10**6), rng.randrange(10**6)) for _ in range(100)]
WORDS = [
    (f"{'abcdefgh'[u % 8]}{'xyzvw'[u // 8]}", f"{'abcdefgh'[v % 8]}{'xyzvw'[v // 8]}")
    for u, v in DENSE
]


def labelled(pairs):
    return [(f"{u}\t{rng.choice(['owns', 'likes'])}", v) for u, v in pairs]


@pytest.mark.parametrize(
    ("head", "row", "pairs"),
    [
        ("hash,from_account,to_account", "h{n},{u},{v}", PAIRS),
        ("call_no;caller;callee;seconds", "{n};{u};{v};4{n}", NUMBERED),
        ("carrier,origin,destination", "ZZ,{u},{v}", PAIRS),
        (
            "trip,start_station_id,start_lat,end_station_id,end_lat",
            "t{n},{u},1.5,{v},2.5",
            NUMBERED,
        ),
        ("subject\tpredicate\tobject", "{u}\tis near\t{v}", PAIRS),
        (":START_ID(Person),weight:float,:END_ID(Person)", "{u},0.{n},{v}", PAIRS),
        ("home_team,home_goals,away_team,away_goals", "{u},{n},{v},2", PAIRS),
        ('"X1" "X2"', '"{n}" "{u}" "{v}"', PAIRS),
        ('"from" "to"', '"{n}0" {u} {v}', NUMBERED),
        ("   source  target", "{n}  {u}  {v}", NUMBERED),
        ("0,1,2", "{u},{v},0.{n}", NUMBERED),
        (",0,1", "{n},{u},{v}", NUMBERED),
        ("_c0,_c1", "{u},{v}", PAIRS),
        ("column_0,column_1", "{u},{v}", PAIRS),
        ("season,team,opponent", "2024,{u},{v}", DENSE),
        (",Unnamed: 0,coach,pupil", "{n},{n},{u},{v}", PAIRS),
        ("worker,boss", "{u},{v}.0", DENSE),
        ("Report\nMade by,Sales\n\nWer,Wen,Stunden", "{u},{v},{n}", PAIRS),
        ("Beleg,Wer,Wem,Betrag", "{n},{u},{v},1.5", WORDS),
        ("", '{{"src": "{u}", "dst": "{v}"}}', PAIRS),
        ("", '{{"id": {n}, "from": {{"id": {u}}}, "to": {{"id": {v}}}}}', NUMBERED),
        ("", '{{"ref": "r{n}", "lender": "{u}", "borrower": "{v}"}}', PAIRS),
        ("", '"{{\\"from\\": \\"{u}\\", \\"to\\": \\"{v}\\"}}"', PAIRS),
    ],
)
def test_names_and_values_together_find_the_ends(way, head, row, pairs, caplog):
    assert way.graph(table(head, row, pairs)) == edges(pairs)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("content", "pairs"),
    [
        (table("", "160000000{n}\t{u}\t{v}", NUMBERED), NUMBERED),
        (table("", "{n}0 {u} {v}", NUMBERED), NUMBERED),
        (table("", "{n},{u},{v}", DENSE), DENSE),
        (table("", "{n}0,{u},{v}", DENSE), DENSE),
        (table("", "{n},{u},{v}", SPARSE), SPARSE),
        (table("", "{u}\t{v}", labelled(WORDS)), WORDS),
        (table("", "{u}\t{v}", labelled(SPARSE)), SPARSE),
        (table("invoice_no,wer,wem", "{n},{u},{v}", SPARSE), SPARSE),
        (table("person,friend,from,to", "{u},{v},2020-01-0{n},2021-01-0{n}"), PAIRS),
        (table("34 5", "{u} {v}", NUMBERED), NUMBERED),
        (table("40 300", "{u} {v} 7", DENSE), DENSE),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_doubtful_table_is_refused_with_flags_that_read_it(way, content, pairs):
    first, *_, last = way.offers(content)
    assert way.graph(content, first) == edges(pairs)
    assert way.graph(content, last) != edges(pairs)


def weighted(pairs, most):
    return "".join(f"{u} {v} {rng.randint(1, most)}\n" for u, v in pairs)


@pytest.mark.parametrize(
    "content",
    [
        weighted(sorted(DENSE), 5),
        weighted(DENSE, 40),
        weighted(SPARSE, 9),
        weighted([(0, n) for n in range(1, 99)], 99),
        weighted([(n, n + 1) for n in range(99)], 99),
        weighted([(n, n // 2) for n in range(2, 99)], 5),
        weighted([(n // 30, rng.randrange(1000)) for n in range(300)], 5),
        weighted([(1_500_000_000 + n, 1_400_000_000 + n % 7) for n in range(50)], 5),
        table("", "{u} {v} {n}", DENSE),
        "1.1 1.10\n1.10 2.0\n2.0 2\n",
        "NA ZA\nZA BW\nBW NA\n",
        "ana NA\nbo ZA\ncy NA\n",
        "NULL NaN\nNaN x\nNULL x\n",
        "add delete\ndelete copy\ncopy add\n",
        "3 2\n1 2\n1 3\n",
        "0 1\n2 3\n4 5\n",
        "12e05 7\n7 8\n",
    ],
    ids=lambda content: content[:20],
)
def test_a_plain_list_is_read_as_it_stands(way, content, caplog):
    assert way.graph(content) == edges(line.split()[:2] for line in content.splitlines())
    assert not caplog.messages


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("user_id,item_id,rating", "{u},{v},3"),
        ("person,friend,from_city,to_city", "{u},{v},c{n},d{n}"),
        ("source,target,via", "{u},{v},{u}"),
    ],
)
def test_other_pairs_do_not_displace_good_ends(file, head, row, caplog):
    assert file.graph(table(head, row, DENSE)) == edges(DENSE)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("content", "wanted", "rejects"),
    [
        (table("from;to", "{u},0;{v}", NUMBERED), NUMBERED, 0),
        (table("from,to", "{u}.0,{v}", NUMBERED) + ",35\n", NUMBERED, 1),
        (table("from,to", "{u}.0,{v}.0", NUMBERED) + "35.0,\n", NUMBERED, 1),
        (table("", "{u}.00e+00 {v}.00e+00", NUMBERED), NUMBERED, 0),
        (table("", '{{"from": {u}, "to": {v}.0}}', NUMBERED), NUMBERED, 0),
        ("7 8\n" * 2100 + "8 2e+05\n200000 7\n", [(7, 8), (8, 200000), (7, 200000)], 0),
        ("u,v\n7,8\n8,1.23457E+12\n", [(7, 8)], 1),
        ("7\t8\n" * 2100 + "8\tNULL\n", [(7, 8)], 1),
        (table("", "{u}\t{v}") + "\\N\tkim\n", PAIRS, 1),
        (table("u,v", "{u},{v}") + "kim,#N/A\n", PAIRS, 1),
        (
            table('"from","to","w"', '"{u}","{v}",NA') + 'NA,"kim",1\n"NA","lou",1\n',
            [*PAIRS, ("NA", "lou")],
            1,
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_one_number_is_one_id_and_a_gap_is_none(way, content, wanted, rejects):
    assert way.graph(content, rejects=rejects) == edges(wanted)


def test_an_id_that_may_be_two_things_is_asked_about(way):
    mixed, gaps = "5 6\n5.0 7\n", table("u,v", "{u},{v}") + "kim,NA\n"
    assert [way.graph(mixed, flags) for flags in way.offers(mixed)] == [
        {"5-6", "5-7"},
        {"5-6", "5.0-7"},
    ]
    missing, named = way.offers(gaps)
    assert (way.graph(gaps, missing, rejects=1), way.graph(gaps, named)) == (
        RING,
        RING | {"NA-kim"},
    )


def test_a_late_word_for_a_gap_gets_a_warning(file, caplog):
    assert file.graph("a b\n" * 2100 + "a None\n") == {"a-b", "None-a"}
    assert "--missing 'None'" in caplog.text


KEYS = [uuid.UUID(int=n << 100) for n in (1, 2)]


@pytest.mark.parametrize(
    ("us", "vs", "wanted"),
    [
        (pa.array([4.0, None, 4.5], pa.float32()), [5, 6, 7], {"4-5"}),
        ([4.0, 2.0**60], [5.0, 6.0], {"4-5"}),
        ([Decimal("4.000")], [5], {"4-5"}),
        (*(pa.array([key.bytes], pa.binary(16)) for key in KEYS), edges([KEYS])),
        (*(pa.array([key.bytes], pa.uuid()) for key in KEYS), edges([KEYS])),
    ],
)
def test_typed_ids(tmp_path, us, vs, wanted):
    pq.write_table(pa.table({"src": us, "dst": vs}), tmp_path / "t")
    batch = batch_at(tmp_path / "t")
    assert (graph_of(batch.events), len(batch.rejects)) == (wanted, len(us) - 1)


@pytest.mark.parametrize(
    "cell",
    [
        "\"['{u}', '{v}']\"",
        "['{u}' '{v}']",
        '"[""{u}"",""{v}""]"',
        '"[{u}, {v}]"',
        '"{{{u},{v}}}"',
        '"c(""{u}"", ""{v}"")"',
        "{u}; {v}",
        '"{u}, {v}"',
    ],
)
def test_a_cell_may_list_entities(way, cell):
    assert way.graph(table("n,people", "{n}," + cell), "--field entities=people") == RING


def test_a_list_that_was_cut_short_is_rejected(file):
    content = "n,people\n1,['a' 'b' ... 'z']\n2,['a' 'b']\n"
    assert file.graph(content, "--field entities=people", rejects=1) == {"a-b"}


def test_hashtags_are_ids_where_the_file_shows_it(way, caplog):
    assert way.graph("# by kim\n#go kim\nlou #go\n") == {"#go-kim", "#go-lou"}
    assert not caplog.messages
    only = "#go kim\n#up lou\n"
    assert [way.graph(only, flag) for flag in way.offers(only)] == [{"#go-kim", "#up-lou"}, set()]
    assert way.graph("kim lou\n#kim max\n") == {"kim-lou"}
    assert "--hashtags" in caplog.text


def test_names_with_spaces_are_not_cut_in_two(way):
    assert way.offers("San Jose Reno {'w': 1}\nReno San Jose {'w': 2}\n") == ["--columns u,v"]
    assert way.offers("San Jose Reno\nReno San Jose\nOjai Los Gatos Reno\n") == ["--columns u,v"]
    assert way.graph("a b {}\n" * 2100 + "San Jose a {}\n", rejects=1) == {"a-b"}


def test_a_stacked_matrix_gets_a_warning(file, caplog):
    rows = (f"{u},{v},{int(u < v)}\n" for u in "abcd" for v in "abcd")
    assert len(file.batch("from,to,value\n" + "".join(rows)).events) == 16
    assert "rows with 0 in the column 'value'" in caplog.text


@pytest.mark.parametrize("bad", ["x" * 1025 + ",b", ",b", "a,"])
def test_a_long_or_an_empty_id_is_rejected_from_a_clean_block(file, bad):
    assert file.graph("u,v\n" + "a,b\n" * 200 + f"{bad}\n" + "a,b\n" * 200, rejects=1) == {"a-b"}
