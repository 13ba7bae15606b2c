import pytest

from nucleid.connectors.reader.text.terms import readable, terms_of


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("The FLOOD in Boston, the flood", "flood boston"),
        ("#Boston Boston's ＢＯＳＴＯＮ", "boston"),  # noqa: RUF001
        ("#PrayForBoston", "prayforboston pray boston"),
        ("Café cafe\u0301 STRAẞE İzmir", "cafe strasse izmir"),
        (
            "fe\u00adrry https://t.co/a1 www.example.org/b example.org/c @ana @bo.example.org",
            "ferry",
        ),
        ("Tom &amp; Jerry", "tom jerry"),
        ("A quake of 7.2 and a fire", "quake 7.2 fire"),
        ("RT @ana: bridge closed after an acci…", "bridge closed"),
        ("El puente de la ciudad se cayó", "puente ciudad cayo"),
        ("Le pont de la gare est fermé", "pont gare ferme"),
        ("Die Brücke war nicht sicher", "brucke sicher"),
        ("The war is over for the army", "war army"),
        ("Мост в городе закрыт", "мост городе закрыт"),
        ("भारत में भूकंप", "भारत भूकंप"),
        ("東京で地震が発生しました", "東京 地震 発生"),
        ("北京的地震", "北京 地震"),
        ("น้ำท่วมในกรุงเทพ", "น้ำ ท่วม กรุงเทพ"),
        ("#it", "it"),
        ("RT Nobody left without almonds, because of research", "left almonds research"),
        ("🙂 https://example.org", ""),
    ],
)
def test_the_terms_of_a_text(text, terms):
    assert terms_of(text)[0] == tuple(terms.split())


def test_retweets_and_copies_share_a_wording_and_other_posts_do_not():
    original = "Harbour bridge closed tonight as storm damages northern tower cables"
    copies = [
        original.upper() + " https://example.org/1",
        f"RT @ana: {original}",
        f"Awful news RT @bo: RT @ana: {original[:-4]}…",
    ]
    assert {terms_of(text)[1] for text in copies} == {terms_of(original)[1]}
    assert terms_of("Storm closes harbour bridge")[1] != terms_of(original)[1]


def test_a_title_is_one_line_without_links_or_retweet_marks():
    assert (
        readable("RT @ana: @bo Ferry\n&amp; bridge shut: https://t.co/x") == "Ferry & bridge shut"
    )
