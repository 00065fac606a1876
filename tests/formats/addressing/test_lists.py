"""AS names, exchanges and locations."""

import io
import json

import pytest

from server.errors import BadInputError
from server.formats.addressing.as_names import read_as_names
from server.formats.addressing.ixps import read_ixps
from server.formats.addressing.locations import read_locations
from server.formats.addressing.networks import parse_prefix
from server.records import Rejected, Skipped
from server.records.addressing import (
    AsName,
    ExchangePrefixes,
    LocatedNetworks,
    Location,
    PeeringDbExchange,
    PeeringDbLan,
)
from tests.formats.addressing import builders

LAN = (parse_prefix("192.0.2.0/24"),)


def read(reader, content):
    return list(reader(io.BytesIO(content.encode() if isinstance(content, str) else content)))


@pytest.mark.parametrize(
    "text",
    [
        '{"64496": "Bell & Co, NL", "AS196622": "Süd, DE"}',
        "64496 Bell & Co, NL\n196622 Süd, DE\n",
        '<pre>\n<a href="x">AS64496 </a> Bell &amp; Co, NL\n<a href="x">AS3.14</a> Süd, DE\n</pre>',
        "64496\tBell & Co, NL\n196622\tSüd, DE\n",
        'name,ASN\n"Bell & Co, NL",AS64496\n"Süd, DE",3.14\n',
        "# aut|changed|aut_name\n64496|2020|Bell & Co, NL\n196622|2021|Süd, DE\n",
        '{"data": [{"asn": 64496, "name": "Bell & Co, NL"}, {"asn": 196622, "name": "Süd, DE"}]}',
        "1.0.0.0\t1.0.0.9\t64496\tNL\tBell & Co, NL\n2.0.0.0\t2.0.0.9\t196622\tDE\tSüd, DE\n",
    ],
)
def test_as_names(text):
    assert read(read_as_names, text) == [AsName(64496, "Bell & Co, NL"), AsName(196622, "Süd, DE")]


def test_a_bad_as_name_costs_only_itself():
    items = read(read_as_names, '{"1": "One", "x": "Ex", "3": 3, "4": ""}')
    assert [type(item) for item in items] == [AsName, Rejected, Rejected, Skipped]


@pytest.mark.parametrize(
    "text",
    [
        '# {"day": 1}\n{"ix_id": 1, "name": "Lab-IX", "prefixes": {"ipv4": ["192.0.2.0/24"]}}',
        "192.0.2.0/24,Lab-IX\n",
        "IXP;Prefix\nLab-IX;192.0.2.0/24\n",
    ],
)
def test_exchanges(text):
    assert read(read_ixps, text) == [ExchangePrefixes(LAN, "Lab-IX")]


def test_peeringdb_as_three_lists_or_one_dump():
    dump = {
        "net": {"data": [{"id": 1, "name": "A member", "asn": 64496}]},
        "ix": {"data": [{"id": 1, "name": "Lab-IX"}]},
        "ixlan": {"data": [{"id": 7, "ix_id": 1, "name": ""}]},
        "ixpfx": {"data": [{"id": 3, "ixlan_id": 7, "prefix": "192.0.2.0/24"}]},
    }
    expected = [PeeringDbExchange(1, "Lab-IX"), PeeringDbLan(7, 1), ExchangePrefixes(LAN, lan=7)]
    assert read(read_ixps, json.dumps(dump)) == expected
    assert read(read_ixps, "\n".join(map(json.dumps, dump.values()))) == [Skipped(), *expected]


def test_locations_from_a_table_a_geofeed_and_a_database():
    table = "IP;Router;PoP;Lat;Lon\n192.0.2.0/24;cr1;AMS;52,375;4,9\n192.0.2.1;cr2;AMS;95;0\n"
    assert read(read_locations, table) == [
        LocatedNetworks(LAN, Location(52.375, 4.9, device="cr1", site="AMS")),
        Rejected(3, "the latitude 95 is not from -90 to 90"),
    ]
    assert read(read_locations, "192.0.2.0/24,na,NA-KH,Windhoek,\n") == [
        LocatedNetworks(LAN, Location(city="Windhoek", country="NA"))
    ]
    record = {
        "city": {"names": {"en": "Delft"}},
        "country": {"iso_code": "NL"},
        "location": {"latitude": 52.0, "longitude": 4.375},
    }
    assert read(read_locations, builders.mmdb({"192.0.2.0/24": record})) == [
        LocatedNetworks(LAN, Location(52.0, 4.375, "Delft", "NL"), own=False)
    ]


@pytest.mark.parametrize("reader", [read_as_names, read_ixps, read_locations])
def test_a_prefix_table_is_not_taken_for_another_list(reader):
    with pytest.raises(BadInputError, match=r"/24 64496'\. It looks like prefixes"):
        read(reader, "192.0.2.0/24\t64496\n")


@pytest.mark.parametrize("reader", [read_as_names, read_ixps, read_locations])
def test_a_traceroute_is_not_taken_for_a_list(reader):
    with pytest.raises(BadInputError, match="looks like traceroutes"):
        read(reader, " 1  gw (10.0.0.1)  1.2 ms\n 2  edge (192.0.2.1)  3.4 ms\n")
