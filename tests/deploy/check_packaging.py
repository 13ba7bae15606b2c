"""Fresh installs, used from outside the checkout. Named so that only `make test-packaging` runs it.

The wheel goes through the Dockerfile's steps. The git URL installs what is committed.
"""

import shutil
import subprocess
import sys
from itertools import combinations

import pytest

from nucleid.daemon.explorer.page import render_page
from tests.deploy import files
from tests.deploy.files import ROOT
from tests.deploy.read_only import read_only
from tests.deploy.scraped import Scraped
from tests.process import environment

pytestmark = pytest.mark.timeout(1200)

COMPILING = "compiling kernels"


class Install:
    def __init__(self, folder, requirement, kernels):
        self.folder, self.kernels = folder, kernels
        self.command = [folder / "bin/nucleid"]
        image = files.image_environment()
        self.variables = {name: v for name, v in image.items() if name.startswith("NUMBA_")}
        # With the user's cache inside the install, nothing can be kept once that is read-only.
        self.variables |= {"NUMBA_CACHE_DIR": str(kernels), "XDG_CACHE_HOME": str(folder)}
        self.variables |= {"PYTHONPATH": ""}
        self._call(sys.executable, "-m", "venv", "--without-pip", folder)
        self._call(
            sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", requirement
        )

    def nucleid(self, *arguments, prefix=()):
        return self._call(*prefix, *self.command, *arguments)

    def _call(self, *command):
        finished = subprocess.run(
            command,
            cwd=self.folder,
            env=environment(**self.variables),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert finished.returncode == 0, finished.stdout
        return finished.stdout


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    """Both installs have the same sources, so one compile serves them."""
    return tmp_path_factory.mktemp("kernels")


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory, kernels):
    context, wheels = tmp_path_factory.mktemp("context"), tmp_path_factory.mktemp("wheels")
    for line in (ROOT / ".dockerignore").read_text().split():
        if line.startswith("!") and (ROOT / line[1:]).is_dir():
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / line[1:], context / line[1:], ignore=ignore)
        elif line.startswith("!"):
            shutil.copy(ROOT / line[1:], context)
    build = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", wheels, context]
    subprocess.run(build, check=True)
    [wheel] = wheels.iterdir()
    install = Install(tmp_path_factory.mktemp("from-wheel"), wheel, kernels)
    assert COMPILING in install.nucleid("compile")
    return install


@pytest.fixture(scope="module")
def from_git(tmp_path_factory, kernels):
    return Install(tmp_path_factory.mktemp("from-git"), f"git+{ROOT.as_uri()}", kernels)


@pytest.mark.parametrize("origin", ["from_wheel", "from_git"])
def test_the_demo_runs_and_the_whole_page_is_served(origin, request, tmp_path, monkeypatch):
    install, data = request.getfixturevalue(origin), tmp_path / "data"
    monkeypatch.chdir(tmp_path)
    assert "born" in install.nucleid("demo", "--speed", "100000", "--save-to", data)
    log = tmp_path / "log"
    with Scraped(log, "serve", data, command=install.command, env=install.variables) as replica:
        assert replica.ready().get("/").text == render_page()  # Every asset is inlined in it.
        assert replica.get("/explorer/overview").status_code == 200


def test_a_read_only_install_compiles_nothing(from_wheel, tmp_path):
    source, data = tmp_path / "edges.txt", tmp_path / "data"
    run = ("run", source, "--data-dir", data, "--exit-at-end")
    source.write_text("".join(f"+ {u} {v}\n" for u, v in combinations("abcdefgh", 2)))
    with read_only(from_wheel.folder, from_wheel.kernels) as prefix:
        output = from_wheel.nucleid(*run, prefix=prefix)
        source.write_text(source.read_text() + "- a b\n+ a z\n")
        output += from_wheel.nucleid(*run, prefix=prefix)
        output += from_wheel.nucleid("verify", data, prefix=prefix)
        output += from_wheel.nucleid("demo", "--speed", "100000", prefix=prefix)
    assert "recovered 28 edges" in output and COMPILING not in output, output
