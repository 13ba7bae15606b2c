"""The ranked stories on a terminal: what the list holds, and when `nucleid run` shows it."""

import os
import pty
import re
import signal
import subprocess
import unicodedata
from contextlib import contextmanager, suppress

import pytest

from nucleid.connectors.snapshots import SnapshotStore, open_snapshot
from nucleid.daemon.commands.display import show_stories, show_story_events
from nucleid.daemon.commands.story_watch import StoryWatch
from tests import storytelling
from tests.broker import PATIENCE
from tests.daemon.explorer import posts
from tests.process import NUCLEID, environment, nucleid, rows
from tests.test_formats import FORMAT_1

pytestmark = pytest.mark.long

NOISE = {(f"u{n}", f"v{n}") for n in range(500)}


@contextmanager
def on_a_terminal(*arguments):
    """The process, and a way to read its standard output up to a pattern or its end."""
    screen, terminal = pty.openpty()
    command = [*NUCLEID, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=terminal, env=environment(COLUMNS="200"))
    os.close(terminal)

    def read(until=None):
        shown = b""
        with suppress(OSError):  # The terminal closes when the process ends.
            while not (until and re.search(until, shown)):
                shown += os.read(screen, 4096)
        return shown.decode(errors="replace")

    try:
        yield process, read
    finally:
        process.kill()
        process.wait()
        os.close(screen)


def test_titles_are_ranked_and_stay_text(tmp_path, capsys, monkeypatch, compiled):
    monkeypatch.setenv("COLUMNS", "300")
    snapshot = open_snapshot(posts.run_posts(tmp_path))
    show_stories(snapshot)
    show_story_events(snapshot)
    shown = capsys.readouterr().out
    assert f"2026-03-02 00:17 UTC (10 of {len(snapshot.table('stories'))})" in shown
    assert re.search(r" 1 +52 .* fading +Ferry stranded.*\n +2 +12 .*<b>volcano</b>", shown)
    assert shown.count(r"\x1b[31m [blink]lava[/blink]") == 2
    assert {c for c in shown if unicodedata.category(c) in ("Cc", "Cf")} == {"\n"}


def test_the_stories_of_an_earlier_release_go_by_their_members(capsys):
    show_stories(open_snapshot(FORMAT_1 / "data"))
    assert re.search(r"members.*ana, ", capsys.readouterr().out, re.DOTALL)


def test_a_live_list_comes_a_minute_apart_and_only_with_news(tmp_path, capsys, compiled):
    store, now = SnapshotStore(tmp_path), 0
    none, one, same, two, three = (
        storytelling.publish(store, storytelling.cliques(*groups) | NOISE, storytelling.hour(n))
        for n, groups in enumerate([[], ["abcde"], ["abcde"], ["abcde", "vwxyz"], ["vwxyz"]])
    )
    watch = StoryWatch(lambda: now)

    def shown(snapshot, at, **how):
        nonlocal now
        now = at
        watch.consider(snapshot, **how)
        return capsys.readouterr().out

    assert not shown(none, 1, behind=True)
    assert none.manifest.analyses["stories"]["reason"] in shown(none, 2)
    assert not shown(one, 61)
    assert "a, b, c, d, e" in shown(one, 62)
    assert not shown(same, 200)
    assert "(2 of 2)" in shown(two, 201)
    assert "(1 of 1)" in shown(three, 202, last=True)
    assert not shown(three, 400, last=True)


def test_run_lists_the_stories_of_the_demos_posts_once_at_their_end(file_of, data, compiled):
    demo_posts = file_of(nucleid("demo", "--print-events", "--speed", "1e9").stdout, "posts.jsonl")
    flags = "--window", "6h", "--data-dir", data
    with on_a_terminal("run", demo_posts, *flags, "--listen", "127.0.0.1:0") as (process, read):
        shown = read(rb"\n +10 .*\n")
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
        shown += read()
    stories = sorted(rows(data, "stories"), key=lambda story: -story["score"])
    assert shown.count("Top stories") == 1
    assert shown.index(stories[0]["title"]) < shown.index(stories[1]["title"])

    with on_a_terminal("run", demo_posts, *flags, "--exit-at-end") as (_, read):
        assert stories[0]["title"] in read()
