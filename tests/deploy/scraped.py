"""A process behind a token, and a real Prometheus to scrape it."""

import re
import subprocess
from contextlib import contextmanager

import httpx
import yaml
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from tests.broker import PATIENCE, free_port, wait_until
from tests.deploy import files
from tests.process import Process

TOKEN = "a-token-for-tests"


class Scraped(Process):
    def __init__(self, log, *arguments, env=(), **options):
        super().__init__(log, *arguments, env=dict(env, NUCLEID_TOKEN=TOKEN), **options)
        self._client.headers["Authorization"] = f"Bearer {TOKEN}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def families(self):
        accept = {"Accept": "application/openmetrics-text; version=1.0.0"}
        text = self._client.get(f"{self.url}/metrics", headers=accept).text
        return list(text_string_to_metric_families(text))


@contextmanager
def prometheus(folder, processes):
    """Scrapes each process as the job that its key names, and yields a client of the API."""
    config = {
        "global": {"scrape_interval": "500ms", "evaluation_interval": "1s"},
        "rule_files": [str(files.DEPLOY / "prometheus/alerts.yml")],
        "scrape_configs": [
            {
                "job_name": job,
                "authorization": {"credentials": TOKEN},
                "static_configs": [{"targets": [process.url.removeprefix("http://")]}],
            }
            for job, process in processes.items()
        ],
    }
    (folder / "config.yml").write_text(yaml.safe_dump(config))
    address, log = f"127.0.0.1:{free_port()}", folder / "log"
    command = ["prometheus", "--config.file=config.yml", "--storage.tsdb.path=data"]
    with log.open("wb") as output:
        server = subprocess.Popen(
            [*command, f"--web.listen-address={address}"], cwd=folder, stderr=output
        )
    try:
        wait_until(lambda: server.poll() or re.search("Server is ready", log.read_text()))
        assert server.poll() is None, log.read_text()
        url = f"http://{address}/api/v1"
        with httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as client:
            yield client
    finally:
        server.kill()
        server.wait()
