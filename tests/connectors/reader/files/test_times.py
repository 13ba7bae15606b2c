"""Which column holds the time, and how it is written."""

from datetime import UTC, datetime, timedelta

import pandas
import pytest

from nucleid.connectors.errors import UserError
from nucleid.core.base.events import NO_TIME, SECOND
from tests.connectors.reader.files.trying import batch_at

MOMENTS = [datetime(2023, 4, 5, 6, 7, tzinfo=UTC), datetime(2023, 4, 28, 21, 30, tzinfo=UTC)]
SECONDS = [1680674820, 1682717400]
DAYS = [1680652800, 1682640000]
WINDOW = "--window 400d"


def dated(head, row, moments=MOMENTS):
    return head + "".join(moment.strftime(row) + "\n" for moment in moments)


def seconds_in(batch):
    assert not batch.rejects
    return [time / SECOND for time in batch.events.times]


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y%m%d%H%M%S",
        "%Y%m%d%H%M",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a, %d %b %Y %H:%M:%S +0000 (UTC)",
        "%a %b %d %H:%M:%S +0000 %Y",
        "%a %b %d %H:%M:%S %Y",
        "%d/%b/%Y:%H:%M:%S +0000",
        "%B %d, %Y %I:%M %p",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%Y-%m-%d %H:%M:%S +0000 UTC",
    ],
)
def test_forms_of_a_time(way, pattern):
    for head, row in [
        ("u\tv\twhen\n", f"a\tb\t{pattern}"),
        ("", f'{{"u":1,"v":2,"ts":"{pattern}"}}'),
    ]:
        assert seconds_in(way.batch(dated(head, row), WINDOW)) == SECONDS


def test_a_zone_is_applied_and_an_unknown_one_is_not_guessed(file):
    rows = ["5 Apr 2023 01:07 EST", "5 Apr 2023 11:37 +0530", "5 Apr 2023 11:37 IST"]
    batch = file.batch("u,v,date\n" + "".join(f"a,b,{row}\n" for row in rows), WINDOW)
    assert batch.events.times == [SECONDS[0] * SECOND] * 2
    assert "--time-format" in batch.rejects[0].reason


@pytest.mark.parametrize(
    ("head", "row", "wanted"),
    [
        ("u,v,day\n", "a,b,%Y%m%d", DAYS),
        ("", "a b %Y%m%d", DAYS),
        ("u,v,Time,Date\n", "a,b,%I:%M %p,%m/%d/%Y", SECONDS),
        ("", "a b %Y-%m-%d %H:%M:%S", SECONDS),
        ("u,v,wait_time,sent\n", "a,b,30,%Y-%m-%dT%H:%MZ", SECONDS),
        ("u,v,birth_date,created\n", "a,b,1990-01-01,%Y-%m-%dT%H:%MZ", SECONDS),
        ("", '{"u":1,"v":2,"sent_at":"%Y-%m-%dT%H:%MZ"}', SECONDS),
        ("", '{"u":1,"v":2,"date":"%Y-%m-%d","time":"%H:%M"}', SECONDS),
    ],
)
def test_where_the_time_is(way, head, row, wanted):
    assert seconds_in(way.batch(dated(head, row), WINDOW)) == wanted


@pytest.mark.parametrize("zeros", ["", "000", "000000", "000000000"])
def test_an_epoch_in_any_unit_is_found_after_a_weight(way, zeros):
    content = "".join(f"a,b,7,{seconds}{zeros}\n" for seconds in SECONDS)
    assert seconds_in(way.batch(content, WINDOW)) == SECONDS


def test_a_typed_date_beside_a_typed_time(tmp_path):
    columns = {"date": [each.date() for each in MOMENTS], "time": [each.time() for each in MOMENTS]}
    frame = pandas.DataFrame({"u": "a", "v": "b", **columns})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_excel(tmp_path / "a.xlsx")
    for path in tmp_path.iterdir():
        assert seconds_in(batch_at(path, WINDOW)) == SECONDS


@pytest.mark.parametrize(
    ("head", "cell", "wanted"),
    [
        ("u,v,date\n", "05/04/2023", DAYS[0]),
        ("", "2023", 1672531200),
        ("u,v,date\n", "45021.5", DAYS[0] + 43200),
        ("u,v,opened,closed\n", "2023-04-05,2023-04-28", DAYS[0]),
    ],
)
def test_a_doubtful_time_is_asked_about_only_where_it_is_needed(way, head, cell, wanted):
    content = f"{head}a,b,{cell}\n"
    first, second, *_ = way.offers(content, WINDOW)
    assert seconds_in(way.batch(content, f"{WINDOW} {first}")) == [wanted]
    assert seconds_in(way.batch(content, f"{WINDOW} {second} --max-future 99999d")) != [wanted]
    assert way.graph(content) == {"a-b"}


def test_a_date_far_down_a_file_settles_the_order(file):
    content = dated("u,v,date\n", "a,b,%m/%d/%Y", [MOMENTS[0]] * 2500 + MOMENTS[1:])
    assert set(seconds_in(file.batch(content, WINDOW))) == set(DAYS)


def test_an_unsettled_date_is_left_unread(file):
    assert file.batch("u,v,date\na,b,05/04/2023\n").events.times == [NO_TIME]


@pytest.mark.parametrize(
    ("cell", "format", "wanted"),
    [("2023|095 06h07", "'%Y|%j %Hh%M'", SECONDS[0]), ("1500", "milliseconds", 1.5)],
)
def test_a_format_may_be_given(way, cell, format, wanted):
    batch = way.batch(f"u,v,ts\na,b,{cell}\na,b,soon\n", f"{WINDOW} --time-format {format}")
    assert batch.events.times == [wanted * SECOND]
    assert "does not fit --time-format" in batch.rejects[0].reason


@pytest.mark.parametrize("format", ["dd.MM.yyyy", "%Q", "%d %d"])
def test_a_format_that_cannot_work_is_refused(file, format):
    with pytest.raises(UserError, match="strptime"):
        file.batch("a b\n", f"--time-format '{format}'")


def test_times_that_run_backwards_get_one_warning(way, caplog):
    hours = [MOMENTS[0] + timedelta(hours=n) for n in range(3000)]
    way.batch(dated("u,v,ts\n", "a,b,%Y-%m-%d %H:%M", [*hours, hours[0]]), "--window 1d")
    assert not caplog.messages
    way.batch(dated("u,v,ts\n", "a,b,%Y-%m-%d %H:%M", hours[::-1]), "--window 1d")
    [warning] = caplog.messages
    assert "times run backwards" in warning


def test_removals_listed_newest_first_get_a_warning(file, caplog):
    file.batch("op,u,v,ts\nremove,a,b,3\nadd,b,c,2\nadd,a,b,1\n")
    assert "newest events come first" in caplog.text
