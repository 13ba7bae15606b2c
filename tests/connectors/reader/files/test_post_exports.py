"""Posts are told by what they hold, and read whole, in the shapes that exports have."""

import csv
import io
import json
import os
import shlex
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.core.base.events import ACT, SECOND
from tests.connectors.reader.files.reading import changes, written
from tests.connectors.reader.files.trying import batch_at
from tests.streams import json_lines

TEXTS = [f"The {thing} is shut until further notice" for thing in ("pass", "mine", "port") * 3]
TEXTS[1] = "Sorry, but the mine is shut until Monday"
START = 1_750_000_000
ISO = "2025-06-15T15:06:40Z"


def table(head, row, texts=TEXTS, **dialect):
    lines = [head] * bool(head) + [
        [cell.format(n=n, text=text, m=n % 2, k=n % 3) for cell in row]
        for n, text in enumerate(texts)
    ]
    csv.writer(out := io.StringIO(), lineterminator="\n", **dialect).writerows(lines)
    return out.getvalue()


def posts_of(way, content, flags="", rejects=0):
    batch = way.batch(content, flags)
    assert len(batch.rejects) == rejects
    return batch.events.posts


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("tweet_id,conversation_id,screen_name,date,tweet", f"{{n}},{{n}},u{{m}},{ISO},{{text}}"),
        (
            "user,user_description,Sent At,Inhalt",
            f"u{{m}},I write about all of the things,{ISO},{{text}}",
        ),
        (
            "Account,Page Name,Published,Whatever",
            "u{m},U {m},2025-06-15 12:06:40 BRT,{text}",
        ),
        ("from_user,to_user,created,message", f"u{{m}},,{START},{{text}}"),
        ("retrieved_on,by,posted,comment", f"{START + 99},u{{m}},{START},{{text}}"),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_column_of_sentences_is_the_text(way, head, row, delimiter):
    posts = posts_of(way, table(head.split(","), row.split(","), delimiter=delimiter))
    assert [(each.text, each.author, each.time) for each in posts] == [
        (text, f"u{n % 2}", START * SECOND) for n, text in enumerate(TEXTS)
    ]


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (table(None, ["k{m}", "{text}"]), ""),
        ("\n".join(TEXTS), ""),
        ("\n".join(TEXTS), "--columns text"),
        ("Export of June\n\n" + table(["n", "Remark"], ["{n}", "{text}"]), ""),
        (json_lines({"seen": 1, "a": {"b": {"words": text}}} for text in TEXTS), ""),
        (json.dumps({"count": 9, "results": [{"headline": text} for text in TEXTS]}), ""),
        (json_lines({"text": text, "score": float("nan")} for text in TEXTS), ""),
    ],
)
def test_posts_with_few_marks(way, content, flags):
    assert [post.text for post in posts_of(way, content, flags)] == TEXTS


def test_a_text_may_have_hundreds_of_lines(way):
    texts = ["\n\n".join([text] * 2) + "\n" * 150 + "x" for text in TEXTS]
    assert [
        post.text for post in posts_of(way, table(["n", "body"], ["{n}", "{text}"], texts))
    ] == texts


def test_a_row_that_a_stray_line_end_has_cut_is_rejected(way):
    content = table(["id", "ts", "text", "likes"], ["{n}", ISO, "{text}", "3"]).replace(
        "pass ", "pass\r", 1
    )
    assert len(posts_of(way, content, rejects=1)) == len(TEXTS)


def test_a_sheet_with_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Replies"], [], ["Who", "Reply"], *(["ida", text] for text in TEXTS)]:
        book.active.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert [post.text for post in batch_at(path).events.posts] == TEXTS


def test_edges_may_have_a_message_but_no_sentence_is_an_end(way, caplog):
    assert changes(way.batch(table(["from", "to", "body"], ["a{n}", "b", "{text}"])))[0] == "a0|b"
    assert "--field text=body for posts" in caplog.text
    pairs = table(["source", "target"], ["{text}", "Le col {n} est fermé pour de bon"])
    assert way.offers(pairs)[1:] == ["--field u=source --field v=target"]
    assert len(way.batch(pairs, "--field u=source --field v=target").events) == len(TEXTS)


