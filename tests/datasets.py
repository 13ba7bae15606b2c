"""Public graphs and their right answers, which live outside the repository."""

import gzip
import json
import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("NUCLEID_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def dataset(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"{name} is not in {DATA}; set NUCLEID_TEST_DATA to the folder that holds it")
    return path


def expected(key):
    return json.loads(dataset("expected.json").read_text())[key]


def summary(numbers):
    numbers = [int(number) for number in numbers]
    return {
        "count": len(numbers),
        "max": max(numbers, default=0),
        "sum": sum(numbers),
        "sum_of_squares": sum(number * number for number in numbers),
    }


def snap_rows(name):
    with gzip.open(dataset(name), "rt") as lines:
        return [line.split() for line in lines if line.strip() and not line.startswith("#")]


def snap_edges(name):
    """The distinct edges of a gzipped SNAP file, without self-loops."""
    return list(dict.fromkeys((min(u, v), max(u, v)) for u, v, *_ in snap_rows(name) if u != v))
