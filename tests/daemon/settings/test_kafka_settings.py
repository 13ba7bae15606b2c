import tomllib

import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka import KafkaAddress
from nucleid.connectors.kafka.starts import Start
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.daemon.settings.sections import Kafka, Storage
from nucleid.daemon.settings.topics import options_by_topic, parse_topics
from tests.daemon.settings.test_settings import resolve


def by_topic(text, names=("db.public.follows", "unfollows"), **shared):
    settings = parse_topics(tomllib.loads(text).get("topics", {}))
    return options_by_topic(names, DecodeOptions(**shared), settings)


@pytest.mark.parametrize("name", ["db.public.follows", '"db.public.follows"'])
def test_a_topics_own_settings_win_name_by_name(name):
    text = f"""
        [topics.{name}]
        field = {{ u = "fan" }}
        where = {{ source.table = ["a", "b"], live = true }}
        [topics.unfollows]
        default_op = "remove"
        op = ["undo=add"]
    """
    follows, unfollows = by_topic(text, fields={"u": "who", "v": "whom"}).values()
    assert follows.fields == {"u": "fan", "v": "whom"} and not follows.ops
    assert follows.where == {"source.table": ("a", "b"), "live": ("true",)}
    assert (unfollows.fields["u"], unfollows.ops) == ("who", {"": "remove", "undo": "add"})


@pytest.mark.parametrize(
    "text, words",
    [
        ("[topics.unfolows]\ndefault-op = 'remove'", "settings for topic unfolows"),
        ("[topics.unfollows]\ndefault-op = 'delete'", "topic unfollows, default-op delete"),
        ("[topics.unfollows]\ndefault = 'remove'", "unfollows.default is no setting"),
        ("[topics.unfollows]\nfields = { u = 'a' }", "unfollows.fields.u is no setting"),
        ("[topics.unfollows]\nfield = { w = 'a' }", "maps nothing"),
    ],
)
def test_a_mistake_in_a_topics_settings_is_named(text, words):
    with pytest.raises((UserError, ValueError), match=words):
        by_topic(text)


def test_a_record_to_skip_names_its_topic_where_there_are_several():
    skips = by_topic("", skip=frozenset({("unfollows", 0, 4)})).values()
    assert [each.skip for each in skips] == [set(), {(0, 4)}]
    with pytest.raises(UserError, match="must name one of the topics"):
        by_topic("", skip=frozenset({(0, 4)}))


def test_only_a_source_has_several_topics():
    assert [each.topic for each in KafkaAddress.parse_all("kafka://h:1/a,b")] == ["a", "b"]
    for parse, url in (KafkaAddress.parse, "a,b"), (KafkaAddress.parse_all, "a,a"):
        with pytest.raises(UserError):
            parse(f"kafka://h:1/{url}")


@pytest.mark.parametrize(
    "text, start",
    [
        ("latest", Start("newest")),
        ("window", Start("window", 90_000)),
        ("2025-12-20T01:00+01:00", Start("time", 1_766_188_800_000)),
        ("1766188800", Start("time", 1_766_188_800_000)),
    ],
)
def test_places_to_start(text, start):
    assert Kafka(start_from=resolve("--start-from", text)["start_from"]).options(90).start == start


def test_a_start_that_cannot_be_meant_is_refused():
    with pytest.raises(UserError, match="oldest, newest, window"):
        resolve("--start-from", "41")
    with pytest.raises(UserError, match="add --window"):
        Kafka(start_from=Start("window")).options()


def test_output_has_a_login_of_its_own_only_if_one_is_given():
    assert Storage().output_options() is None
    with pytest.raises(UserError, match="set --output-kafka-username"):
        Storage(output_kafka_security_protocol="SASL_SSL").output_options()


def test_copies_follow_the_snapshots_unless_told_otherwise(tmp_path):
    assert Storage().copies_url is None
    assert Storage(snapshot_url="s3://a").copies_url == "s3://a"
    assert Storage(snapshot_url="s3://a", checkpoint_url="s3://b").copies_url == "s3://b"
    assert Storage(snapshot_url="s3://a", checkpoint_url="none").copies_url is None
    assert Storage(data_dir=tmp_path, snapshot_url=str(tmp_path)).copies_url is None
