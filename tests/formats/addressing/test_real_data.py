"""Real files against readings that share no code with ours."""

import gzip
import json
from collections import defaultdict
from ipaddress import ip_network

from ftlbgp import BgpParser

from server.formats.probes import read_probes
from server.formats.text.archives import open_input
from tests.formats.addressing.test_prefixes import read


async def test_the_quirks_of_prefix_tables(api, shared):
    cases = sorted((shared / "quirks").glob("*-as-*.expected.json"))
    assert cases
    for year, case in enumerate(cases, 2000):
        expected = json.loads(case.read_text())["lookups"]
        (file,) = set(case.parent.glob(case.name.replace("expected.json", "*"))) - {case}
        assert (await api.upload("prefixes", file, validFrom=f"{year}-01-01"))["rejected"] == 0
        found = (await api.get("/api/v1/lookup", params={"addresses": list(expected)})).json()
        assert [info["origins"] for info in found] == list(expected.values()), case.name


def test_an_mrt_dump_agrees_with_ftlbgp(shared):
    path = shared / "asmap" / "bview.20190417.0800.gz"
    expected = defaultdict(set)
    fields = BgpParser.bgp.route
    with BgpParser(
        bgp_records=BgpParser.bgp.records.route, bgp_route=fields.human.prefix | fields.aspath
    ) as parse:
        for route in parse(str(path)):
            last = route.aspath[-1]
            expected[str(ip_network(route.prefix))] |= (
                {last} if isinstance(last, int) else set(last)
            )
    rows = read(gzip.decompress(path.read_bytes()))
    assert {prefix: set(origins) for prefix, origins in rows} == expected


async def test_peeringdb_names_every_lan(api, shared):
    lists = {}
    for name in ("ixpfx", "ix", "ixlan"):
        path = shared / "asmap" / f"peeringdb-{name}.json.gz"
        lists[name] = {
            row["id"]: row for row in json.loads(gzip.decompress(path.read_bytes()))["data"]
        }
        assert (await api.upload("ixps", path))["stored"] == len(lists[name])
    lans = [lan for lan in lists["ixpfx"].values() if lan["ixlan_id"] in lists["ixlan"]][::10]
    addresses = [lan["prefix"].partition("/")[0] for lan in lans]
    found = await api.graphql(
        "query($a: [String!]!) { lookup(addresses: $a) { ixp } }", a=addresses
    )
    assert [info["ixp"] for info in found["lookup"]] == [
        lists["ix"][lists["ixlan"][lan["ixlan_id"]]["ix_id"]]["name"] for lan in lans
    ]


def test_the_probe_archive_agrees_with_a_plain_reading(shared):
    path = shared / "probes" / "probes-20220930-part.json.gz"
    expected = [
        (str(row["id"]), row["asn_v4"], row["address_v4"], row["latitude"], row["longitude"])
        for row in json.loads(gzip.decompress(path.read_bytes()))["objects"]
    ]
    with path.open("rb") as file:
        probes = list(read_probes(open_input(file, max_bytes=1 << 30)))
    assert [(p.id, p.asn, p.address, p.latitude, p.longitude) for p in probes] == expected
