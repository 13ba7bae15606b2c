"""Settings from flags, then `NUCLEID_*` variables, then a TOML file.

A section is a frozen dataclass whose fields are made by `setting`. One declaration gives the flag,
the variable, the key in the file and the line of `--help`.
"""

import difflib
import functools
import inspect
import os
import shlex
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any, Literal, get_type_hints

import click

from nucleid.connectors.errors import UserError

_TRUTHS = dict.fromkeys(("1", "true", "yes", "on"), True)
_TRUTHS |= dict.fromkeys(("0", "false", "no", "off"), False)
_SECRETS = {
    "token": "NUCLEID_TOKEN or --token-file",
    "webhook-secret": "NUCLEID_WEBHOOK_SECRET or --webhook-secret-file",
    "kafka-password": "NUCLEID_KAFKA_PASSWORD or --kafka-password-file",
    "output-kafka-password": "NUCLEID_OUTPUT_KAFKA_PASSWORD or --output-kafka-password-file",
    "schema-registry-password": (
        "NUCLEID_SCHEMA_REGISTRY_PASSWORD or --schema-registry-password-file"
    ),
}
_declared: set[str] = {"config"}


@dataclass(frozen=True)
class Setting:
    parse: Callable[[str], Any]
    metavar: str
    help: str
    shape: Literal["one", "switch", "many", "tables"]
    shown_default: str | None


def setting(
    parse: Callable[[str], Any],
    metavar: str,
    help: str,
    default: str | None = None,
    *,
    many: bool = False,
) -> Any:
    """`default` is written as a user would type it. With `many`, the flag may be repeated."""
    about = Setting(parse, metavar, help, "many" if many else "one", default)
    value = () if many else None if default is None else parse(default)
    return field(default=value, metadata={"setting": about})


def switch(help: str, default: bool | None = False) -> Any:
    about = Setting(_parse_truth, "", help, "switch", None)
    return field(default=default, metadata={"setting": about})


def tables(parse: Callable[[Any], Any], help: str) -> Any:
    """A setting made of TOML tables. As a flag or a variable, it is an inline table."""
    return field(default=(), metadata={"setting": Setting(parse, "TOML", help, "tables", None)})


def declared(section: Any) -> Iterator[tuple[str, Setting]]:
    """Each setting of a section, by its flag's name."""
    for each in fields(section):
        yield each.name.replace("_", "-"), each.metadata["setting"]


def variable_of(name: str) -> str:
    return "NUCLEID_" + name.upper().replace("-", "_")


class Command(click.Command):
    """Lists its options under their sections' titles."""

    sections: list[Any]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {
            (each.name or "").replace("_", "-"): row
            for each in self.get_params(ctx)
            if isinstance(each, click.Option) and (row := each.get_help_record(ctx))
        }
        grouped = [(each, [rows.pop(name) for name, _ in declared(each)]) for each in self.sections]
        with formatter.section("Options"):
            formatter.write_dl(list(rows.values()))
        for section, section_rows in grouped:
            with formatter.section(section.__doc__.rstrip(".")):
                formatter.write_dl(section_rows)


def command(function: Callable[..., None]) -> Command:
    """Make a command that fills each parameter annotated with a section from the settings."""
    sections: dict[str, Any] = {
        name: kind for name, kind in get_type_hints(function).items() if is_dataclass(kind)
    }
    own = inspect.signature(function).parameters.keys() - sections.keys()

    @functools.wraps(function)
    def call(config: str | None, **flags: Any) -> None:
        file = _read_file(config or os.environ.get("NUCLEID_CONFIG") or None)
        filled = {name: _fill(kind, flags, file) for name, kind in sections.items()}
        function(**{name: flags[name] for name in own}, **filled)

    made = click.command(cls=Command)(call)
    made.sections = list(sections.values())
    made.params.append(click.Option(["--config"], metavar="FILE", help="A TOML file of settings."))
    for section in made.sections:
        made.params += [_option(name, about) for name, about in declared(section)]
        _declared.update(name for name, _ in declared(section))
    return made


def _option(name: str, about: Setting) -> click.Option:
    help = about.help + (f"  [default: {about.shown_default}]" if about.shown_default else "")
    if about.shape == "switch":
        return click.Option([f"--{name}/--no-{name}"], default=None, help=help)
    many = about.shape == "many"
    return click.Option([f"--{name}"], metavar=about.metavar, multiple=many, help=help)


def _fill(section: Any, flags: Mapping[str, Any], file: Mapping[str, Any]) -> Any:
    values = {}
    for name, about in declared(section):
        key, variable = name.replace("-", "_"), variable_of(name)
        if flags[key] not in (None, ()):
            origin, given = f"--{name}", flags[key]
        elif os.environ.get(variable):
            origin, given = variable, os.environ[variable]
        elif name in file:
            origin, given = f"{name} in the settings file", file[name]
        else:
            continue
        try:
            values[key] = _parse(about, given)
        except (ValueError, RuntimeError) as error:  # The second is an unknown ~user.
            # A repeated setting is not quoted: Kafka options may hold secrets.
            quoted = "" if about.shape == "many" else f" {given!r}"
            raise UserError(f"{origin}{quoted} is not valid: {error}") from None
    return section(**values)


def _parse(about: Setting, given: Any) -> Any:
    if about.shape == "tables":
        return about.parse(tomllib.loads(f"_ = {given}")["_"] if isinstance(given, str) else given)
    if about.shape != "many":
        return about.parse(_as_text(given))
    if isinstance(given, dict):
        given = [f"{name}={_as_text(value)}" for name, value in given.items()]
    elif not isinstance(given, list | tuple):
        given = shlex.split(_as_text(given))
    return tuple(about.parse(_as_text(each)) for each in given)


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        raise ValueError("give it one value, not a table")
    if isinstance(value, list):
        return ",".join(map(_as_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _parse_truth(text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise ValueError("write true or false")
    return _TRUTHS[text.lower()]


def _read_file(path: str | None) -> dict[str, Any]:
    """One file can serve every command: each takes the settings that it knows."""
    if path is None:
        return {}
    try:
        content = Path(path).read_bytes()
        encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
        return dict(_flattened(tomllib.loads(content.decode(encoding)), "", path))
    except OSError as error:
        raise UserError(f"cannot read {path} ({error.strerror}): check --config") from None
    except UnicodeDecodeError:
        raise UserError(f"{path} is not UTF-8: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path} is not valid TOML: {error}") from None


def _flattened(table: Mapping[str, Any], prefix: str, path: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        name = prefix + key.replace("_", "-")
        if name in _SECRETS:
            raise UserError(f"{path} must not hold a secret: use {_SECRETS[name]}")
        if name in _declared:
            yield name, value
        elif isinstance(value, dict):
            yield from _flattened(value, f"{name}-", path)
        else:
            close = difflib.get_close_matches(name, _declared, 1)
            cure = f"did you mean {close[0]}?" if close else "see `nucleid run --help`"
            raise UserError(f"{path} has the unknown setting {name!r}: {cure}")
