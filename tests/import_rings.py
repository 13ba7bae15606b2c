"""Fails if some files of a package import one another in a ring. `make lint` runs it.

The linter of imports compares siblings, so it would miss a ring through an `__init__.py`. Imports
inside functions and those for type checkers count too.

    python -m tests.import_rings PACKAGE...
"""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp


def main(*packages):
    graph = grimp.build_graph(*packages, cache_dir=None)
    importers = {each: graph.find_modules_that_directly_import(each) for each in graph.modules}
    try:
        TopologicalSorter(importers).prepare()
    except CycleError as error:
        sys.exit("a ring of imports: " + " -> ".join(error.args[1]))


if __name__ == "__main__":
    main(*sys.argv[1:])
