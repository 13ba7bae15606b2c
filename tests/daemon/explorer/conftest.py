import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.broker import PATIENCE
from tests.daemon.explorer import sample
from tests.process import Process, nucleid

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="package")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if found is None:
        pytest.skip("no browser: put chromium or google-chrome on the PATH")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page. An error in its console fails the test, but for those that it `may_fail`."""
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    complaints = []

    def open_page(url, may_fail=False):
        def note(message):
            if not (may_fail and message.text.startswith("Failed to load resource")):
                complaints.append(message.text)

        page = context.new_page()
        page.on("console", note)
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        return page

    yield open_page
    context.close()
    assert complaints == []


@pytest.fixture(scope="package")
def daemon(browser, tmp_path_factory, compiled):
    """A live daemon. An early snapshot has only the 5-clique, and the newest has everything."""
    folder = tmp_path_factory.mktemp("daemon")
    flags = "--data-dir", folder / "data", "--snapshot-every", "0.1s", "--story-min-lift", "0"
    process = Process(folder / "log", "run", "-", *flags)
    try:
        process.ready()
        for edges in (sample.FIRST, sample.EDGES):
            process.write(sample.lines(edges))
            process.wait(lambda edges=edges: published_edges(process) == len(edges))
        yield process
    finally:
        process.kill()


def published_edges(process):
    newest = process.get("/v1/snapshots").json()["items"][:1]
    return newest and newest[0]["counts"]["edges"]


@pytest.fixture(scope="package")
def decomposed(tmp_path_factory, compiled):
    """The folder of the sample's snapshot, with its report in it."""
    out = tmp_path_factory.mktemp("decomposed")
    flags = "--out", out, "--report", out / "report.html"
    nucleid("decompose", "-", *flags, stdin=sample.lines(sample.EDGES))
    return out
