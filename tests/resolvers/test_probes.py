import pytest

from tests.support.atlas import lines, result

CREATE = "mutation ($input: ProbeInput!) { createProbe(input: $input) { id asn country } }"


async def test_a_probe_is_created_changed_and_deleted(api):
    probe = {"id": "noc/edge 1", "asn": 4_200_000_000, "country": "nl"}
    assert (await api.graphql(CREATE, input=probe))["createProbe"] == probe | {"country": "NL"}

    changed = await api.graphql(
        """mutation { updateProbe(id: "noc/edge 1", input: {asn: null, latitude: 52, longitude: 4})
           { asn country latitude } }"""
    )
    assert changed["updateProbe"] == {"asn": None, "country": "NL", "latitude": 52}

    await api.graphql('mutation { deleteProbe(id: "noc/edge 1") }')
    assert await api.graphql("{ probes { totalCount } }") == {"probes": {"totalCount": 0}}


async def test_rest_serves_the_same_probes(api):
    created = await api.post("/api/v1/probes", json={"id": "a/b", "addressV6": "2001:DB8:0::1"})
    assert (created.status_code, created.json()["addressV6"]) == (201, "2001:db8::1")
    assert (await api.patch("/api/v1/probes/a/b", json={"asn": 3333})).json()["asn"] == 3333
    listed = await api.get("/api/v1/probes?asns=1,AS3333&fields=nodes.id,totalCount")
    assert listed.json() == {"nodes": [{"id": "a/b"}], "totalCount": 1}
    await api.upload("traceroutes", lines(result(7, "192.0.2.1")))
    listed = await api.get("/api/v1/probes?withTraceroutes=true&fields=nodes.id,totalCount")
    assert listed.json() == {"nodes": [{"id": "7"}], "totalCount": 1}
    assert (await api.delete("/api/v1/probes/a/b")).status_code == 204
    assert (await api.get("/api/v1/probes/a/b")).json()["code"] == "NOT_FOUND"


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"id": ""}, "input.id"),
        ({"id": "a\0b"}, "input"),
        ({"latitude": 91, "longitude": 0}, "input.latitude"),
        ({"latitude": 5}, "longitude"),
        ({"country": "Holland"}, "input.country"),
        ({"address": "1.2.3"}, "input.address"),
        ({"asn": 2**32}, "asn"),
    ],
)
async def test_a_bad_probe_is_refused_and_leaves_nothing(api, fields, named):
    code, message = await api.error(CREATE, input={"id": "x"} | fields)
    assert code == "BAD_INPUT"
    assert named in message
    assert (await api.get("/api/v1/probes")).json()["totalCount"] == 0


async def test_traceroutes_are_deleted_with_their_probe_only_on_request(api):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1"), result(2, "192.0.2.1")))
    code, message = await api.error('mutation { deleteProbe(id: "1") }')
    assert code == "BAD_INPUT"
    assert "withTraceroutes" in message

    assert (await api.delete("/api/v1/probes/1?withTraceroutes=true")).status_code == 204
    left = (await api.get("/api/v1/traceroutes")).json()
    assert [run["probe"]["id"] for run in left["nodes"]] == ["2"]
    assert left["totalCount"] == 1


async def test_pages_cover_every_probe_once(api):
    await api.upload("traceroutes", lines(*(result(n, "192.0.2.1") for n in range(1, 12))))
    seen, params = [], {"first": 4}
    for expect_more in (True, True, False):
        page = (await api.get("/api/v1/probes", params=params)).json()
        seen += [probe["id"] for probe in page["nodes"]]
        assert (page["totalCount"], page["pageInfo"]["hasNextPage"]) == (11, expect_more)
        params["after"] = page["pageInfo"]["endCursor"]
    assert seen == sorted(str(n) for n in range(1, 12))


async def test_a_probe_has_its_latest_address_whatever_the_import_order(api):
    for at, address in ((0, "198.51.100.1"), (120, "198.51.100.1"), (60, "198.51.100.2")):
        await api.upload("traceroutes", lines(result(1, "192.0.2.1", at=at, **{"from": address})))
    assert (await api.get("/api/v1/probes/1")).json()["address"] == "198.51.100.1"
