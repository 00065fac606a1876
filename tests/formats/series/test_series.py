from datetime import UTC, datetime
from io import BytesIO

import numpy as np
import pytest

from server.errors import BadInputError
from server.formats.series import Pivot, SeriesReader
from server.formats.text.archives import open_input
from server.records import Rejected

YEARS = [datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1950, 1960)]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    reader, pivot = SeriesReader(open_input(BytesIO(content), max_bytes=1 << 24), options), Pivot()
    rows = list(reader)
    pivot.add(sample for row in rows if isinstance(row, list) for sample in row)
    table = pivot.table(reader.labels, timed=reader.timed, unit=None)
    return table, [row for row in rows if isinstance(row, Rejected)]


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