def test_advice_can_be_pasted_into_a_shell(way, caplog):
    content = table(["from", "to", "It's the Message"], ["a{n}", "b", "{text}"])
    way.batch(content)
    flags = caplog.text.partition("; give ")[2].partition(" for posts")[0]
    assert shlex.split(flags) == ["--field", "text=It's the Message"]
    assert len(way.batch(content, flags).events.posts) == len(TEXTS)


def test_the_details_of_a_post(way):
    record = {"id": "p", "text": "RT @joe: See https://example.org/a, now", "l": "sv", "to": 7}
    record |= {"who": {"name": "ida"}, "links": ["https://example.org/b"]}
    flags = "--field author=who.name --field lang=l --field reply_to=to"
    [post] = posts_of(way, json_lines([record]), flags)
    assert (post.author, post.lang, post.repost_of, post.reply_to) == ("ida", "sv", "@joe", "7")
    assert post.links == ("https://example.org/a", "https://example.org/b")


def test_markup_is_no_text_unless_it_is_what_the_post_is_about(way):
    html = (
        '<p><a href="https://s.example/@joe">@<span>joe</span></a> '
        '<a href="https://e.org/1">Pass</a><br>shut &amp; dark</p>'
    )
    first, second = posts_of(way, json_lines([{"text": html}, {"text": "Use <b> if a < b"}]))
    assert (first.text, first.links) == ("@joe Pass\nshut & dark", ("https://e.org/1",))
    assert second.text == "Use <b> if a < b"


def test_ids_that_have_lost_digits_lose_no_post(way, caplog):
    posts = posts_of(way, table(["id", "text"], ["1.2345E+18", "{text}"]))
    assert not any(post.named for post in posts) and "8 of the first 9 posts" in caplog.text


@pytest.mark.parametrize(("cell", "items"), [("", []), ("[]", []), ("['x', 'y']", ["x", "y"])])
def test_the_items_of_a_share(way, cell, items):
    rows = table(["who", "bio", "ts", "urls"], ["u{n}", "One, two\nthree", str(START), cell])
    batch = way.batch(rows + f"v,,{START},z\n", "--field actor=who --field item=urls")
    assert (list(batch.events.vs), batch.rejects) == (items * len(TEXTS) + ["z"], [])
    assert set(batch.events.ops) == {ACT}


def test_entities_among_cells_of_several_lines_and_in_structs(file, tmp_path):
    content = table(["note", "authors"], ["a\nb", "x|y"])
    assert changes(file.batch(content, "--field entities=authors")) == ["x|y"] * len(TEXTS)
    pq.write_table(pa.table({"tags": [[{"text": "x"}, {"text": "y"}]]}), tmp_path / "t")
    assert changes(batch_at(tmp_path / "t", "--field entities=tags.text")) == ["x|y"]


def test_a_post_of_entities_may_come_among_actions(tmp_path):
    records = [{"entities": ["a", "b"], "ts": 1}, {"actor": "a", "item": "x", "ts": 2}]
    source = FileSource(written(tmp_path, json_lines(records)), DecodeOptions(acts=True))
    source.open(None)
    assert changes_of(source) == [("a", "b"), ("a", "x")]


def changes_of(source):
    events = source.read(100).events
    source.close()
    return list(zip(events.us, events.vs, strict=True))


def test_a_dump_with_a_long_window(file):
    settings = zstandard.ZstdCompressionParameters(window_log=31)
    packer = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    assert changes(file.batch(packer.compress(b"a b\n") + packer.flush())) == ["a|b"]


def test_one_line_says_that_weights_are_not_used(tmp_path):
    for content in ("source,target,weight\na,b,2\n", '{"u": 1, "v": 2, "weight": 3}\n'):
        source = FileSource(written(tmp_path, content), DecodeOptions())
        source.open(None)
        assert "weights are not used" in source.describe()
        source.close()


@pytest.mark.parametrize(
    "names", [["licensed.csv", "b.csv"], ["advertisers.csv", "linkedin.csv"], ["a", "\udcff"]]
)
def test_no_part_is_dropped_for_its_name(tmp_path, names, caplog):
    for name in (*names, "README.md"):
        written(tmp_path, "1,2\n", name)
    batch = batch_at(tmp_path)
    assert changes(batch) == ["1|2"] * 2 and "README.md" in caplog.text
    json.dumps(batch.position, ensure_ascii=False).encode()


