from zoneinfo import ZoneInfo

import pytest

from server.formats.text.times import parse_time
from server.formats.text.values import parse_asn, parse_number

MOMENT = 1454881680  # 2016-02-07T21:48:00Z


@pytest.mark.parametrize(
    "text", ["196622", "AS196622", "as 196622", "3.14", "AS3.14", "196622.0", "1.96622E+05"]
)
def test_as_numbers(text):
    assert parse_asn(text) == 196622


@pytest.mark.parametrize(
    "text",
    [
        "25152_3333",
        "4294967296",
        "-1",
        "1.65536",
        "20.965",
        "3.033",
        "",
        "٣",
        "AS",
        "1.97E+05",
        "1.5E+00",
    ],
)
def test_what_is_no_as_number(text):
    with pytest.raises(ValueError, match="not an AS number"):
        parse_asn(text)


@pytest.mark.parametrize(
    "text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1,2345E+3"]
)
def test_numbers(text):
    assert parse_number(text) == 1234.5


def test_a_lone_group_needs_the_decimal_mark():
    assert [parse_number("1,234", mark) for mark in ".,"] == [1234, 1.234]
    assert [parse_number("1.234", mark) for mark in (".", ",", None)] == [1.234, 1234, 1.234]
    with pytest.raises(ValueError, match="decimals or thousands"):
        parse_number("1,234")


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_000", "1,2,3", "1.2.3.4", ""])
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="not a finite number"):
        parse_number(text)


@pytest.mark.parametrize(
    "text",
    [
        "1454881680",
        "1454881680000",
        "1454881680000000000",
        "20160207214800",
        "2016-02-07T21:48:00Z",
        "2016-02-07 21:48",
        "2016-02-07 21:48:00 UTC",
        "2016-02-07T22:48:00+0100",
        "2016-02-07 16:48:00.000 -05:00",
        "2016/2/7 21:48:00",
        "07.02.2016 21:48",
        "7-Feb-16 21:48",
        "Feb 7th, 2016 9:48 PM",
        "Sun Feb  7 21:48:00 2016",
        "Sun Feb  7 22:48:00 CET 2016",
        "Sun 07 Feb 2016 04:48:00 PM EST",
        "Sun Feb  7 18:48:00 -03 2016",
        "2016-02-08 06:48:00 JST",
        "Sun, 07 Feb 2016 21:48:00 GMT",
    ],
)
def test_times(text):
    assert parse_time(text) == MOMENT


def test_day_and_month_are_never_guessed():
    assert parse_time("7/2/2016 21:48", True) == parse_time("2/7/2016 21:48", False) == MOMENT
    assert parse_time("13/2/2016") == parse_time("2/13/2016")
    with pytest.raises(ValueError, match="day or the month first"):
        parse_time("7/2/2016")


def test_a_spreadsheet_serial_is_not_taken_for_1970():
    with pytest.raises(ValueError, match="count of days"):
        parse_time("46024.416667")


def test_a_given_zone_yields_only_to_an_offset():
    texts = ["2016-02-08 03:18", "Mon Feb  8 03:18:00 IST 2016", "7 Feb 2016 21:48 UTC"]
    assert {parse_time(text, zone=ZoneInfo("Asia/Kolkata")) for text in texts} == {MOMENT}


def test_historic_times():
    assert parse_time("1850", historic=True) == parse_time("Jan 1850", historic=True) < 0


@pytest.mark.parametrize(
    "text", ["", "soon", "-5", "1e400", "2016-02-30", "2200-01-01", "2016-02-07 21:48 IST", "May"]
)
def test_what_is_no_time(text):
    with pytest.raises(ValueError, match="time"):
        parse_time(text)
