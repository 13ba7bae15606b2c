"""`nucleid demo` as a person at a terminal meets it."""

import os
import pty
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace

import httpx
import pytest

from nucleid.connectors.checkpoints.store import CheckpointStore
from tests.broker import PATIENCE, free_port
from tests.process import environment, refusal
from tests.test_formats import FORMAT_1


@pytest.mark.parametrize("port_is_taken", [False, True])
@pytest.mark.long
def test_on_a_terminal_it_serves_until_ctrl_c(compiled, port_is_taken):
    usual_port, (screen, terminal) = free_port(), pty.openpty()
    script = (
        "from nucleid.daemon.settings import sections\n"
        f"sections.DEFAULT_ADDRESS = ('127.0.0.1', {usual_port})\n"
        "from nucleid.daemon.cli import main\nmain()"
    )
    with ExitStack() as stack:
        if port_is_taken:
            stack.enter_context(socket.create_server(("127.0.0.1", usual_port)))
        command = [sys.executable, "-c", script, "demo", "--speed", "1000000"]
        demo = subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment())
        stack.callback(demo.kill)
        stack.callback(os.close, screen)
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # The terminal closes if the demo ends.
            while not re.search(rb"feed has ended.*\n", shown):
                shown += os.read(screen, 4096)
        url, port = re.search(r"ended.* (http://[\d.]+:(\d+))", shown.decode()).groups()
        assert (int(port) == usual_port) != port_is_taken
        assert httpx.get(f"{url}/v1/stories", timeout=PATIENCE, trust_env=False).json()["items"]
        assert httpx.get(f"{url}/healthz", timeout=PATIENCE, trust_env=False).is_success
        demo.send_signal(signal.SIGINT)
        assert demo.wait(PATIENCE) == 0


def test_a_folder_of_the_earlier_demo_is_explained(tmp_path):
    old = CheckpointStore(FORMAT_1 / "data").load()
    CheckpointStore(tmp_path).save(replace(old, source="feed:1"))
    assert re.search("earlier release.*--save-to", refusal("demo", "--save-to", tmp_path))
