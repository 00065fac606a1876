import gzip
import json

import pytest

from tests.formats.addressing import builders

TABLE = """\
198.51.0.0	16	64496
198.51.100.0	24	64497_64498
198.51.101.0	24	0
192.0.0.0	8	64499
2001:db8::	32	4200000000
"""


async def lookup(api, *addresses, fields="origins", at=None):
    query = (
        f"query($a: [String!]!, $at: DateTime) {{ lookup(addresses: $a, at: $at) {{ {fields} }} }}"
    )
    found = (await api.graphql(query, a=addresses, at=at))["lookup"]
    return found if " " in fields else [info[fields] for info in found]


def counts(summary):
    return [summary[name] for name in ("read", "stored", "duplicates", "skipped", "rejected")]


async def test_the_longest_prefix_wins_and_some_space_maps_to_nothing(api):
    assert counts(await api.upload("prefixes", TABLE + "0.0.0.0\t0\t1\nx\t1\t1\n")) == [
        7,
        5,
        0,
        1,
        1,
    ]
    assert counts(await api.upload("prefixes", TABLE)) == [5, 0, 5, 0, 0]
    addresses = ("198.51.100.9", "2001:DB8:0::1", "198.51.101.1", "192.168.0.1", "8.8.8.8")
    assert await lookup(api, *addresses, fields="address prefix origins") == [
        {"address": "198.51.100.9", "prefix": "198.51.100.0/24", "origins": [64497, 64498]},
        {"address": "2001:db8::1", "prefix": "2001:db8::/32", "origins": [4200000000]},
        *({"address": address, "prefix": None, "origins": []} for address in addresses[2:]),
    ]
    response = await api.get("/api/v1/lookup?addresses=198.51.1.1&fields=origins")
    assert response.json() == [{"origins": [64496]}]


async def test_a_hop_behind_nat64_has_the_as_of_its_ipv4_address(api):
    await api.upload("prefixes", "198.51.100.0/24,64496\n64:ff9b::/32,64497\n")
    hops = ("64:ff9b::198.51.100.9", "64:ff9b::10.0.0.1", "64:ff9b:1::198.51.100.9")
    assert await lookup(api, *hops, fields="prefix origins local") == [
        {"prefix": "198.51.100.0/24", "origins": [64496], "local": False},
        {"prefix": None, "origins": [], "local": True},
        {"prefix": "64:ff9b::/32", "origins": [64497], "local": False},
    ]


async def test_rival_rows_are_merged_with_the_most_seen_first(api):
    rows = ["3 192.0.2.0/24 5", "1 198.51.100.0/24 9", "{2,1} 192.0.2.0/24 90", "3 192.0.2.0/24 5"]
    assert counts(await api.upload("prefixes", "\n".join(rows))) == [4, 3, 1, 0, 0]
    assert await lookup(api, "192.0.2.1", "198.51.100.1") == [[2, 1, 3], [1]]
    assert (await api.get("/api/v1/prefix-tables")).json()[0]["prefixCount"] == 2


async def test_each_family_has_its_own_dated_snapshots(api):
    await api.upload("prefixes", "192.0.2.0/24,2\n", validFrom="2022-01-01")
    await api.upload("prefixes", "192.0.2.0/24,9\n2001:db8::/32,6\n", validFrom="2020-01-01")
    await api.upload("prefixes", "192.0.2.0/24,1\n", validFrom="2020-01-01")
    for at, asn in (("2010", 1), ("2021", 1), ("2022", 2), (None, 2)):
        found = await lookup(api, "192.0.2.1", "2001:db8::1", at=at and f"{at}-01-01T00:00:00Z")
        assert found == [[asn], [6]]

    tables = (await api.get("/api/v1/prefix-tables")).json()
    assert [(t["family"], t["validFrom"][:4], t["prefixCount"]) for t in tables] == [
        (4, "2020", 1),
        (6, "2020", 1),
        (4, "2022", 1),
    ]
    for status in (204, 404):
        assert (await api.delete(f"/api/v1/prefix-tables/{tables[2]['id']}")).status_code == status
    assert await lookup(api, "192.0.2.1") == [[1]]


