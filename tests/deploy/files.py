"""The files under deploy/, parsed."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def needs(*programs):
    missing = [name for name in programs if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing), reason=f"{' and '.join(missing)} not on PATH")


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def alerts():
    return [rule for group in load("prometheus/alerts.yml")["groups"] for rule in group["rules"]]


def dashboard():
    return json.loads((DEPLOY / "grafana/dashboards/nucleid.json").read_text())


def kubernetes(*kinds):
    paths = sorted((DEPLOY / "kubernetes").iterdir())
    found = [each for path in paths for each in yaml.safe_load_all(path.read_text())]
    return [each for each in found if not kinds or each["kind"] in kinds]


def dockerfile(instruction):
    """What follows each use of an instruction."""
    text = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{instruction} (.*)", text, re.MULTILINE)


def assignments(lines):
    return dict(word.split("=", 1) for line in lines for word in shlex.split(line, comments=True))


def expanded(text, variables):
    """Fills $NAME, ${NAME} and $(NAME), and fails on a name that is not set."""
    return re.sub(r"\$[({]?(\w+)[)}]?", lambda match: variables[match[1]], text)


def image_environment():
    known = assignments(dockerfile("ARG")) | {"PATH": "/usr/bin"}
    return {name: expanded(v, known) for name, v in assignments(dockerfile("ENV")).items()}


def unit(key):
    text = (DEPLOY / "systemd/nucleid.service").read_text()
    return re.findall(rf"^{key}=(.*)", text, re.MULTILINE)
