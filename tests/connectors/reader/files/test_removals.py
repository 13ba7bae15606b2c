"""A removal is applied, or the run stops or warns. It is never an add in silence."""

import json

import pandas
import pytest

from nucleid.connectors.errors import UserError
from tests.connectors.reader.files.trying import batch_at, graph_of

LATE = 2500


def history(row, add, remove, repeats=1):
    """It leaves only the edge between b and c."""
    steps = [("a", "b", add)] * repeats + [("b", "c", add), ("a", "b", remove)]
    return "".join(row.format(u=u, v=v, op=op) + "\n" for u, v, op in steps)


FORMS = {
    "last column": ("from,to,change_type\n", "{u},{v},{op}"),
    "first column": ("event\tnode1\tnode2\n", "{op}\t{u}\t{v}"),
    "no header": ("", "{op} {u} {v}"),
    "our JSON": ("", '{{"u": "{u}", "v": "{v}", "action": "{op}"}}'),
    "their JSON": ("", '{{"src": "{u}", "dst": "{v}", "meta": {{"type": "{op}"}}}}'),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("add", "remove", "repeats"),
    [
        ("INSERT", "DELETE", 1),
        ("follow", "unfollow", 1),
        ("edge_added", "edge_removed", 1),
        ("created", "deleted", LATE),
    ],
)
def test_a_column_of_verbs_is_the_operation(way, form, add, remove, repeats):
    head, row = FORMS[form]
    assert way.graph(head + history(row, add, remove, repeats)) == {"b-c"}


@pytest.mark.parametrize(
    "content",
    [
        "u,v,was\n" + history("{u},{v},{op}", "insert", "delete"),
        "u,v,status\n" + history("{u},{v},{op}", "active", "removed"),
        "u,v,is_deleted\n" + history("{u},{v},{op}", "False", "True"),
        "u,v,action\n" + history("{u},{v},{op}", "I", "D"),
        history("{u} {v} {op}", "link", "unlink"),
        history('{{"u": "{u}", "v": "{v}", "deleted": {op}}}', "false", "true"),
    ],
)
def test_what_may_be_operations_is_asked_about(way, content):
    applying, ignoring = way.offers(content)
    assert way.graph(content, applying) == {"b-c"}
    assert way.graph(content, ignoring) == {"a-b", "b-c"}


@pytest.mark.parametrize("form", ["last column", "our JSON", "their JSON"])
@pytest.mark.parametrize("add", ["seen", ""])
def test_a_removal_after_the_sample_stops_the_run_at_its_line(way, form, add):
    head, row = FORMS[form]
    with pytest.raises(UserError, match=rf"line {LATE + 2 + bool(head)}.*--field op="):
        way.batch(head + history(row, add, "delete", LATE))


def test_a_late_removal_in_parquet_stops_the_run(tmp_path):
    kinds = ["seen"] * LATE + ["removed"]
    pandas.DataFrame({"u": "a", "v": "b", "kind": kinds}).to_parquet(tmp_path / "t")
    with pytest.raises(UserError, match=f"row {LATE + 1}"):
        batch_at(tmp_path / "t")
    flags = "--field op=kind --op seen=add"
    assert graph_of(batch_at(tmp_path / "t", flags).events) == set()


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("u,v,vote\n" + history("{u},{v},{op}", "keep", "delete", LATE), ""),
        (history("{u},{v},{op}", "add", "remove"), "--columns u,v"),
        (history('{{"u": "{u}", "v": "{v}", "note": "{op}"}}', "hi", "remove", LATE), ""),
    ],
    ids=["a vote", "skipped", "a note"],
)
def test_such_a_word_in_any_other_column_gets_one_warning(way, content, flags, caplog):
    assert way.graph(content + content.splitlines()[-1], flags) == {"a-b", "b-c"}
    [warning] = caplog.messages
    assert "is not read as the operation" in warning


def test_a_label_after_a_sample_of_adds_still_adds(file, caplog):
    assert file.graph("u,v,type\n" + "a,b,add\n" * LATE + "b,c,reply\n") == {"a-b", "b-c"}
    assert "'reply' is taken for an add" in caplog.text


def test_a_mistyped_field_is_noticed(way, caplog):
    content = history('{{"u": "{u}", "v": "{v}", "what": "{op}"}}', "add", "delete")
    assert way.offers(content, "--field op=waht")[0] == "--field op=what"
    assert way.graph(json.dumps({"u": 1, "v": 2, "at": 5}), "--field ts=when") == {"1-2"}
    assert "has the field 'when'" in caplog.text


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("a b\n", "--field op=kind"),
        ("u,v\na,b\n", "--op gone=remove"),
        ("u,v\na,b\n", "--time-format compact"),
        ('{"u": "a", "v": "b"}\n', "--columns v,u"),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n", "--delimiter ,"),
    ],
)
def test_a_flag_that_has_no_effect_gets_a_warning(way, content, flags, caplog):
    assert way.graph(content, flags) == {"a-b"}
    assert f"{flags.split()[0]} has no effect" in caplog.text


@pytest.mark.parametrize(
    ("name", "add", "remove"),
    [("cdc", "I", "D"), ("is_removed", "0", "1"), ("action", "follow", "unfollow")],
)
def test_the_flags_that_a_late_stop_offers_work(way, name, add, remove):
    content = f"u,v,{name}\n" + history("{u},{v},{op}", add, remove, LATE)
    assert way.graph(content, way.offers(content)[0]) == {"b-c"}


def test_parts_with_removals_that_overlap_in_time_get_a_warning(tmp_path, caplog):
    (tmp_path / "1.csv").write_text("op,u,v,ts\nadd,b,c,1\nremove,a,b,5\n")
    (tmp_path / "2.csv").write_text("op,u,v,ts\nadd,a,b,2\n")
    batch_at(tmp_path)
    assert "overlap in time" in caplog.text
