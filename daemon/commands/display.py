"""Short tables for a terminal. Ids and posts are text, never markup or control codes."""

from collections.abc import Sequence
from typing import Any, Final

import regex
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nucleid.connectors.reader.text.terms import title_of_terms
from nucleid.connectors.snapshots import Snapshot
from nucleid.connectors.snapshots.queries.stories import find_stories
from nucleid.daemon.runtime.logs import printable

_GROUPS_SHOWN: Final = 10
_STORIES_SHOWN: Final = 10
_CLEAR_CHANGE: Final = 1.5
_BARS: Final = " ▁▂▃▄▅▆▇█"
_ASCII_BARS: Final = " .:-=+*#"
_WIDTH_FOR_BARS: Final = 72
_UNSEEN: Final = regex.compile(r"\p{Cf}|(?<=\p{M}{4})\p{M}")
"""What reorders text or hides in it, and the top of a tower of marks."""
_EVENT_STYLES: Final = {"born": "bold green", "ended": "red", "merged": "cyan", "split": "magenta"}


def some_names(names: Sequence[str], shown: int = 5) -> Text:
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return Text(printable(", ".join(names[:shown])) + more)


def top_stories(snapshot: Snapshot) -> list[dict[str, Any]]:
    return list(find_stories(snapshot)[:_STORIES_SHOWN].to_pylist())


def show_stories(snapshot: Snapshot) -> None:
    """The top of the ranked list, or why there is none."""
    console, manifest = Console(highlight=False), snapshot.manifest
    facts, stories = manifest.analyses["stories"], top_stories(snapshot)
    when = f"{manifest.watermark or manifest.created:%Y-%m-%d %H:%M} UTC"
    if not stories:
        reason = printable(facts.get("reason") or "")
        console.print(Text(f"No story at {when}. {reason}"), soft_wrap=True)
        return
    has_posts = any(story.get("posts") for story in stories)
    has_items = not has_posts and any(story.get("shared_items") for story in stories)
    bars = _ASCII_BARS if console.options.ascii_only else _BARS
    has_room = console.width >= _WIDTH_FOR_BARS
    total = manifest.tables["stories"].rows
    console.print(Text(f"Top stories at {when} ({len(stories)} of {total:,})", "bold"))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    backing = ("items", "delay") if has_items else ()
    for heading in ("", "posts" if has_posts else "members", *backing):
        table.add_column(heading, justify="right", no_wrap=True)
    has_kinds = has_room and any(story.get("kind") for story in stories)
    for heading in ["kind"] * has_kinds + ["volume"] * has_room + ["trend"]:
        table.add_column(heading, no_wrap=True)
    # Last, so that a right-to-left title has no figures after it to reorder.
    table.add_column("story", overflow="fold")
    for rank, story in enumerate(stories, 1):
        amount = f"{story['posts'] if has_posts else story['size']:,}"
        volume = [Text(_trend_line(story.get("volume", []), bars), "cyan")] if has_room else []
        figures = [amount, *(_backing(story) if has_items else ())]
        figures += [story.get("kind") or ""] * has_kinds
        table.add_row(str(rank), *figures, *volume, _trend(story), _title(story, console))
    console.print(table)
    if (history := manifest.analyses.get("history")) and not history["enough"]:
        posts = f"{history['posts']:,} different posts of the {history['needed']:,} that it takes"
        console.print(Text(f"Too little history to tell events from chatter: {posts}.", "dim"))
    if has_items:
        console.print(Text("Acting together is not proof of bad intent.", "dim"))


def show_alerts(snapshot: Snapshot) -> None:
    console = Console(highlight=False)
    for alert in snapshot.table("alerts").to_pylist():
        when, backing = f"{alert['time']:%H:%M}  ", f" {alert['authors']:>9} accounts  "
        _show_line(
            Text.assemble((when, "dim"), ("ALERT", "bold red"), (backing, "dim")), alert, console
        )


def show_story_events(snapshot: Snapshot) -> None:
    """One line for each, which a terminal cuts to its width."""
    console = Console(highlight=False)
    for event in snapshot.table("story_events").to_pylist():
        others = ", ".join(f"#{story}" for story in event["others"])
        line = Text.assemble(
            (f"{event['time']:%H:%M}  ", "dim"),
            f"#{event['story']:<3}",
            (f" {event['event']:<7}", _EVENT_STYLES.get(event["event"], "")),
            (f"{event['posts']:>4} posts  ", "dim"),
            f"{event['kind'] or '':<8}",
            f"({others}) " if others else "",
        )
        _show_line(line, event, console)


def _show_line(start: Text, story: dict[str, Any], console: Console) -> None:
    line = start + _title(story, console)
    if console.is_terminal:
        line.truncate(console.width, overflow="ellipsis")
    console.print(line, soft_wrap=True)


def _title(story: dict[str, Any], console: Console) -> Text:
    title = _UNSEEN.sub("", story.get("title") or title_of_terms(story["members"]))
    return Text(printable(title).encode(console.encoding, "replace").decode(console.encoding))


def _backing(story: dict[str, Any]) -> tuple[str, str]:
    items, delay = story["shared_items"], story["delay"]
    return f"{items:,}" if items else "", "" if delay is None else f"{round(delay, 1):,.10g} s"


def _trend_line(volume: Sequence[int], bars: str) -> str:
    """Rounded up, so that only an empty step is blank."""
    most = max([*volume, 1])
    return "".join(bars[-(-count * (len(bars) - 1) // most)] for count in volume)


def _trend(story: dict[str, Any]) -> Text:
    if not any(story.get("volume", ())):
        return Text()
    if story["trend"] >= _CLEAR_CHANGE:
        return Text("rising", "green")
    return Text("fading", "dim") if story["trend"] <= 1 / _CLEAR_CHANGE else Text("steady")


def show_densest(snapshot: Snapshot) -> None:
    """The deepest nucleus of each branch, in the finest forest that has any."""
    console, counts = Console(highlight=False), snapshot.manifest.counts
    sizes = [
        f"{counts[name]:,} {name}" for name in ("vertices", "edges", "triangles") if name in counts
    ]
    console.print(f"Snapshot {snapshot.id}: {', '.join(sizes)}")
    if "nuclei" not in snapshot.manifest.tables:
        return
    nuclei = snapshot.table("nuclei")
    leaves = nuclei.filter(nuclei["id"].to_numpy() == nuclei["last_descendant"].to_numpy())
    order = [(column, "descending") for column in ("s", "r", "k", "density", "size")]
    rows = leaves.sort_by(order).slice(0, _GROUPS_SHOWN).to_pylist()
    # A leaf's own listings are all its members, so the vertices, which may not fit, stay unread.
    listed = snapshot.table("members")
    listed_at = listed["nucleus"].to_numpy()
    table = Table(title="Densest groups", title_justify="left", box=box.SIMPLE_HEAD)
    for heading in ("nucleus", "pair", "k", "size", "density"):
        table.add_column(heading, justify="right")
    table.add_column("members")
    for row in rows:
        if (row["r"], row["s"]) == (rows[0]["r"], rows[0]["s"]):
            members = sorted(listed["vertex"].filter(listed_at == row["id"]).to_pylist())
            figures = (row["id"], f"{row['r']},{row['s']}", row["k"], f"{row['size']:,}")
            table.add_row(*map(str, figures), f"{row['density']:.2f}", some_names(members))
    console.print(table if rows else "It has no dense group.")
