import json
from datetime import UTC, datetime
from io import BytesIO

import numpy as np
import pytest

from server.errors import BadInputError
from server.formats.series import Pivot, SeriesReader
from server.formats.text.archives import open_input
from server.records import Assumption, Rejected

YEARS = [datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1950, 1960)]


def read_all(content, **options):
    content = content.encode() if isinstance(content, str) else content
    reader, pivot = SeriesReader(open_input(BytesIO(content), max_bytes=1 << 24), options), Pivot()
    rows = list(reader)
    pivot.add(sample for row in rows if isinstance(row, list) for sample in row)
    table = pivot.table(reader.labels, timed=reader.timed, unit=reader.unit)
    table, _, assumed = reader.without_totals(table)
    return table, [*rows, *assumed]


def read(content, **options):
    table, rows = read_all(content, **options)
    return table, [row for row in rows if isinstance(row, Rejected)]


def warned(content, **options):
    table, rows = read_all(content, **options)
    assert not any(isinstance(row, Rejected) for row in rows)
    return table, [(row.line, row.message) for row in rows if isinstance(row, Assumption)]


@pytest.mark.parametrize(
    "content",
    [
        "app,date,load\nweb,1960-01-01,2\nweb,1950-01-01,1.5\nmail,1960-01-01,4\n",
        "when;web;mail\n1 Jan 1950;1,5;\n1 Jan 1960;2;4\n",
        "year,web,mail,note\n1950,1.5,NA,cold\n1960,2,4,warm\n",
        "year,month,series,value\n1950,1,web,1.5\n1960,1,web,2\n1960,1,mail,4\n",
        "app,1950,1960\nweb,1.5,2\nmail,,4\n",
        '[{"year": 1950, "web": 1.5, "mail": null}, {"year": 1960, "web": 2, "mail": 4}]',
        # Parts of one series are summed, but a repeated row counts once.
        "app,site,year,count,share\nweb,a,1950,1.5,1\nweb,a,1960,2,1\nweb,a,1960,2,1\n"
        "mail,a,1960,1,1\nmail,b,1960,3,1\n",
    ],
)
def test_every_form_gives_the_same_table(content):
    table, rejected = read(content)
    assert (table.ids, table.positions.tolist(), rejected) == (["web", "mail"], YEARS, [])
    np.testing.assert_equal(table.values, [[1.5, 2], [np.nan, 4]])


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("Load\nyear,web,mail,Total\n1950,1,2,3\n1960,4,5,9\n", 2),
        ("year,web,mail\n1950,1,2\n1960,4,5\nGrand Total,5,7\n", 4),
        ("app,1950,1960\nweb,1,4\nmail,2,5\nSumme,3,9\n", 4),
        ("app,1950,1960,Total\nweb,1,4,5\nmail,2,5,7\n", 1),
        ("year,app,n\n1950,web,1\n1950,mail,2\n1950,All,3\n1960,web,4\n1960,mail,5\n", 4),
    ],
)
def test_totals_are_left_out_with_a_warning(content, line):
    table, [warning] = warned(content)
    assert (table.ids, table.values.tolist()) == (["web", "mail"], [[1, 4], [2, 5]])
    assert (warning[0], "left out" in warning[1]) == (line, True)


def test_a_total_stays_if_it_is_alone_asked_for_or_no_sum():
    assert read("year,Total\n1950,1\n")[0].ids == ["Total"]
    assert read("year,Shell,BP,Total\n1950,4,3,2\n")[0].ids == ["Shell", "BP", "Total"]
    assert read("year,a,Total\n1950,1,2\n", valueColumn="a,Total")[0].ids == ["a", "Total"]


def test_names_that_differ_by_a_kind_of_space_are_one():
    rows = "1950,a b,1\n1960,a\xa0b,2\n1970,a  b\u200b,3\n"
    assert read(f"year,name,value\n{rows}")[0].values.tolist() == [[1, 2, 3]]


def test_day_numbers_are_dates_if_the_column_says_so():
    table, [(_, message)] = warned("Date;web\n45658;1\n45659,25;2\n")
    start = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
    assert (table.positions.tolist(), table.timed) == ([start, start + 30 * 3600], True)
    assert "day numbers" in message
    assert read("time,web\n45658,1\n45659,2\n")[0].positions.tolist() == [45658, 45659]


