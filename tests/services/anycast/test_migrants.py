"""Who moved, and the routing behind it."""

import json

import pytest

from tests.formats.anycast.builders import dns_result
from tests.services.anycast.queries import CONFIGURE, START, observe

FLOWS = """query ($event: ID) { unusualFlows(event: $event) { totalCount nodes {
    time source target byAsn { asn migrants } clients { probeId address asn }
    events { id }
    radialLayouts { target migrantProbes before after selection { probes since until } }
} } }"""


async def test_a_flow_says_who_moved(api):
    clients = {"7": "", "192.0.2.9": "", "2001:db8::1": 64501, "office": 64501, "8": ""}
    await observe(
        api,
        *((0, client, "a", 1, asn) for client, asn in clients.items()),
        *((400, client, "b", 1, asn) for client, asn in clients.items()),
        (0, "stays", "a", 1, 64501),
    )
    await api.upload("prefixes", "prefix,asn\n192.0.2.0/24,64501")
    await api.upload("probes", "id,asn\n7,64500")
    await api.settle()
    (flow,) = (await api.graphql(FLOWS))["unusualFlows"]["nodes"]
    by_asn = [
        {"asn": 64501, "migrants": 3},
        {"asn": None, "migrants": 1},
        {"asn": 64500, "migrants": 1},
    ]
    assert flow["byAsn"] == by_asn
    assert [it["probeId"] for it in flow["clients"]] == ["7", "8", None, None, None]
    assert {it["address"] for it in flow["clients"]} == {None, "192.0.2.9", "2001:db8::1"}
    assert (flow["events"], flow["radialLayouts"]) == ([], [])

    where = {"service": "dns", "time": flow["time"], "source": "a", "target": "b", "asn": 64501}
    first = (await api.get("/api/v1/anycast/migrants", params=where | {"first": 2})).json()
    after = {"after": first["pageInfo"]["endCursor"]}
    rest = (await api.get("/api/v1/anycast/migrants", params=where | after)).json()
    assert (first["totalCount"], len(first["nodes"]), len(rest["nodes"])) == (3, 2, 1)
    unknown = await api.get("/api/v1/anycast/migrants", params=where | {"source": "z"})
    assert unknown.status_code == 404 and "no instance 'z'" in unknown.json()["detail"]

    body = {"selection": {"service": "dns", "focusAsn": 64501}}
    frames = {}
    for kind in ("octopus", "country"):
        frames[kind] = (await api.post(f"/api/v1/layouts/{kind}", json=body)).json()["frames"][1]
        (bridge,) = frames[kind]["bridges"]
        assert (bridge["flow"]["byAsn"], bridge["flow"]["focusMigrants"]) == (by_asn, 3)
        assert bridge["focusWidth"] == pytest.approx(bridge["width"] * 3 / 5, rel=0.01)


async def test_usual_and_unusual_flows_of_one_size_are_equally_wide(api):
    moves = [(0, "a"), (400, "b")], [(0, "c"), (400, "d")]
    await observe(
        api,
        *((time, f"{way[0][1]}{n}", site) for way in moves for n in range(9) for time, site in way),
    )
    body = {"selection": {"service": "dns", "usualPairs": [["a", "b"]]}}
    frame = (await api.post("/api/v1/layouts/octopus", json=body)).json()["frames"][1]
    assert frame["bridges"][0]["width"] == pytest.approx(frame["tentacles"][0]["width"])


def atlas_trace(probe, time, moved):
    hops = [(f"11.0.{probe}.1", 1), ("12.0.0.1", 5)]
    hops += [("14.0.0.1", 150), ("9.9.9.9", 152)] if moved else [("13.0.0.1", 10), ("9.9.9.9", 12)]
    result = [
        {"hop": number, "result": [{"from": address, "rtt": rtt}] * 3}
        for number, (address, rtt) in enumerate(hops, 1)
    ]
    head = {"type": "traceroute", "prb_id": probe, "msm_id": 1, "af": 4, "dst_addr": "9.9.9.9"}
    return head | {"timestamp": time, "result": result}


async def test_a_flow_leads_to_its_event_and_routes_and_back(api):
    rounds = [
        (probe, START + 300 * k + probe, k >= 30 and probe <= 8)
        for k in range(40)
        for probe in range(1, 11)
    ]
    answers = [
        dns_result(probe, time, "ns1.us-mia.k.ripe.net" if moved else "ns1.nl-ams.k.ripe.net")
        | {"dst_addr": "9.9.9.9"}
        for probe, time, moved in rounds
    ]
    await api.upload("anycast", json.dumps(answers), service="dns")
    await api.upload("traceroutes", json.dumps([atlas_trace(*it) for it in rounds]))
    await api.settle()
    assert (await api.get("/api/v1/anycast/services/dns")).json()["addresses"] == ["9.9.9.9"]

    (event,) = (await api.graphql("{ events { nodes { id } } }"))["events"]["nodes"]
    (flow,) = (await api.graphql(FLOWS, event=event["id"]))["unusualFlows"]["nodes"]
    (routes,) = flow["radialLayouts"]
    assert (flow["events"], routes["migrantProbes"]) == ([event], 8)
    layout = """query ($target: String!, $selection: Selection,
            $before: DateTime!, $after: DateTime!) {
        radialLayout(target: $target, selection: $selection) {
            before: routes(at: $before) { probe nodes }
            after: routes(at: $after) { probe nodes } } }"""
    del routes["migrantProbes"]
    drawn = (await api.graphql(layout, **routes))["radialLayout"]
    assert [a != b for a, b in zip(drawn["before"], drawn["after"], strict=True)] == [True] * 8

    await api.graphql(CONFIGURE, input={"addresses": ["192.0.2.1", "DNS.Example."]})
    assert (await api.graphql(FLOWS, event=event["id"]))["unusualFlows"]["totalCount"] == 0
    assert (await api.graphql(FLOWS))["unusualFlows"]["nodes"][0]["events"] == []
    code, message = await api.error(CONFIGURE, input={"addresses": ["192.0.2.300"]})
    assert code == "BAD_INPUT" and "addresses[0]" in message
    assert (await api.error(FLOWS, event="999"))[0] == "NOT_FOUND"
