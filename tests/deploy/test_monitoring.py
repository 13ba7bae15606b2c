"""Metrics, alerts and the dashboard, against a real daemon, replica and Prometheus."""

import re
import subprocess

import pytest

from tests.broker import wait_until
from tests.deploy import files
from tests.deploy.files import DEPLOY, ROOT, needs
from tests.deploy.scraped import prometheus

MANUAL = (ROOT / "docs/monitoring.md").read_text()
SELECTOR = re.compile(r"\b(?:nucleid_\w+|process_\w+|up\b)(?:\{[^}]*\})?")


def promtool(*arguments, stdin=""):
    finished = subprocess.run(
        ["promtool", *arguments],
        cwd=DEPLOY / "prometheus",
        input=stdin,
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr


def result(api, query):
    answer = api.get("/query", params={"query": query}).json()
    assert answer["status"] == "success", (query, answer)
    return answer["data"]["result"]


@pytest.fixture(scope="module")
def api(pair, tmp_path_factory):
    pair["nucleid"].status()
    with prometheus(tmp_path_factory.mktemp("prometheus"), pair) as api:
        enough = "count_over_time(nucleid_edges[5m]) >= 2"  # A rate needs two samples.
        wait_until(lambda: len(result(api, enough)) == len(pair), "two scrapes of each")
        yield api


def test_the_manual_lists_exactly_the_metrics_that_are_served(pair):
    served = {}
    for process in pair.values():
        for family in process.families():
            name = family.name + ("_total" if family.type == "counter" else "")
            labels = {label for sample in family.samples for label in sample.labels}
            served[name] = family.type, labels - {"le"}
    rows = re.findall(r"^\| `((?:nucleid|process)_\w+)` \| (\w+) \|([^|]*)\|", MANUAL, re.MULTILINE)
    assert {name: (kind, set(re.findall(r"\w+", by))) for name, kind, by in rows} == served


def test_each_alert_has_a_unit_test_and_its_cure_in_the_manual():
    rows = re.findall(r"^\| `(Nucleid\w+)` \| (\w+) \|[^|]+\| (.*) \|$", MANUAL, re.MULTILINE)
    assert [(name, severity, cure.replace("`", "")) for name, severity, cure in rows] == [
        (rule["alert"], rule["labels"]["severity"], rule["annotations"]["cure"])
        for rule in files.alerts()
    ]
    tests = files.load("prometheus/alerts.test.yml")["tests"]
    fired = {
        each["alertname"]
        for test in tests
        for each in test["alert_rule_test"]
        if each["exp_alerts"]
    }
    assert fired == {rule["alert"] for rule in files.alerts()}


@needs("promtool")
def test_promtool_passes_the_alerts_and_configurations():
    promtool("test", "rules", "alerts.test.yml")
    promtool("check", "config", "prometheus.yml")
    promtool("check", "config", "--syntax-only", "kubernetes.yml")


@needs("promtool")
def test_promtool_passes_the_metrics(pair):
    for process in pair.values():
        promtool("check", "metrics", stdin=process.get("/metrics").raise_for_status().text)


@needs("prometheus")
def test_prometheus_scrapes_through_the_token(api, pair):
    edges = {each["metric"]["job"]: int(each["value"][1]) for each in result(api, "nucleid_edges")}
    assert edges == dict.fromkeys(pair, pair["nucleid"].status()["edges"])


@needs("prometheus")
def test_alerts_select_series_that_exist_and_are_silent_in_good_health(api):
    for rule in files.alerts():
        assert result(api, rule["expr"]) == [], rule["alert"]
        # Nothing has failed, so no series has such a status yet.
        for selector in SELECTOR.findall(rule["expr"].replace('status=~"5.."', 'status="200"')):
            assert result(api, selector), (rule["alert"], selector)


@needs("prometheus")
def test_every_dashboard_query_has_data_with_the_labels_of_its_legend(api):
    board = files.dashboard()
    [chooser] = (each for each in board["templating"]["list"] if each["name"] == "instance")
    selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", chooser["query"]).groups()
    [daemon] = result(api, selector)
    variables = {"instance": daemon["metric"][label], "__rate_interval": "5m"}
    for target in (each for panel in board["panels"] for each in panel.get("targets", [])):
        found = result(api, files.expanded(target["expr"], variables))
        legend = set(re.findall(r"{{(\w+)}}", target["legendFormat"]))
        assert found and all(legend <= each["metric"].keys() for each in found), target
    for annotation in board["annotations"]["list"]:
        query = files.expanded(annotation["expr"], variables)
        assert result(api, query) == [] and result(api, *SELECTOR.findall(query))
