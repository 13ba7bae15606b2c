from itertools import combinations

import pytest

from tests.deploy.scraped import Scraped
from tests.process import compiled

__all__ = ["compiled"]


@pytest.fixture(scope="module")
def pair(tmp_path_factory, compiled):
    """A daemon that has a story, a checkpoint and a snapshot, and its replica, by job."""
    folder = tmp_path_factory.mktemp("pair")
    periods = ("--checkpoint-every", "100ms", "--snapshot-every", "100ms")
    # Among many loose edges, a clique stands out as a story.
    edges = [*combinations("abcdefgh", 2), *((f"u{i}", f"v{i}") for i in range(200))]
    with Scraped(folder / "daemon.log", "run", "-", "--data-dir", folder, *periods) as daemon:
        daemon.write("".join(f'{{"u": "{u}", "v": "{v}", "ts": 1000}}\n' for u, v in edges))
        daemon.ready().wait(lambda: daemon.metrics().get("nucleid_stories"), "a story")
        with Scraped(folder / "replica.log", "serve", folder) as replica:
            yield {"nucleid": daemon, "nucleid-replica": replica.ready()}
