import io

import pytest

from server.errors import BadInputError
from server.formats.text.table import read_table
from server.records import Rejected

COLUMNS = {"time": ("date",), "asn": ("as number",), "load": (), "site": ()}
EXPECTED = [(1454803200, 3333, 1.5, "Köln, Süd"), (1455321600, 196622, 1234.0, None)]


def read(text, encoding="utf-8", **options):
    options = {"required": ["time", "asn"]} | options
    table = read_table(io.BytesIO(text.encode(encoding)), COLUMNS, **options)
    return [
        row
        if isinstance(row, Rejected)
        else (row.time("time"), row.asn("asn"), row.number("load"), row.text("site"))
        for row in table
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'time,asn,load,site\n2016-02-07,3333,1.5,"Köln, Süd"\n2016-02-13,196622,"1,234",\n',
        "Report;;;\n\nDate;AS Number;Load (%);SITE\n07.02.2016;AS3333;1,5;Köln, Süd\n;;;\n"
        "13.02.2016;3.14;1.234;\n",
        "sep=|\ntime|asn|load|site\n2/7/2016|3333|1.5|Köln, Süd\n2/13/2016|196622|1234\n",
        "#time\tasn\t\tload\tsite\n1454803200\t3333\t1.5\tKöln, Süd\n# note\n"
        "1455321600000\t196622\t1234\tNone\n",
        'time  asn load site\n20160207 3333 1.5 "Köln, Süd"\ntime asn load site\n'
        "20160213 196622 1234 -\n",
        '[{"time": "2016-02-07", "asn": 3333, "load": 1.5, "site": "Köln, Süd"},\n'
        '{"asn": "AS196622", "time": 1455321600, "load": 1234, "site": null}]',
    ],
)
def test_every_spelling_gives_the_same_rows(text, encoding):
    assert read(text, encoding) == EXPECTED


def test_a_file_without_a_header_is_read_by_position():
    rows = read("My list\n1454803200,3333\n1454803200,1\n", positional=["time", "asn"])
    assert [row[1] for row in rows] == [3333, 1]


def test_an_unknown_header_is_found_under_a_title():
    table = read_table(io.BytesIO(b"Sales,,\n\n,north,south\n2020,1,2\n2021,3,4\n"))
    assert table.header == ("", "north", "south")
    assert [(row.line, row.number(2)) for row in table] == [(4, 2), (5, 4)]


def test_a_broken_row_costs_only_itself():
    rows = read('time,asn,load,site\n1,1,1,5,x\n2,2,2,"open\n3,3,3,"two\nlines"\n4,4,4,\'=1\n')
    assert [row.line for row in rows[:2]] == [2, 3]
    assert rows[2:] == [(3, 3, 3, "two\nlines"), (4, 4, 4, "=1")]


def test_a_quoted_hash_starts_a_value_unless_it_stands_alone():
    rows = read('site,time,asn\n"#1",1,1\n#2,2,2\n"# a note, quoted",,\n')
    assert rows == [(1, 1, None, "#1")]


def test_messages_name_the_column():
    with pytest.raises(ValueError, match="column ASN: 'x' is not an AS number"):
        read("time,ASN\n1,x\n")
    with pytest.raises(BadInputError, match=r"no column named asn.*'time,colour'"):
        read("time,colour\n1,red\n")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [("1.200 30", [1200, 30]), ("1.200 30.000", [1.2, 30]), ("1.234 30", [1.234, 30])],
)
def test_a_point_groups_thousands_only_if_it_cannot_mark_decimals(cells, numbers):
    text = "id;n\n" + "".join(f"a;{cell}\n" for cell in cells.split())
    assert [row.number(1) for row in read_table(io.BytesIO(text.encode()))] == numbers


def test_a_row_of_totals_is_no_record():
    first, total = read_table(io.BytesIO(b"id,asn,city\nTotal,1,Paris\nTotal,64500,\n"))
    assert (first[0], total.line, "is a total" in total.message) == ("Total", 3, True)