async def test_hops_and_new_probes_are_mapped_whatever_came_first(api):
    hop = {"hop": 1, "result": [{"from": "198.51.100.1", "rtt": 1}]}
    run = {"type": "traceroute", "prb_id": 1, "from": "198.51.1.1", "dst_addr": "192.0.2.1"}
    await api.upload("traceroutes", json.dumps(run | {"timestamp": 1.6e9, "result": [hop]}))
    query = "{ traceroutes { nodes { probe { asn } hops { asn } } } }"
    for table, probe, asn in ((None, None, None), (TABLE, 64496, 64497)):
        if table:
            await api.upload("prefixes", table)
        nodes = (await api.graphql(query))["traceroutes"]["nodes"]
        assert nodes == [{"probe": {"asn": probe}, "hops": [{"asn": asn}]}]

    await api.upload("ixps", "198.51.100.0/25,Lab-IX")
    assert (await api.graphql(query))["traceroutes"]["nodes"][0]["hops"] == [{"asn": None}]


async def test_own_entries_lie_on_top(api):
    await api.upload("prefixes", TABLE)
    for prefix in ("10.0.0.0/8", "198.0.0.0/8"):
        created = await api.post("/api/v1/prefixes", json={"prefix": prefix, "origins": [7]})
        assert created.status_code == 201
    assert await lookup(api, "10.1.1.1", "198.51.100.1") == [[7], [7]]

    changed = await api.patch("/api/v1/prefixes/10.0.0.0/8", json={"description": "core"})
    assert changed.json() == {
        "prefix": "10.0.0.0/8",
        "origins": [7],
        "own": True,
        "description": "core",
    }
    await api.graphql(
        'mutation { updatePrefix(prefix: "10.0.0.0/8", input: {origins: [8]}) {own} }'
    )
    assert (await api.delete("/api/v1/prefixes/198.0.0.0/8")).status_code == 204
    assert await lookup(api, "10.1.1.1", "198.51.100.1") == [[8], [64497, 64498]]


async def test_prefixes_are_paged_and_filtered(api):
    await api.upload("prefixes", TABLE)
    await api.post("/api/v1/prefixes", json={"prefix": "198.51.0.0/16", "origins": [64498]})

    async def listed(**filters):
        rows, cursor = [], {}
        while True:
            page = (
                await api.get("/api/v1/prefixes", params={"first": 1} | filters | cursor)
            ).json()
            rows += [node["prefix"] + "*" * node["own"] for node in page["nodes"]]
            if not page["pageInfo"]["hasNextPage"]:
                assert page["totalCount"] == len(rows)
                return rows
            cursor = {"after": page["pageInfo"]["endCursor"]}

    inside = ["198.51.0.0/16", "198.51.0.0/16*", "198.51.100.0/24", "198.51.101.0/24"]
    assert await listed() == ["192.0.0.0/8", *inside, "2001:db8::/32"]
    assert await listed(within="198.51.0.0/16") == inside
    assert await listed(origin=64498) == inside[1:3]
    assert await listed(own="true") == inside[1:2]


