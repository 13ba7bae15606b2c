"""`nucleid inspect`, which shows how a source would be read, and changes nothing."""

import json
import logging
import shlex
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Final

import click
from click.core import ParameterSource

from nucleid.connectors.errors import UserError
from nucleid.daemon.runtime.logs import printable, set_up_logs
from nucleid.daemon.settings.options import command
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import (
    Contents,
    Flow,
    Graph,
    Http,
    Kafka,
    Settings,
    Storage,
    Stories,
)

if TYPE_CHECKING:
    from nucleid.connectors.source import Batch, Source
    from nucleid.core.base.events import Events

_SHOWN: Final = 5
_MOST_COLUMNS: Final = 40
_QUIET_SECONDS: Final = 5.0
_YEAR_1971: Final = 365 * 86_400 * 10**6


@command
@click.argument("source")
@click.option("--records", default=100_000, type=click.IntRange(1), help="Read at most this many.")
def inspect(source: str, records: int, graph: Graph, reading: Reading, kafka: Kafka) -> None:
    """Show how a file or a topic would be read, and change nothing.

    SOURCE and the settings are those of `nucleid run`.
    """
    set_up_logs("warning", "text")
    from nucleid.daemon.runtime.format_watch import FormatWatch
    from nucleid.daemon.settings.sources import stream_source

    flow = Flow(exit_at_end=True)
    settings = Settings(graph, flow, Storage(), Contents(), Stories(), Http(), reading, kafka)
    survey, watch, fault = _Survey(), FormatWatch(), None
    with _warnings_into(survey.doubts), closing(stream_source(source, settings)) as opened:
        opened.open(None)
        try:
            for batch in _batches(opened, records, survey):
                survey.add(batch)
                watch.add(batch.records, batch.rejects, batch.events.passed_over)
            watch.check_at_end(survey.records, survey.rejected)
        except UserError as error:
            fault = error
        for line in _report(source, opened, survey, graph, is_sound=fault is None):
            click.echo(printable(line))
    if fault:
        raise fault


@dataclass
class _Survey:
    records: int = 0
    rejected: int = 0
    passed_over: int = 0
    is_whole: bool = False
    operations: Counter[int] = field(default_factory=Counter)
    first: list[str] = field(default_factory=list)
    span: tuple[int, int] | None = None
    doubts: list[str] = field(default_factory=list)

    def add(self, batch: "Batch") -> None:
        from nucleid.core.base.events import NO_TIME

        events, rejects = batch.events, batch.rejects[: max(0, _SHOWN - self.rejected)]
        self.doubts += [f"{each.where} is rejected: {each.reason}" for each in rejects]
        self.records += batch.records
        self.rejected += len(batch.rejects)
        self.passed_over += events.passed_over
        self.operations.update(events.ops)
        rows = range(min(len(events), _SHOWN - len(self.first)))
        self.first += [_event(events, row) for row in rows]
        if times := [*(moment for moment in events.times if moment != NO_TIME), *(self.span or ())]:
            self.span = min(times), max(times)


def _batches(source: "Source", most: int, survey: _Survey) -> Iterator["Batch"]:
    """A live pipe never ends, so a quiet spell ends the look at it."""
    heard = time.monotonic()
    while survey.records < most and time.monotonic() < heard + _QUIET_SECONDS:
        if (batch := source.read(min(2048, most - survey.records))) is None:
            survey.is_whole = True
            return
        yield batch
        heard = time.monotonic() if batch.records else heard


@contextmanager
def _warnings_into(doubts: list[str]) -> Iterator[None]:
    """What `run` would warn of is what there is to doubt."""

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno == logging.WARNING:
                doubts.append(record.getMessage())

    logger, collector = logging.getLogger("nucleid"), Collector()
    logger.addHandler(collector)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(collector)
        logger.propagate = True


def _report(
    name: str, source: "Source", survey: _Survey, graph: Graph, is_sound: bool
) -> Iterator[str]:
    from nucleid.connectors.reader.mapping import stored

    reading, kind = getattr(source, "reading", None), source.identity.partition(":")[0]
    yield f"{name}: a Kafka topic" if kind == "kafka" else source.describe()
    roles = [*reading.roles()] if reading else []
    shown = [row for at, row in enumerate(roles) if row[1] != "unused" or at < _MOST_COLUMNS]
    width = min(30, max((len(column) for column, _, _ in shown), default=0))
    yield from _section("Columns", [f"{c:<{width}}  {role:<8}  {why}" for c, role, why in shown])
    if reading:
        mapping = json.dumps(stored(reading.layout.mapping), ensure_ascii=False)
        yield from _section("Mapping", [mapping])
    yield from _section("First events", survey.first)
    counts = [f"{count:,} {_word(op)}" for op, count in sorted(survey.operations.items())]
    counts += [f"{survey.rejected:,} rejected"]
    counts += [f"{survey.passed_over:,} passed over"] if survey.passed_over else []
    span = f"times from {_time(survey.span[0])} to {_time(survey.span[1])}" if survey.span else None
    extent = f"{'All' if survey.is_whole else 'The first'} {survey.records:,} records"
    yield from _section(extent, [", ".join(counts), span or "no times"])
    doubts = [doubt.removeprefix(f"{name}: ") for doubt in survey.doubts]
    doubts += [each for each in source.warnings().values() if each not in doubts]
    if survey.span and graph.window and 0 <= survey.span[1] < _YEAR_1971:
        doubts.append("all times lie in 1970; unless they count seconds, give --time-format")
    yield from _section("Doubts", doubts or ["none"] * is_sound)
    if is_sound:
        flags = [*_given_flags(), *(reading.flags if reading else ())]
        yield from _section(
            "To run it, with what was worked out said outright",
            [" ".join(["nucleid run", shlex.quote(name), *flags])],
        )


def _section(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield from ("", title, *(f"  {line}" for line in lines))


def _event(events: "Events", row: int) -> str:
    what = f"{events.us[row]!r}  {events.vs[row]!r}"
    if not events.us[row] and row in events.post_rows:
        post = events.posts[events.post_rows.index(row)]
        what = f"{post.id!r}  {(post.text or ', '.join(post.terms))[:60]!r}"
        what += f"  by {post.author!r}" if post.author else ""
    return f"{_word(events.ops[row]):<6}  {what}  {_time(events.times[row])}".rstrip()


def _word(op: int) -> str:
    from nucleid.connectors.reader.options import OPERATIONS
    from nucleid.core.base.events import ACT, EXTEND_POST, REMOVE_ACTION, SHRINK_POST

    words = {**OPERATIONS, "action": ACT, "remove action": REMOVE_ACTION, "entity": EXTEND_POST}
    words["remove entity"] = SHRINK_POST
    return next((word for word, code in words.items() if code == op), "post")


def _time(microseconds: int) -> str:
    from nucleid.connectors.reader.times import moment_of

    moment = moment_of(microseconds)
    return moment.isoformat().replace("+00:00", "Z") if moment else ""


def _given_flags() -> Iterator[str]:
    context = click.get_current_context()
    for name, value in context.params.items():
        is_given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if name in ("source", "records") or not is_given:
            continue
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        elif flag == "kafka-option":  # It may hold a secret.
            yield from (f"--{flag} {each.partition('=')[0]}=..." for each in value)
        else:
            values = value if isinstance(value, tuple) else [value]
            yield from (f"--{flag} {shlex.quote(each)}" for each in values)
