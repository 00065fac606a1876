from datetime import UTC, datetime, timedelta

import pytest

from server.cli.times import absolute, parsed_time, time_range
from server.errors import BadInputError

NOW = datetime(2026, 1, 31, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("now", 0),
        ("90m", 90),
        ("1h30m", 90),
        ("1.5h", 90),
        ("1 hour 30 min ago", 90),
        ("now-2d", 2_880),
        ("-1w", 10_080),
        ("120s", 2),
        ("2026-01-31T11:00:00Z", 60),
        ("1769860800", 0),
    ],
)
def test_a_time_is_absolute_or_so_long_ago(text, minutes):
    assert parsed_time("--since", text, NOW) == NOW - timedelta(minutes=minutes)


@pytest.mark.parametrize("text", ["1M", "3 months", "5ms", "h", "1h ahead", ""])
def test_what_could_mean_something_else_is_refused(text):
    with pytest.raises(BadInputError, match=r"--since: .*6h"):
        parsed_time("--since", text, NOW)


def test_only_a_relative_time_is_rewritten_for_the_server():
    assert (absolute(None), absolute("7 Feb 2016")) == (None, "7 Feb 2016")
    then = datetime.fromisoformat(absolute("2d"))
    assert (datetime.now(UTC) - then).days == 2


def test_a_range_has_one_now_and_starts_no_earlier_than_1970():
    since, until = time_range("2h", "1h")
    assert until - since == timedelta(hours=1)
    assert time_range("999999999w", None)[0].year == 1970
