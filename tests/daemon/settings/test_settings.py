import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from nucleid.connectors.errors import UserError
from nucleid.daemon import cli
from nucleid.daemon.settings import units
from nucleid.daemon.settings.options import command, declared
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import Contents, Flow, Graph, Kafka, Storage, Stories
from tests.process import nucleid, refusal

DOCS = (Path(__file__).parents[3] / "docs" / "configuration.md").read_text()


def resolve(*flags, **variables):
    seen = {}

    @command
    def probe(
        graph: Graph,
        flow: Flow,
        reading: Reading,
        kafka: Kafka,
        storage: Storage,
        contents: Contents,
        stories: Stories,
    ) -> None:
        for section in (graph, flow, reading, kafka, storage, contents, stories):
            seen.update(vars(section))

    CliRunner().invoke(probe, list(map(str, flags)), env=variables, catch_exceptions=False)
    return seen


def test_flags_beat_variables_and_variables_beat_the_file(file_of):
    config = file_of("window = '1h'\nmin_count = 2\nbatch-size = 3\nexit-at-end = true", "c.toml")
    found = resolve(
        *("--config", config, "--window", "3h"), NUCLEID_WINDOW="2h", NUCLEID_MIN_COUNT="5"
    )
    wanted = {"window": 3 * 3600, "min_count": 5, "batch_size": 3, "exit_at_end": True}
    assert wanted.items() <= found.items()
    assert not resolve("--no-exit-at-end", NUCLEID_CONFIG=str(config))["exit_at_end"]
    assert resolve(NUCLEID_PAIR="1,2 3,4")["pair"] == ((1, 2), (3, 4))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_documented_file_means_what_it_says(encoding, file_of):
    example = re.search(r"```toml\n(.*?)```", DOCS, re.DOTALL)[1].replace("\n", "\r\n")
    found = resolve("--config", file_of(example.encode(encoding), "c.toml"))
    assert {
        "data_dir": Path("graph"),
        "maintain": (1, 2),
        "pair": ((1, 2), (2, 3)),
        "field": (("u", "source"), ("v", "target.id")),
        "kafka_group": "graph-team",
        "kafka_option": (("fetch_max_bytes", "10000000"),),
        "story_min_size": 8,
    }.items() <= found.items()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("windw = '1h'", "did you mean window"),
        ("window = ", "not valid TOML"),
        ("window = 'soon'", "window in the settings file 'soon' is not valid"),
        ("[window]\na = 1", "not a table"),
        ("[kafka]\npassword = 'x'", "NUCLEID_KAFKA_PASSWORD"),
    ],
)
def test_a_bad_file_names_its_fault(content, message, file_of):
    with pytest.raises(UserError, match=message):
        resolve("--config", file_of(content, "c.toml"))


def test_every_setting_of_run_is_in_the_manual():
    names = [name for section in cli.run.sections for name, _ in declared(section)]
    families = ("kafka-", "output-kafka-", "schema-registry-", "story-")
    assert [n for n in names if f"`--{n}`" not in DOCS and not n.startswith(families)] == []


def test_units():
    durations = ["250ms", "30", "1.5h", "1d12h", "2w"]
    assert [*map(units.parse_duration, durations)] == [0.25, 30, 5400, 129_600, 1_209_600]
    assert [*map(units.parse_size, ["4096", "500MB", "2GiB", "1g"])] == [4096, 5e8, 2**31, 1e9]
    assert [*map(units.format_duration, [604_800, 5400, 90, 0.25])] == ["7d", "90m", "90s", "0.25s"]
    assert units.parse_address("[::1]:80") == ("[::1]", 80)
    assert units.parse_address(":0") == ("127.0.0.1", 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "-", "--window", "0"], "--window '0' is not valid"),
        (["run", "-", "--maintain", "kore"], "core, truss, nucleus"),
        (["run", "-", "--publish", "kafka://ana:secret@host:1/t"], "takes no credentials"),
        (["run", "-", "--max-memory", "1MB"], "raise --max-memory"),
        (["run", "-", "--maintain", "core", "--pair", "3,4"], "add it to --maintain"),
        (["run", "-", "--analyses", "levles"], "choose from default, none"),
        (["run", "missing.txt"], "cannot read missing.txt"),
        (["export", "nowhere", "edges"], "no snapshot in nowhere"),
        (["serve", "nowhere"], "not a folder"),
        (["decompose", "-"], "--out"),
    ],
)
def test_a_mistake_gets_one_line_with_its_cure(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = nucleid(*arguments, status=1, env={"NUCLEID_EXIT_AT_END": "1"}).stderr
    assert message in said
    assert said.count("\n") == 1
    assert "secret" not in said


def test_an_unknown_flag_suggests_the_right_one():
    assert "--window" in refusal("run", "-", "--windw", "1d", status=2)


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'numba', 'pyarrow', 'fastapi', 'kafka'} & sys.modules.keys()"
    script = f"import sys, nucleid.daemon.cli; print({heavy})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
