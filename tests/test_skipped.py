import subprocess
import sys
from pathlib import Path

import pytest

from tests.process import environment


@pytest.mark.long
def test_a_run_ends_with_what_it_skipped_and_the_cure(tmp_path):
    chosen = ["tests/daemon/explorer/test_views.py", "tests/daemon/commands/test_datasets.py"]
    said = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *chosen],
        cwd=Path(__file__).parents[1],
        env=environment(PATH=str(tmp_path), NUCLEID_TEST_DATA=str(tmp_path), PYTEST_ADDOPTS=""),
        capture_output=True,
        text=True,
    ).stdout
    *lines, total = said.partition("skipped tests, and how to run them")[2].splitlines()[1:]
    assert len(lines) == 2
    assert "apt-get install chromium" in said
    assert "NUCLEID_TEST_DATA=FOLDER make test" in said
    assert total.startswith(f"{sum(int(line.split()[0]) for line in lines)} skipped")
