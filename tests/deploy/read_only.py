"""Files that a child process cannot write, even when the tests run as root."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest


@contextmanager
def read_only(*folders):
    """Yields what to put before a command, so that it obeys permissions."""
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root ignores permissions: install setpriv, or run as another user")
    subprocess.run(["chmod", "-R", "a-w", *folders], check=True)
    try:
        yield ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    finally:
        subprocess.run(["chmod", "-R", "u+w", *folders], check=True)
