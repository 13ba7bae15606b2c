"""Prints each requirement of pyproject.toml at its least version, for `make test-least`."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"
_OUR_TOOLS = {"test", "lint"}
_TOO_LARGE = {"pyspark"}


def pinned(text):
    requirement = Requirement(text)
    bounds = [each.version for each in requirement.specifier if each.operator in (">=", "==", "~=")]
    if len(bounds) != 1:
        raise ValueError(f"give {text} one least version, with >=")
    requirement.specifier = SpecifierSet(f"=={bounds[0]}")
    return requirement


def least_requirements(path=PYPROJECT):
    document = tomllib.loads(path.read_text())
    texts = [*document["build-system"]["requires"], *document["project"]["dependencies"]]
    for extra, more in document["project"]["optional-dependencies"].items():
        texts += [] if extra in _OUR_TOOLS else more
    return [each for each in map(pinned, texts) if each.name not in _TOO_LARGE]


if __name__ == "__main__":
    # Early versions of setuptools need `wheel` to build one.
    print(*least_requirements(), "wheel", sep="\n")
