import subprocess
import sys

import pytest
from numba.core import event

from nucleid.core.stories.rules import StoryRules
from nucleid.daemon.building.plan import SnapshotPlan
from nucleid.daemon.building.warm_up import warm_for_snapshot, warm_for_stream
from nucleid.daemon.settings.sections import Contents, Graph

KERNELS_NEVER_CALLED = """
import importlib, pkgutil, nucleid.core
from nucleid.daemon.building.warm_up import warm_everything

warm_everything()
kernels = {
    each
    for found in pkgutil.walk_packages(nucleid.core.__path__, "nucleid.core.")
    for each in vars(importlib.import_module(found.name)).values()
    if getattr(each, "targetoptions", {}).get("nogil")
}
assert len(kernels) > 90
print([each.py_func for each in kernels if not each.overloads])
"""


def test_compiling_everything_reaches_every_kernel(compiled):
    assert subprocess.check_output([sys.executable, "-c", KERNELS_NEVER_CALLED]) == b"[]\n"


@pytest.mark.parametrize("ranks", [(1,), (2,), (3,), (1, 2), (1, 3), (2, 3)])
def test_any_choice_of_numbers_is_compiled_by_then(ranks, compiled):
    graph = Graph(maintain=ranks)
    with event.install_recorder("numba:compile") as compiles:
        warm_for_stream(graph, SnapshotPlan(ranks, Contents(), StoryRules()), is_served=True)
        warm_for_snapshot(graph, SnapshotPlan(ranks, Contents()))
    assert not compiles.buffer
