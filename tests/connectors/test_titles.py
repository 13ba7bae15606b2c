import json

import pytest

from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.connectors.titles import title_of
from nucleid.core.base.events import Events

REPORTS = [
    "Ferry strike closes the harbour at Ostend",
    "The harbour at Ostend is shut: ferry strike closes it",
    "Ferry strike closes Ostend, says my aunt",
    "Dockers' ferry strike closes the harbour",
]


def title(texts, authors=None):
    events, decoder = Events(), Decoder(DecodeOptions())
    for number, text in enumerate(texts):
        record = {
            "id": number,
            "text": text,
            "author": authors[number] if authors else f"u{number}",
        }
        decoder.decode(json.dumps(record).encode(), events)
    return title_of(events.posts, ["ferry", "strike"]).text


@pytest.mark.parametrize(
    "lie",
    [
        "Ferry strike harbour Ostend closes was a hoax",
        "Ferry strike closes the harbour at Ostend was a hoax",
        "No ferry strike closes the harbour at Ostend",
        "Ferry strike never closes the harbour at Ostend",
    ],
)
def test_one_account_cannot_name_a_story(lie):
    lies = [f"{lie}{'!' * n}" for n in range(9)]
    assert title([*lies, *REPORTS], ["liar"] * 9 + [*"abcd"]) == REPORTS[0]
    assert title([lie, *REPORTS]) == REPORTS[0]


def test_copies_bear_nothing_out():
    assert (
        title(["RT @a: Ferry strike was a hoax", "Ferry strike was a hoax", *REPORTS]) == REPORTS[0]
    )


def test_denials_in_different_words_are_not_cut_down_to_the_rumour():
    denials = ("It is false that", "No evidence that", "Police deny", "Untrue to say", "Never was")
    assert title([f"{each} ferry strike closes harbour" for each in denials]) == "ferry, strike"


def test_a_cut_says_so_and_a_clause_needs_no_mark():
    assert title(REPORTS[2:]) == "Ferry strike closes…"
    assert (
        title(["Awful. Ferry strike closes harbour: ugh", REPORTS[3]])
        == "Ferry strike closes harbour"
    )


def test_key_terms_serve_where_nothing_is_borne_out():
    assert title(["Ferry strike ruins holiday", "Ferry strike angers hauliers"]) == "ferry, strike"


def test_a_report_is_preferred_to_a_prayer():
    prayers = [f"Praying for the families of Ostend tonight {n}" for n in range(10, 15)]
    reports = [f"{text} https://news.example/{n}" for n, text in enumerate(REPORTS)]
    assert title(prayers + reports) == REPORTS[0]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (
            [
                "L'incendie ravage l'entrepôt à Liège, dit-on",
                "à Liège l'incendie ravage l'entrepôt",
            ],
            "incendie ravage l'entrepôt",
        ),
        (
            ["東京で大きな地震が発生、電車停止", "速報、東京で大きな地震が発生、電車停止か"],
            "東京で大きな地震が発生",
        ),
    ],
)
def test_other_languages(texts, expected):
    assert expected in title(texts)


def test_a_long_one_is_cut():
    text = " ".join(f"word{n}" for n in range(60))
    assert 180 < len(found := title([text, f"so {text}"])) <= 200 and found.endswith("…")
