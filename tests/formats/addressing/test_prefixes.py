import io
from ipaddress import ip_address, summarize_address_range

import pytest
from hypothesis import given
from hypothesis import strategies as st

from server.errors import BadInputError
from server.formats.addressing.networks import parse_range, prefix_text
from server.formats.addressing.prefixes import read_prefixes
from server.records import Rejected, Skipped
from server.records.addressing import RouteColumns
from tests.formats.addressing import builders

TABLE = [("198.51.100.0/24", (64496,)), ("203.0.112.0/23", (196622,))]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    rows = []
    for item in read_prefixes(io.BytesIO(content), **options).routes:
        if isinstance(item, Rejected | Skipped):
            rows.append(item)
        elif isinstance(item, RouteColumns):
            networks = map(prefix_text, zip(item.addresses, item.lengths, strict=True))
            rows += zip(networks, item.origins, strict=True)
        else:
            rows += [(prefix_text(network), item.origins) for network in item.networks]
    return rows


@pytest.mark.parametrize(
    "text",
    [
        "198.51.100.0\t24\t64496\n203.0.112.0\t23\t196622\n",
        "; IP-ASN32-DAT file\n; \n198.51.100.0/24\t64496\n203.0.112.0/23\t3.14",
        "% origin prefix peers\n\n64496\t198.51.100.0/24\t300\n{196622}\t203.0.112.0/23\t9\n",
        "# prefix to asn table\n198.51.100.7/24 AS64496\n203.0.112.0/23   AS196622\n",
        "198.51.100.0\t198.51.100.255\t64496\tNL\tOne, Ltd\n203.0.112.0\t203.0.113.255\t196622\n",
        "3325256704\t3325256959\t64496\tNL\tOne\n3405803520\t3405804031\t196622\tNL\tTwo\n",
        '198.51.100.0,198.51.100.255,64496,"One, Inc."\n203.0.112.0,203.0.113.255,196622,Two\n',
        "Our routes;;\nNote;Origin AS;Network\nx;AS64496;198.51.100.0/24\n;3.14;203.0.112.0/23\n",
        "address,netmask,asn\n198.51.100.0,255.255.255.0,64496\n203.0.112.0,/23,196622\n",
        "prefix,asn\n198.51.100.0/24,6.4496E+04\n203.0.112.0/23,1.96622E+05\n",
        "TABLE_DUMP2|9|B|192.0.2.1|1|198.51.100.0/24|1 (65001 65002) 64496 64496|IGP|\n"
        "TABLE_DUMP2_AP|9|B|192.0.2.1|1|203.0.112.0/23|7|1 {196622}|IGP|\n",
        "range,asn\n198.51.100.0 - 198.51.100.255,64496\n203.0.112.0-203.0.113.255,196622\n",
        '{"CIDR":"198.51.100.0/24","ASN":64496,"Hits":9}\n{"CIDR":"203.0.112.0/23","ASN":196622}',
    ],
)
def test_every_layout_gives_the_same_table(text):
    assert read(text) == TABLE


def test_bgpdump_lines_put_first_the_origin_that_most_peers_see():
    line = "TABLE_DUMP2|1700000000|B|192.0.2.1|1|198.51.100.0/24|{}|IGP|192.0.2.1|0|0||NAG||\n"
    dump = "".join(map(line.format, ["1 5", "1 2 7", "3 7", "4 {8,9}"]))
    route, cut = read(dump + line.format("1 64496")[:58])
    assert (route, cut.line) == (("198.51.100.0/24", (7, 5, 8, 9)), 5)
    assert read_prefixes(io.BytesIO(dump.encode())).date == 1_700_000_000
    with pytest.raises(BadInputError, match="BGP updates"):
        read(dump.replace("TABLE_DUMP2", "BGP4MP").replace("|B|", "|A|"))


def test_a_comma_joins_a_set_only_where_it_cannot_mark_thousands():
    assert read("192.0.2.0\t24\t174,701\n") == [("192.0.2.0/24", (174, 701))]
    assert "one AS or two" in read("prefix;asn\n192.0.2.0/24;174,701\n")[0].message


def test_rival_origins_and_sets_keep_their_order():
    assert read("198.51.100.0\t24\t30_20,10_30\n") == [("198.51.100.0/24", (30, 20, 10))]


