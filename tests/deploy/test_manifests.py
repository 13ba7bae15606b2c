"""What can be checked of files that need Docker, Kubernetes, systemd or Grafana to run."""

import itertools
import json
import subprocess
import sys
from importlib.resources import files as package_files

import jsonschema
import kubernetes_validate
import pytest

from nucleid.daemon.api.middleware import OPEN_PATHS
from tests.deploy import files
from tests.deploy.files import DEPLOY, needs

WORKLOADS = files.kubernetes("StatefulSet", "Deployment")


def test_compose_fits_its_specification():
    schema = package_files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json"
    jsonschema.validate(files.load("compose.yaml"), json.loads(schema.read_text()))


def test_compose_publishes_on_loopback_and_mounts_what_exists():
    compose = files.load("compose.yaml")
    for service in compose["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source, *_ in (volume.split(":") for volume in service.get("volumes", [])):
            assert (DEPLOY / source).is_dir() if "/" in source else source in compose["volumes"]


def test_grafana_is_provisioned_with_the_dashboard():
    grafana = files.load("compose.yaml")["services"]["grafana"]
    [provider] = files.load("grafana/provisioning/dashboards/nucleid.yaml")["providers"]
    folder = provider["options"]["path"]
    assert f"./grafana/dashboards:{folder}:ro" in grafana["volumes"]
    home = grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert (DEPLOY / "grafana/dashboards" / home.removeprefix(f"{folder}/")).is_file()


def test_panels_fill_the_grid_without_overlap():
    panels = files.dashboard()["panels"]
    cells = [
        cell
        for at in (panel["gridPos"] for panel in panels)
        for cell in itertools.product(
            range(at["y"], at["y"] + at["h"]), range(at["x"], at["x"] + at["w"])
        )
    ]
    assert sorted(cells) == list(itertools.product(range(len(cells) // 24), range(24)))
    assert len({panel["id"] for panel in panels}) == len(panels)


@pytest.mark.parametrize("resource", files.kubernetes(), ids=lambda each: each["kind"])
def test_kubernetes_resources_fit_the_strict_schema(resource):
    kubernetes_validate.validate(resource, "1.30", strict=True)


def test_each_selector_picks_one_workload():
    labels = [each["spec"]["template"]["metadata"]["labels"] for each in WORKLOADS]
    for each in files.kubernetes("Service", "PodDisruptionBudget", "StatefulSet", "Deployment"):
        selector = each["spec"]["selector"]
        wanted = selector.get("matchLabels", selector).items()
        assert sum(wanted <= pod.items() for pod in labels) == 1


@pytest.mark.parametrize("workload", WORKLOADS, ids=lambda each: each["kind"])
def test_pods_are_probed_without_a_token_and_run_as_the_images_user(workload):
    pod = workload["spec"]["template"]["spec"]
    [container], user = pod["containers"], pod["securityContext"]
    probes = (container[f"{kind}Probe"] for kind in ("startup", "liveness", "readiness"))
    assert {probe["httpGet"]["path"] for probe in probes} <= OPEN_PATHS
    assert files.dockerfile("USER") == [f"{user['runAsUser']}:{user['runAsGroup']}"]
    assert pod["enableServiceLinks"] is False


def test_systemd_restarts_after_anything_but_a_mistake():
    assert files.unit("Restart") == ["on-failure"]
    assert files.unit("RestartPreventExitStatus") == ["1 2"]


def test_compose_answers_to_the_name_that_prometheus_scrapes_and_no_other():
    [job] = files.load("prometheus/prometheus.yml")["scrape_configs"]
    [target] = job["static_configs"][0]["targets"]
    environment = files.load("compose.yaml")["services"]["nucleid"]["environment"]
    assert environment["NUCLEID_ALLOWED_HOST"] == target.partition(":")[0]


@needs("systemd-analyze")
def test_systemd_accepts_the_unit_and_rates_it_safe(tmp_path):
    unit = tmp_path / "nucleid.service"
    program = files.unit("ExecStart")[0].split()[0]
    text = (DEPLOY / "systemd" / unit.name).read_text()
    unit.write_text(text.replace(program, sys.executable))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    # An unknown key is only a warning.
    assert verified.returncode == 0 and unit.name not in verified.stderr, verified.stderr
    rate = ["systemd-analyze", "security", "--offline=true", "--threshold=15", unit]
    rated = subprocess.run(rate, capture_output=True, text=True)
    assert rated.returncode == 0, rated.stdout + rated.stderr
