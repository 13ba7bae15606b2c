"""Short tables for a terminal. Ids are shown as text, never as markup or control codes."""

from collections.abc import Sequence
from typing import Final

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nucleid.connectors.snapshots import Snapshot
from nucleid.daemon.runtime.logs import printable

_GROUPS_SHOWN: Final = 10
_EVENT_STYLES: Final = {"born": "bold green", "ended": "red", "merged": "cyan", "split": "magenta"}


def some_names(names: Sequence[str], shown: int = 5) -> Text:
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return Text(printable(", ".join(names[:shown])) + more)


def show_story_events(snapshot: Snapshot) -> None:
    console = Console(highlight=False)
    for event in snapshot.table("story_events").to_pylist():
        others = ", ".join(f"#{story}" for story in event["others"])
        console.print(
            Text.assemble(
                (f"{event['time']:%H:%M}  ", "dim"),
                f"story #{event['story']:<3}",
                (f"{event['event']:<7}", _EVENT_STYLES.get(event["event"], "")),
                f"{f'({others})' if others else '':<10}",
                f"{event['size']:>3} at density {event['density']:.2f}  ",
                some_names(event["members"], 3),
            ),
            soft_wrap=True,
        )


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
