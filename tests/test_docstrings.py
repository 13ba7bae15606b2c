"""Everything public in the library has a docstring, and its examples run.

An example goes on from those of its module and its class, which are run afresh before it.
"""

import doctest
import inspect
import shutil
from collections import ChainMap
from contextlib import chdir
from itertools import combinations

import pytest

from nucleid import core
from nucleid.connectors import snapshots, streamdn
from nucleid.connectors.snapshots.queries.reader import Subgraph
from nucleid.core import toolbox
from tests.process import nucleid

PUBLIC = [
    *(getattr(module, name) for module in (core, toolbox, streamdn) for name in module.__all__),
    snapshots.open_snapshot,
    snapshots.export,
    snapshots.SnapshotStore,
    snapshots.Snapshot,
    Subgraph,
]


def lineages():
    """Each public thing, after its module and any class that it belongs to."""
    for thing in PUBLIC:
        lineage = [inspect.getmodule(thing), thing]
        yield pytest.param(lineage, id=thing.__name__)
        bases = [base for base in getattr(thing, "__mro__", ()) if "nucleid" in base.__module__]
        for name, member in ChainMap(*map(vars, bases)).items():
            if not name.startswith("_") and (callable(member) or inspect.isdatadescriptor(member)):
                yield pytest.param([*lineage, member], id=f"{thing.__name__}.{name}")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """The snapshot that the reader's examples describe."""
    folder = tmp_path_factory.mktemp("docstrings")
    edges = [*combinations("abcde", 2), *combinations("defg", 2)]
    (folder / "edges.txt").write_text("".join(f"{u} {v}\n" for u, v in edges))
    with chdir(folder):
        nucleid("decompose", "edges.txt", "--out", "data")
    return folder / "data"


@pytest.mark.parametrize("lineage", list(lineages()))
def test_has_a_docstring_whose_examples_run(lineage, request, tmp_path, monkeypatch):
    module, thing = lineage[0], lineage[-1]
    assert thing.__doc__
    # A dataclass with no docstring is given its signature as one.
    assert not (inspect.isclass(thing) and thing.__doc__.startswith(f"{thing.__name__}("))

    if module.__name__.startswith(snapshots.__name__):
        shutil.copytree(request.getfixturevalue("data"), tmp_path / "data", symlinks=True)
    monkeypatch.chdir(tmp_path)
    text = "\n\n".join(inspect.getdoc(each) or "" for each in lineage)
    examples = doctest.DocTestParser().get_doctest(text, {}, request.node.name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0
