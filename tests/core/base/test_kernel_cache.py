"""A tiny kernel in a copy of the package, run by one process after another."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nucleid import core
from tests.deploy.read_only import read_only

CORE = Path(core.__file__).parent
SOURCES = {
    "step.py": "STEP = 1\n",
    "callee.py": """
from nucleid.core.base.jit import helper
from nucleid.core.step import STEP

@helper
def after(value):
    return value + STEP
""",
    "tiny.py": """
from nucleid.core.callee import after
from nucleid.core.base.jit import kernel

@kernel
def tiny(values):
    return after(values[1])
""",
}
# The view ends before the element that is read, but its memory does not.
CALL = """
import numpy
from nucleid.core.tiny import tiny
try:
    print(tiny(numpy.array([0, 10])[:1]), end=" ")
except IndexError:
    print("IndexError", end=" ")
print("loaded" if tiny.stats.cache_hits else "compiled")
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
OTHER_PROCESSOR = """
from llvmlite import binding
binding.get_host_cpu_name = lambda: "generic"
binding.get_host_cpu_features = binding.FeatureMap
"""


class Tree:
    def __init__(self, root):
        self.root, self.core = root, root / "nucleid" / "core"

    def run(self, before="", prefix=(), **variables):
        inherited = {name: v for name, v in os.environ.items() if not name.startswith("NUMBA_")}
        home = {"HOME": str(self.root / "home"), "XDG_CACHE_HOME": str(self.root / "home")}
        # A regular package in the working folder wins over any installed one.
        finished = subprocess.run(
            [*prefix, sys.executable, "-B", "-c", before + CALL],
            cwd=self.root,
            env=inherited | home | variables,
            capture_output=True,
            text=True,
        )
        assert (finished.returncode, finished.stderr) == (0, "")
        return finished.stdout.strip()

    def edit(self, name, old, new):
        (self.core / name).write_text((self.core / name).read_text().replace(old, new))

    @property
    def saved(self):
        return [path for path in self.root.rglob("*.*") if path.suffix != ".py"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    tree = Tree(tmp_path_factory.mktemp("original"))
    (tree.core / "base").mkdir(parents=True)
    for name in ("jit.py", "kernel_cache.py", "lean_compiler.py", "numba_internals.py"):
        shutil.copy(CORE / "base" / name, tree.core / "base" / name)
    for name, text in {**SOURCES, "__init__.py": "", "../__init__.py": ""}.items():
        (tree.core / name).write_text(text)
    assert tree.run() == "11 compiled"
    return tree


@pytest.fixture
def tree(original, tmp_path):
    """With its kernel compiled."""
    return Tree(shutil.copytree(original.root, tmp_path / "tree"))


def test_an_edit_two_imports_away_compiles_again(tree):
    tree.edit("step.py", "1", "2")
    assert tree.run() == "12 compiled"
    tree.edit("callee.py", "+", "-")
    assert tree.run() == "8 compiled"
    assert len(tree.saved) == 1


def test_core_imports_itself_only_in_the_form_that_the_stamp_follows():
    for path in set(CORE.rglob("*.py")) - {CORE / "__init__.py"}:  # That one has no kernels.
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
            elif isinstance(node, ast.Import):
                assert not any(each.name.startswith("nucleid") for each in node.names), path


def test_checked_and_unchecked_kernels_are_kept_apart(tree):
    assert tree.run(NUMBA_BOUNDSCHECK="1") == "IndexError compiled"
    assert tree.run() == "11 loaded"
    assert tree.run(NUMBA_BOUNDSCHECK="1") == "IndexError loaded"


def test_a_read_only_cache_is_loaded_and_what_it_lacks_is_compiled(tree):
    with read_only(tree.root) as prefix:
        assert tree.run(prefix=prefix) == "11 loaded"
        assert tree.run(prefix=prefix, NUMBA_BOUNDSCHECK="1") == "IndexError compiled"
    assert len(tree.saved) == 1


def test_what_a_read_only_cache_lacks_is_kept_in_the_users_cache(tree):
    tree.edit("step.py", "1", "2")
    with read_only(tree.core) as prefix:
        assert tree.run(prefix=prefix) == "12 compiled"
        assert tree.run(prefix=prefix) == "12 loaded"


def test_a_full_disk_leaves_neither_litter_nor_a_stale_kernel_in_force(tree):
    tree.edit("step.py", "1", "2")
    assert tree.run(FULL_DISK) == "12 compiled"
    assert len(tree.saved) == 1
    assert tree.run() == "12 compiled"


def test_a_damaged_file_is_replaced(tree):
    [path] = tree.saved
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert tree.run() == "11 compiled"
    assert tree.run() == "11 loaded"


def test_only_a_kernel_for_a_named_processor_moves_between_machines(tree):
    assert tree.run(OTHER_PROCESSOR) == "11 compiled"
    portable = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": "kernels"}
    assert tree.run(**portable) == "11 compiled"
    assert tree.run(OTHER_PROCESSOR, **portable) == "11 loaded"


def run_with_changed_numba(tree, change):
    script = f"import numba.core.registry, numba.misc.appdirs, sys\n{change}\n{CALL}"
    environment = {name: v for name, v in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(command, cwd=tree.root, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['numba.misc.appdirs'] = None",
        "del numba.core.compiler.CompileResult._rebuild, numba.core.compiler.CompileResult._reduce",
    ],
)
def test_a_numba_that_the_cache_does_not_fit_costs_a_warning_and_a_compile(tree, change):
    finished = run_with_changed_numba(tree, change)
    assert finished.stdout == "11 compiled\n", finished.stderr
    assert "every start will compile" in finished.stderr


def test_a_numba_that_kernels_do_not_fit_is_named_with_the_cure(tree):
    change = "del numba.core.dispatcher._DispatcherBase.get_call_template"
    last_line = run_with_changed_numba(tree, change).stderr.splitlines()[-1]
    assert last_line.startswith("ImportError: numba 0.")
    assert "get_call_template, which nucleid needs: upgrade" in last_line