async def test_names_exchanges_and_locations(api):
    await api.upload("prefixes", TABLE)
    assert counts(await api.upload("as-names", "64497 Old\n64497 New\n")) == [2, 1, 1, 0, 0]
    assert counts(await api.upload("as-names", "64497 New\n")) == [1, 0, 1, 0, 0]
    assert await lookup(api, "198.51.100.1", "198.51.1.1", fields="asName") == ["New", None]

    for record, name in (
        ({"id": 1, "ixlan_id": 7, "prefix": "198.51.100.0/25"}, "PeeringDB exchange 7"),
        ({"id": 5, "name": "Lab-IX"}, "PeeringDB exchange 7"),
        ({"id": 7, "ix_id": 5, "name": ""}, "Lab-IX"),
    ):
        assert (await api.upload("ixps", json.dumps({"data": [record]})))["stored"] == 1
        assert await lookup(api, "198.51.100.1", "198.51.100.200", fields="ixp") == [name, None]

    def city(name):
        return {"city": name, "latitude": 52.0, "longitude": 4.0}

    await api.upload("locations", builders.mmdb({"198.51.100.0/24": city("Old")}))
    await api.upload("locations", builders.mmdb({"198.51.0.0/16": city("Delft")}))
    await api.upload("locations", "address,device\n198.51.100.1,cr1\n")
    await api.upload("locations", "prefix,site\n198.51.100.0/30,DLF\n")
    fields = "location { city latitude device site }"
    assert await lookup(api, "198.51.100.1", "8.8.8.8", fields=fields) == [
        {"location": {"city": "Delft", "latitude": 52.0, "device": "cr1", "site": "DLF"}},
        {"location": None},
    ]
    assert (await api.delete("/api/v1/locations?within=198.51.100.0/24")).json() == 2
    assert (await api.delete("/api/v1/ixp-prefixes?within=0.0.0.0/0")).json() == 1
    assert await lookup(api, "198.51.100.1", fields="ixp") == [None]


async def test_probes_are_imported_once(api):
    table = "id,asn,country\nams-1,AS64496,nl\n7,,DE\n"
    assert counts(await api.upload("probes", table)) == [2, 2, 0, 0, 0]
    assert counts(await api.upload("probes", table)) == [2, 0, 2, 0, 0]
    assert (await api.graphql("{ probes { nodes { id asn country } } }"))["probes"]["nodes"] == [
        {"id": "7", "asn": None, "country": "DE"},
        {"id": "ams-1", "asn": 64496, "country": "NL"},
    ]


async def test_a_cut_off_table_stores_nothing_unless_asked(api):
    rows = "".join(f"11.{n // 256}.{n % 256}.0/24\t{100_000 + n}\n" for n in range(1_000))
    cut = gzip.compress(rows.encode())[:-100]
    assert (await api.post("/api/v1/imports/prefixes", content=cut)).status_code == 422
    assert await lookup(api, "11.0.0.1") == [[]]
    summary = await api.upload("prefixes", cut, keepReadable="true")
    assert 900 < summary["stored"] < 1_000 and summary["rejected"] == 1
    assert await lookup(api, "11.0.0.1") == [[100_000]]


async def test_bad_input_is_explained(api):
    create = 'mutation {{ createPrefix(input: {{prefix: "{}", origins: [1]}}) {{ own }} }}'
    await api.graphql(create.format("10.0.0.0/8"))
    for query, code, words in (
        ('{ lookup(addresses: ["::1", "gw"]) { prefix } }', "BAD_INPUT", "addresses[1]: 'gw'"),
        ('{ prefixes(within: "10/8") { totalCount } }', "BAD_INPUT", "within: '10'"),
        ('{ prefixes(after: "x") { totalCount } }', "BAD_INPUT", "after"),
        (create.format("10.0.0.1/8"), "BAD_INPUT", "did you mean 10.0.0.0/8?"),
        (create.format("10.0.0.0/8"), "BAD_INPUT", "updatePrefix"),
        ('mutation { deletePrefix(prefix: "11.0.0.0/8") }', "NOT_FOUND", "no own entry"),
    ):
        found, message = await api.error(query)
        assert found == code and words in message

    for options in ({"validFrom": "soon"}, {"minPeers": "-1"}):
        response = await api.post("/api/v1/imports/prefixes", content=TABLE, params=options)
        assert response.status_code == 422 and next(iter(options)) in response.json()["detail"]


@pytest.mark.parametrize("kind", ["prefixes", "probes", "as-names", "ixps", "locations"])
async def test_a_file_that_is_not_of_the_kind_gets_422(api, kind):
    for content in (b"", b"Dear diary\nnothing happened\n", bytes(range(256)), b"[" * 100_000):
        response = await api.post(f"/api/v1/imports/{kind}", content=content)
        assert response.status_code in (413, 422), (content[:20], response.text)
