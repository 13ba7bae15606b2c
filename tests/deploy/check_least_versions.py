"""Named so that only `make test-least` runs it."""

import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.deploy.least_versions import PYPROJECT, least_requirements


@pytest.mark.parametrize("requirement", least_requirements(), ids=str)
def test_the_least_version_is_the_one_in_use(requirement):
    if requirement.marker is None or requirement.marker.evaluate():
        assert version(requirement.name) in requirement.specifier


def test_the_least_setuptools_builds_a_wheel(tmp_path):
    for name in ("core", "connectors", "daemon"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(PYPROJECT.with_name(name), tmp_path / name, ignore=ignore)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(PYPROJECT.with_name(name), tmp_path)
    script = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("dist/nucleid-*.whl"))) == 1
