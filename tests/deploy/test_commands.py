"""Every command line and variable under deploy/ is one that the CLI accepts."""

import json
import os
import shlex

import pytest

from nucleid.connectors.demo.source import SNAPSHOT_EVERY, WINDOW
from nucleid.core.base.events import SECOND
from nucleid.daemon.cli import nucleid
from nucleid.daemon.settings import options
from tests.deploy import files

SECTIONS = {name: getattr(each, "sections", []) for name, each in nucleid.commands.items()}
VARIABLES = {
    options.variable_of(name)
    for sections in SECTIONS.values()
    for section in sections
    for name, _ in options.declared(section)
}


def launches():
    """(arguments, environment) by name."""
    image, services = files.image_environment(), files.load("compose.yaml")["services"]
    found = {"compose daemon": (services["nucleid"]["command"], image)}
    for piece in services["producer"]["command"][0].split("|"):
        program, *arguments = shlex.split(piece)
        assert program == "nucleid"
        found[f"compose {arguments[0]}"] = arguments, image
    [settings] = (each["data"] for each in files.kubernetes("ConfigMap"))
    for workload in files.kubernetes("StatefulSet", "Deployment"):
        [container] = workload["spec"]["template"]["spec"]["containers"]
        arguments = [files.expanded(each, settings) for each in container["args"]]
        found[workload["kind"]] = arguments, image | settings
    lines = (files.DEPLOY / "systemd/nucleid.env").read_text().splitlines()
    variables = files.assignments(files.unit("Environment") + lines)
    _, *arguments = shlex.split(files.expanded(*files.unit("ExecStart"), variables))
    return found | {"systemd": (arguments, variables)}


@pytest.fixture
def settings_of(monkeypatch):
    """Parses a launch as the CLI does, and stops short of running it."""

    def parse(launch):
        (name, *arguments), variables = launches()[launch]
        flags = nucleid.commands[name].make_context(name, arguments).params
        with monkeypatch.context() as patch:
            patch.setattr(os, "environ", variables)
            return {each.__name__: options._fill(each, flags, {}) for each in SECTIONS[name]}

    return parse


@pytest.mark.parametrize("launch", launches())
def test_flags_and_variables_are_accepted(launch, settings_of):
    assert settings_of(launch)
    assert {name for name in launches()[launch][1] if name.startswith("NUCLEID_")} <= VARIABLES


def test_the_demo_window_is_scaled_by_the_speed_of_its_feed(settings_of):
    speed, daemon = settings_of("compose demo")["FeedSettings"].speed, settings_of("compose daemon")
    assert daemon["Graph"].window * speed == WINDOW / SECOND
    assert daemon["Storage"].snapshot_every * speed == SNAPSHOT_EVERY / SECOND
    assert launches()["compose daemon"][0][1] in launches()["compose produce"][0]


def test_compose_scrapes_and_keeps_what_the_daemon_is_given(settings_of):
    settings, services = settings_of("compose daemon"), files.load("compose.yaml")["services"]
    port = settings["Http"].address[1]
    [job] = files.load("prometheus/prometheus.yml")["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"nucleid:{port}"]}]
    assert services["nucleid"]["ports"] == [f"127.0.0.1:{port}:{port}"]
    assert services["nucleid"]["volumes"] == [f"nucleid:{settings['Storage'].data_dir}"]
    assert json.loads(*files.dockerfile("ENTRYPOINT")) == ["nucleid"]


def test_pods_mount_and_expose_what_their_settings_name(settings_of):
    mounts = {}
    for workload in files.kubernetes("StatefulSet", "Deployment"):
        kind, pod = workload["kind"], workload["spec"]["template"]["spec"]
        [container], http = pod["containers"], settings_of(kind)["Http"]
        mounts[kind] = {each["name"]: each["mountPath"] for each in container["volumeMounts"]}
        assert container["ports"] == [{"name": "http", "containerPort": http.address[1]}]
        assert mounts[kind]["token"] == str(http.token_file.parent)
    storage = settings_of("StatefulSet")["Storage"]
    assert mounts["StatefulSet"]["data"] == str(storage.data_dir)
    assert launches()["Deployment"][0] == ["serve", storage.snapshot_url]
