from datetime import datetime

import pytest

from server.engine.geometry.ticks import number_ticks, time_ticks


@pytest.mark.parametrize(
    ("since", "until", "labels"),
    [
        ("2016-02-07T22:10", "2016-02-08T02:05", ["23:00", "8 Feb", "01:00", "02:00"]),
        ("2016-02-07T22:10:03", "2016-02-07T22:10:35", ["22:10:10", "22:10:20", "22:10:30"]),
        ("2024-01-03", "2024-01-30", ["8 Jan", "15 Jan", "22 Jan", "29 Jan"]),
        ("2023-10-15", "2024-02-01", ["Nov", "Dec", "2024", "Feb"]),
        ("1850-01-01", "2000-01-01", ["1850", "1900", "1950", "2000"]),
        ("2024-01-01T10:00", "2024-01-01T10:00", ["10:00:00"]),
    ],
)
def test_time_ticks(since, until, labels):
    span = (datetime.fromisoformat(text).isoformat() + "Z" for text in (since, until))
    ticks = time_ticks(*(datetime.fromisoformat(text).timestamp() for text in span), most=5)
    assert [tick.label for tick in ticks] == labels


def test_number_ticks():
    assert [tick.label for tick in number_ticks(0.05, 0.72, 4)] == ["0.2", "0.4", "0.6"]
    assert [tick.value for tick in number_ticks(3, 3)] == [3]
