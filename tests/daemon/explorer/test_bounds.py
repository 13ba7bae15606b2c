"""What is left out of a large snapshot, and how a report says so."""

import pytest
from playwright.sync_api import expect

from nucleid.connectors.errors import UserError
from nucleid.connectors.snapshots import open_snapshot
from nucleid.daemon.explorer import indexes, report, subgraphs
from nucleid.daemon.explorer.overview import overview
from tests.daemon.explorer.driving import shown
from tests.daemon.explorer.sample import BIG, SMALL
from tests.process import nucleid, refusal


@pytest.fixture
def snapshot(decomposed):
    return open_snapshot(decomposed)


def test_a_cut_forest_keeps_its_trees_whole_and_their_members(snapshot, monkeypatch):
    monkeypatch.setattr(indexes, "MAX_NUCLEI", 1)
    core, _, nucleus = overview(snapshot)["forests"]
    assert [(each["parent"], each["size"]) for each in core["nuclei"]] == [(None, 14)]
    assert [each["size"] for each in nucleus["nuclei"]] == [len(BIG)]
    assert sum(core["histogram"]) == core["total"] == 3
    listings = indexes.shown_members(snapshot).to_pylist()
    assert len([row for row in listings if row["nucleus"] == core["nuclei"][0]["id"]]) == 14


def test_a_sample_holds_the_vertex_that_was_asked_for(snapshot, monkeypatch):
    monkeypatch.setattr(subgraphs, "MAX_DRAWN", 2)
    found = subgraphs.selection(snapshot, subgraphs.neighbourhood(snapshot, "hal"), keep="hal")
    assert sorted(found["members"]) == sorted(["gus", *SMALL])
    assert [vertex["id"] for vertex in found["vertices"]] == ["gus", "hal"]
    assert (found["u"], found["v"]) == ([0], [1])


def test_a_report_says_what_it_leaves_out(snapshot, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MAX_EDGES", 21)
    report.write_report(snapshot, tmp_path / "part.html", "</title><b>")
    page = visit((tmp_path / "part.html").as_uri())
    expect(page.locator("#bounds")).to_contain_text("7 vertices of highest core and the 21 edges")
    expect(page.locator("#title")).to_have_text("</title><b>")
    page.locator("#groups button").last.click()
    expect(page.locator("#selection")).to_contain_text("These vertices are not in this report")


def test_the_report_of_an_empty_graph(visit, tmp_path, compiled):
    path = tmp_path / "new" / "empty.html"
    nucleid("decompose", "-", "--out", tmp_path, "--report", path, stdin="+ a b\n- a b\n")
    page = visit(path.as_uri())
    assert shown(page, "Selection") == []
    expect(page.locator("#forest")).to_contain_text("There are no (1,2) nuclei")
    expect(page.locator("#cohesion")).to_contain_text("The graph is empty")


def test_a_report_that_cannot_be_written_is_explained(snapshot, tmp_path):
    assert ".html" in refusal("decompose", "-", "--out", tmp_path, "--report", "edges.txt")
    with pytest.raises(UserError, match="give --report a writable file"):
        report.write_report(snapshot, tmp_path, "a folder")
