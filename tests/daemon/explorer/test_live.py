"""What only a served page has: status, stories, the slider, a token, and things going wrong."""

import re

from playwright.sync_api import expect

from nucleid.connectors.snapshots import SnapshotStore, open_snapshot
from nucleid.connectors.snapshots.manifest import Facts
from tests.daemon.explorer.driving import shown, story_shown
from tests.daemon.explorer.sample import BIG, EDGES, SMALL


def test_stories_status_and_the_slider(visit, daemon):
    page = visit(daemon.url)
    story_shown(page, re.compile("ana"))
    assert sorted(page.locator("#posts .members button").all_text_contents()) == BIG
    expect(page.locator("#volume h3")).to_have_text("Sightings over time")
    expect(page.locator("#status")).to_have_text(re.compile(f"edges{len(EDGES)}.*second0lag"))
    page.locator(".entry", has_text="5 members").click()
    story_shown(page, re.compile("hal"))
    expect(page.locator(".history")).to_contain_text("born")
    page.get_by_role("button", name="Open in Graph").click()
    assert shown(page, "Story 1") == sorted(SMALL)
    page.get_by_role("button", name="Stories", exact=True).click()

    oldest_first = daemon.get("/v1/snapshots").json()["items"][::-1]
    place = [each["counts"]["vertices"] for each in oldest_first].index(len(SMALL))
    page.get_by_role("slider").fill(str(place))
    expect(page.locator(".entry")).to_have_count(1)
    expect(page.locator("#moment")).to_contain_text(f"Snapshot {oldest_first[place]['id']} ")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator(".entry")).to_have_count(2)


def test_a_narrow_dark_page_fits(visit, daemon):
    page = visit(f"{daemon.url}/#graph")
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 380, "height": 700})
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    expect(page.locator("#selection canvas")).to_have_css("width", "326px")
    expect(page.locator("html")).to_have_js_property("scrollWidth", 380)


def test_a_token_then_nothing_then_a_bare_snapshot_then_failures(visit, start, decomposed, data):
    data.mkdir()
    replica = start("serve", data, env={"NUCLEID_TOKEN": "sésame"})
    assert replica.get("/explorer/overview").status_code == 401
    page = visit(replica.url, may_fail=True)
    for token, says in [("wrong", "kept in this tab"), ("sésame", "refused")]:
        expect(page.get_by_role("dialog")).to_contain_text(says)
        page.get_by_label("API token").fill(token)
        page.keyboard.press("Enter")
    expect(page.locator("#waiting")).to_contain_text("No snapshot has been published yet")

    whole, store = open_snapshot(decomposed), SnapshotStore(data)
    store.publish({name: whole.table(name) for name in ("vertices", "edges")}, Facts())
    expect(page.locator("#forest")).to_contain_text("This snapshot has no forests")
    expect(page.locator("#cohesion")).to_contain_text("Add cohesion to --analyses")
    expect(page.locator("#profile")).to_contain_text("Add levels to --analyses")

    tables = {name: whole.table(name) for name in whole.manifest.tables}
    store.publish(tables, Facts(analyses=whole.manifest.analyses))
    assert shown(page, re.compile("Nucleus")) == BIG

    replica.stop()
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
    page.locator("#groups button").last.click()
    expect(page.locator("#selection .failed")).to_have_text("The server does not answer.")


def test_the_routes_of_the_page_are_not_promised(daemon):
    paths = daemon.get("/openapi.json").json()["paths"]
    assert not [path for path in paths if path == "/" or "explorer" in path]
    assert daemon.get("/explorer/vertex", id="nobody").status_code == 404
    assert daemon.get("/explorer/stretch", start=99, end=5).json()["size"] == 0
