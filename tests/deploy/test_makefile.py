"""What `make` does with the .venv that it finds, and the pins of `make test-least`."""

import shutil
import subprocess
import sys

import pytest

from tests.deploy.files import ROOT, needs
from tests.deploy.least_versions import least_requirements, pinned

OLD_PYTHON = f"""#!/bin/sh
exec {sys.executable} -c "import sys; sys.version_info = (3, 9, 2); $2"
"""


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


def make(folder, *arguments):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy2(ROOT / name, folder)
    return subprocess.run(["make", *arguments], cwd=folder, capture_output=True, text=True)


@needs("make")
@pytest.mark.parametrize("fault", [None, "too old", "gone", "no pip"])
def test_a_venv_is_made_afresh_only_if_it_cannot_work(tmp_path, fault):
    python = tmp_path / ".venv/bin/python"
    pip = program(python.with_name("pip"), "")
    if fault == "too old":
        program(python, OLD_PYTHON)
    else:
        python.symlink_to(tmp_path / "nowhere" if fault == "gone" else sys.executable)
    if fault == "no pip":
        pip.unlink()
    (tmp_path / ".venv/.installed").touch()
    planned = make(tmp_path, "--dry-run", "install").stdout
    assert ("venv --clear .venv" in planned) == ("pip install" in planned) == (fault is not None)


@needs("make")
def test_a_python_that_is_too_old_is_refused_before_it_leaves_a_venv(tmp_path):
    finished = make(tmp_path, "install", f"PYTHON={program(tmp_path / 'old', OLD_PYTHON)}")
    assert "needs Python 3.11 or later" in finished.stderr
    assert finished.returncode != 0 and not (tmp_path / ".venv").exists()


def test_each_requirement_is_pinned_to_its_lower_bound():
    assert str(pinned("a[b]>=1.2,<2")) == "a[b]==1.2"
    with pytest.raises(ValueError, match="one least version"):
        pinned("a<2")
    assert {"setuptools", "numba", "pandas"} <= {each.name for each in least_requirements()}