@pytest.mark.parametrize("prefix", ["0.0.0.0/0", "128.0.0.0/1", "::/0", "10.1.0.0/16", "fd00::/16"])
def test_default_routes_and_private_space_are_skipped(prefix):
    assert read(f"{prefix}\t64496\n") == [Skipped()]


def test_routes_that_few_peers_saw_can_be_left_out():
    text = "64496\t198.51.100.0/24\t300\n64497\t198.51.100.0/24\t2\n"
    assert read(text, min_peers=10) == [Skipped(), TABLE[0]]


@pytest.mark.parametrize("good_rows", [1, 3_000])
def test_bad_rows_are_rejected_with_their_lines(good_rows):
    bad = "198.51.100.0/33\t1\n198.51.100.300/24\t1\n198.51.100.0/24\tmany\n198.51.100.0/24\n"
    rows = read("198.51.100.0/24\t64496\n" * good_rows + bad)
    assert rows[:good_rows] == [TABLE[0]] * good_rows
    assert [row.line - good_rows for row in rows[good_rows:]] == [1, 2, 3, 4]
    assert "'33' is not a prefix length" in rows[good_rows].message


def test_the_date_is_taken_from_a_header():
    for header in (
        "; Original file : rib.20231114.2200.bz2",
        "% This file was generated at Tue Nov 14 22:00:00 UTC 2023.",
    ):
        file = read_prefixes(io.BytesIO(f"{header}\n198.51.100.0/24\t1\n".encode()))
        assert file.date == 1_699_999_200


def test_an_unknown_format_is_quoted():
    with pytest.raises(BadInputError, match=r"'Dear diary'.*pfx2as"):
        read("Dear diary\nnothing happened today\n")


@given(st.sampled_from([(0, 32), (1 << 125, 100)]), st.data())
def test_ranges_split_as_the_standard_library_does(space, data):
    numbers = st.integers(space[0], space[0] + 2 ** space[1] - 1)
    first, last = map(ip_address, sorted([data.draw(numbers), data.draw(numbers)]))
    expected = [str(network) for network in summarize_address_range(first, last)]
    assert list(map(prefix_text, parse_range(str(first), str(last)))) == expected


def test_mrt_origins_are_ranked_by_their_peers():
    dump = (
        builders.mrt_record(13, 1, bytes(8))
        + builders.rib("198.51.100.0/24", [1, 10], [2, 20], [3, 4, 20])
        + builders.rib("2001:db8::/32", [1, (30, 40)], additional_paths=True)
        + builders.mrt_record(13, 2, b"\0\0\0\0\x18\1")
        + builders.rib("192.0.2.0/24", [])
    )
    assert read(dump) == [
        ("198.51.100.0/24", (20, 10)),
        ("2001:db8::/32", (30, 40)),
        Rejected(4, "the MRT record is malformed"),
        Skipped(),
    ]
    assert read_prefixes(io.BytesIO(dump)).date == builders.DUMP_TIME


def test_the_first_mrt_format_and_its_wide_numbers():
    narrow = builders.path_attribute([1, 23456], "H")
    dump = builders.old_entry("198.51.100.0/24", builders.path_attribute([1, 64496], "H")) * 2
    dump += builders.old_entry(
        "203.0.112.0/23", narrow + builders.path_attribute([196622], code=17)
    )
    assert read(dump) == TABLE


def test_a_cut_off_mrt_dump_is_kept_only_on_request():
    dump = (builders.rib("198.51.100.0/24", [64496]) + builders.rib("192.0.2.0/24", [1]))[:-3]
    with pytest.raises(BadInputError, match="cut off in record 2"):
        read(dump)
    assert read(dump, on_broken=lambda reason: None) == TABLE[:1]


@pytest.mark.parametrize("ip_version", [4, 6])
def test_mmdb(ip_version):
    records = {TABLE[0][0]: {"autonomous_system_number": 64496}, TABLE[1][0]: {"asn": "AS196622"}}
    assert read(builders.mmdb(records, ip_version)) == TABLE


def test_a_wrong_or_damaged_mmdb_is_explained():
    city = builders.mmdb({"192.0.2.0/24": {"city": "Delft"}}, 4)
    with pytest.raises(BadInputError, match="import it as locations"):
        read(city)
    shared_nodes = b"".join((n + 1).to_bytes(3) * 2 for n in range(20))
    for damaged in (city[:-40], shared_nodes + city[len(shared_nodes) :]):
        with pytest.raises(BadInputError, match=r"whole \.mmdb"):
            read(damaged)
