"""Assemble the page as one document, so that the API and a report share all of it."""

import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from pathlib import Path
from string import Template
from typing import Final

import msgspec

_STATIC: Final = Path(__file__).with_name("static")
_D3: Final = Path(__file__).with_name("vendor") / "d3-7.9.0"
_IMPORT: Final = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)
_EXPORT: Final = re.compile(r"^export ((?:async )?\w+ (\w+))", re.MULTILINE)


def render_page(report: object = None) -> str:
    """Given a report's data, the page reads that and may connect to nothing."""
    parts = _inline_parts()
    policy = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        f"script-src {_hash(parts['library'])} {_hash(parts['script'])}; "
        f"style-src {_hash(parts['style'])}"
    )
    return Template(_read("index.html")).substitute(
        parts,
        policy=f"{policy}; connect-src 'self'" if report is None else policy,
        # With no "<" left, no id can close the element or open a comment.
        report=msgspec.json.encode(report).decode().replace("<", r"\u003c"),
    )


@cache
def _inline_parts() -> dict[str, str]:
    licence, library = (Path(f"{_D3}.{kind}").read_text("utf-8") for kind in ("LICENSE", "min.js"))
    return {
        "style": "".join(map(_read, ("page.css", "charts.css", "stories.css"))),
        "library": f"/*\n{licence}*/\n{library}",
        "script": _bundle("main.js", set()),
    }


def _bundle(module: str, done: set[str]) -> str:
    """A module after those that it imports, each in its own scope. Exports share one scope."""
    if module in done:
        return ""
    done.add(module)
    source = _read(module)
    imported = "".join(_bundle(each, done) for each in _IMPORT.findall(source))
    names = ", ".join(name for _, name in _EXPORT.findall(source))
    body = _EXPORT.sub(r"\1", _IMPORT.sub("", source))
    return f"{imported}const {{{names}}} = (() => {{\n{body}return {{{names}}};\n}})();\n"


def _read(name: str) -> str:
    return (_STATIC / name).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