def test_links_make_no_part_count_twice(tmp_path):
    (tmp_path / "monday").mkdir()
    written(tmp_path / "monday", "1,2\n", "a.csv")
    for name, target in (
        ("latest", "monday"),
        ("here", "."),
        ("again", "."),
        ("b.csv", "monday/a.csv"),
    ):
        os.symlink(target, tmp_path / name)  # noqa: PTH211
    batch = batch_at(tmp_path)
    assert (changes(batch), batch.position["part"]) == (["1|2"], "monday/a.csv")


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_members_of_one_name_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("e.csv", "1,2\n"), archive.writestr("e.csv", "3,4\n")
    with pytest.raises(UserError, match="two files called"):
        batch_at(tmp_path / "a.zip")


@pytest.mark.parametrize("instead", ["", "xx yy\n" * 200_000])
def test_a_file_that_changes_under_the_reader_stops_it(tmp_path, instead):
    path = written(tmp_path, "".join(f"a{n} b\n" for n in range(100_000)))
    source = FileSource(path, DecodeOptions())
    source.open(None)
    path.write_text(instead)
    with pytest.raises(UserError, match="truncated or rewritten"):
        while batch := source.read(1000):
            assert set(batch.events.vs) == {"b"}
    source.close()


def swollen_sheet(path, far):
    book = openpyxl.Workbook()
    for row in range(1, 2000):
        (
            book.active.cell(row, 1, "a" if far else "z" * 30_000),
            book.active.cell(row, 16_384 if far else 2, "b"),
        )
    book.save(path)


@pytest.mark.parametrize("far", [False, True])
def test_a_small_workbook_that_swells_is_refused(tmp_path, far):
    swollen_sheet(tmp_path / "a.xlsx", far)
    with pytest.raises(UserError, match="stray cell" if far else "bomb"):
        batch_at(tmp_path / "a.xlsx")


def test_graphs_that_swell_are_refused(file):
    keys = "".join(f'<key id="k{n}" for="edge"><default>1</default></key>' for n in range(3000))
    with pytest.raises(UserError, match="defaults"):
        file.batch(f'<graphml>{keys}<graph><edge source="a" target="b"/></graph></graphml>')
    with pytest.raises(UserError, match="damaged GML"):
        file.batch(f'graph [\n node [ id 1 label "&#{"9" * 5000};" ] ]')


def test_a_signature_gives_no_terms_and_stays_in_the_text(way):
    texts = [
        f"{text}, says source{n}\n\nSubscribe to our newsletter" for n, text in enumerate(TEXTS)
    ]
    posts = posts_of(way, table(["n", "body"], ["{n}", "{text}"], texts))
    assert [post.text for post in posts] == texts
    assert not any("newsletter" in post.terms for post in posts)


def test_actors_whose_ids_have_lost_digits_get_a_warning(way, caplog):
    way.batch(table(["actor", "item"], ["1.23{n}5E+18", "e.org/a"]), "--field actor=actor")
    assert "9 ids, such as '1.2305E+18', have lost digits" in caplog.text


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("userId,movieId,title", ["{k}", "10{n}", "{text}"]),
        (None, ["Q{n}", "Q10{n}", "{text}"]),
        ("customer,bank", ["c{n}", "National Bank of the Republic of Z{m}"]),
    ],
)
def test_edges_with_a_note_or_a_long_name_stay_edges(way, head, row):
    batch = way.batch(table(head and head.split(","), row))
    assert len(batch.events) == len(TEXTS) and not batch.events.posts


def test_posts_that_might_be_edges_get_a_warning(way, caplog):
    assert posts_of(way, table(None, ["ida", "joe", "{text}"]))
    assert "for edges, give --columns u,v" in caplog.text


def test_a_post_about_a_tag_keeps_its_words(way):
    texts = ["Use <br> or if a<b then stop", "One<br>two if a<b then stop"]
    posts = posts_of(way, json_lines({"text": text} for text in texts))
    assert [post.text for post in posts] == [texts[0], "One\ntwo if a<b then stop"]