@pytest.mark.parametrize(
    ("cells", "numbers", "unit"),
    [
        (["800 kb/s", "0", "1.5 Mbps"], [8e5, 0, 1.5e6], "b/s"),
        (["2 KiB", "3 B", "1 MB"], [2048, 3, 1e6], "B"),
        (["250 µs", "12ms", "1.5 s"], [0.25, 12, 1500], "ms"),
        (["900", "1.5 K", "2 Mil"], [900, 1500, 2e6], ""),
        (['"$1,200"', "$3", "$4.50"], [1200, 3, 4.5], "$"),
    ],
)
def test_units_are_scaled(cells, numbers, unit):
    table, _ = warned("step,web\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells)))
    assert (table.values.tolist(), table.unit) == ([numbers], unit)


def test_values_of_another_unit_are_refused():
    _, [rejected] = read("step,web\n1,5 Mb/s\n2,5 MB/s\n3,6 Mb/s\n")
    assert (rejected.line, "in b/s" in rejected.message) == (3, True)


@pytest.mark.parametrize("form", ["time,web\n{}", "time,value,app\n{}"])
def test_the_hour_that_a_clock_change_repeats_is_not_summed(form):
    clock, tail = ["1:30", "2:00", "2:30", "2:00", "2:30", "3:00"], ",web" * ("app" in form)
    rows = "".join(f"2025-10-26 {time},7{tail}\n" for time in clock)
    table, [(line, message)] = warned(form.format(rows))
    assert (table.values.tolist(), set(np.diff(table.positions))) == ([[7] * 6], {1800})
    assert (line, "clocks are put back" in message) == (5, True)


def test_any_other_repeated_time_is_reported():
    table, [(line, message)] = warned("year,web\n1950,1\n1960,2\n1960,3\n")
    assert (table.values.tolist(), line, "first row was kept" in message) == ([[1, 2]], 4, True)
    table, [(line, message)] = warned("year,app,n\n1950,web,1\n1950,web,2\n")
    assert (table.values.tolist(), line, "summed" in message) == ([[3]], 3, True)


def test_numbered_probes_and_steps():
    table, _ = read("probe,step,rtt\n7,0,1\n8,0,2\n7,1,3\n")
    assert (table.ids, table.positions.tolist(), table.timed) == (["7", "8"], [0, 1], False)


def test_lists_of_values():
    table, _ = read('[{"id": "a", "label": "Alpha", "values": [1, null]}]')
    assert table.labels == ["Alpha"]
    np.testing.assert_equal(table.values, [[1, np.nan]])


def test_bad_rows_are_reported_with_their_lines():
    rows = "a,1950,1\na,1960,-2\na,soon,3\na,1970,lots\na,1980,5\n,1990,1\n"
    table, rejected = read("series,year,value\n" + rows)
    assert table.values.tolist() == [[1, 5]]
    assert [row.line for row in rejected] == [3, 4, 5, 7]
    assert "series 'a' has the value -2" in rejected[0].message


def test_a_choice_of_value_columns_is_left_to_the_user():
    content = "app,site,year,in,out\nweb,a,1950,1,2\nweb,b,1950,3,4\n"
    with pytest.raises(BadInputError, match="valueColumn: the values could be any of 'in', 'out'"):
        read(content)
    table, _ = read(content, valueColumn="out", seriesColumn="app,site")
    assert (table.ids, table.values.tolist()) == (["web a", "web b"], [[2], [4]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("a,b\n1,2\n", "timeColumn: no column holds times"),
        ("year,a,a\n1950,1,2\n", "two columns are named 'a'"),
        ("year\n1950\n", "no column holds numbers"),
    ],
)
def test_unusable_tables(content, message):
    with pytest.raises(BadInputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "shape", "first"),
    [
        ("bls-metro-unemployment.csv.gz", (45, 166), 2.6),
        ("riaa-us-revenue.csv", (23, 47), 2815.68),
        ("unemployment-across-industries.json", (14, 122), 430),
        ("jobs.json.gz", (255, 15), 708),
    ],
)
def test_real_tables(shared, name, shape, first):
    table, rejected = read((shared / "series" / name).read_bytes())
    assert (table.values.shape, table.values[0, 0], rejected) == (shape, first, [])


def test_the_quirks_of_series(shared):
    answers = sorted((shared / "quirks").glob("*-series-*.expected.json"))
    assert answers
    for answer in answers:
        table, _ = warned(
            answer.with_name(answer.name.replace("expected.json", "csv")).read_bytes()
        )
        found = np.where(np.isnan(table.values), None, table.values).tolist()
        assert dict(zip(table.ids, found, strict=True)) == json.loads(answer.read_text())["series"]
