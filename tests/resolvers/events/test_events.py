import asyncio
import json

import pytest
import websockets

from server.records import Probe
from server.store import probes
from tests.engine.events.histories import PERIOD, START, address, rounds
from tests.services.events.support import store, stored
from tests.support.api import start_api

USUAL, DETOUR = "a b c t", "a d e c t"
EVENTS = "query($filter: EventFilter) { events(filter: $filter) { totalCount } }"


@pytest.fixture(scope="module")
async def known(postgres):
    """A failure at 01:00 and its repair at 01:30, and an outage of another target at 05:00."""
    async with postgres.database() as url, start_api(url) as api:
        await store(
            api,
            rounds([USUAL] * 5 + [DETOUR] * 2 + [USUAL], range(8)),
            rounds(["f g u"] * 21 + ["f g"] * 2, range(10, 16), target="u"),
        )
        await api.upload("prefixes", f"{address('b')}/32\t64501\n{address('u')}/32\t64502\n")
        await api.upload("as-names", "asn,name\n64501,Example Transit\n")
        async with api.runtime.database.write() as tx:
            rome = Probe("0", asn=64510, latitude=42, longitude=12)
            await probes.upsert(tx, [rome, Probe("10", asn=64511, latitude=-18, longitude=178)])
        yield api


async def test_an_event_in_full(known):
    first_hops = [address(word) for word in ("p0", "a")]
    rest = (await known.get("/api/v1/events/1?fields=summary,suspectLink,radialLayouts")).json()
    assert rest == {
        "summary": f"8 probes took another route to {address('t')}, "
        f"at {address('b')} (AS64501 Example Transit)",
        "suspectLink": {
            "source": address("a"),
            "target": address("b"),
            "sourceAsn": None,
            "targetAsn": 64501,
        },
        "radialLayouts": [
            {
                "target": address("t"),
                "selection": {
                    "probes": list("01234567"),
                    "since": "2026-01-01T01:00:00Z",
                    "until": "2026-01-01T01:15:50Z",
                },
                "expanded": ["AS64501"],
                "before": "2026-01-01T01:00:49Z",
                "after": "2026-01-01T01:15:49Z",
            }
        ],
    }
    event = (
        await known.graphql("""{ event(id: 1) {
            impactedAsns probes { id } causes { asn asName }
            transitions { probe before { time hops } after { hops reached } }
        } }""")
    )["event"]
    assert (event["impactedAsns"], len(event["probes"])) == ([64510], 8)
    assert event["causes"][0] == {"asn": 64501, "asName": "Example Transit"}
    assert event["transitions"][0] == {
        "probe": "0",
        "before": {"time": "2026-01-01T01:00:00Z", "hops": [*first_hops, *map(address, "bct")]},
        "after": {"hops": [*first_hops, *map(address, "dect")], "reached": True},
    }


@pytest.mark.parametrize(
    ("wanted", "ids"),
    [
        ({}, "123"),
        ({"ids": ["3", "1", "x", "9" * 30]}, "13"),
        ({"ids": []}, ""),
        ({"excludedIds": ["2"]}, "13"),
        ({"since": "2026-01-01T01:15:00Z"}, "23"),
        ({"until": "2026-01-01T01:10:00Z"}, "1"),
        ({"minImpact": 8}, "12"),
        ({"maxImpact": 6}, "3"),
        ({"probes": ["12"]}, "3"),
        ({"impactedAsns": [64510]}, "12"),
        ({"impactedAsns": [64510], "probes": ["1"]}, ""),
        ({"causeAsns": [64502]}, "3"),
        ({"causeAddresses": [address("b")]}, "12"),
        ({"causeAddresses": ["20.0.30.0/24", "2001:db8::/32"]}, "3"),
        ({"targets": [address("t")]}, "12"),
        ({"kinds": ["DOWN"]}, "13"),
        ({"minSeverity": "MAJOR"}, "3"),
        ({"area": {"south": 35, "north": 60, "west": -10, "east": 30}}, "12"),
        ({"area": {"south": -40, "north": 60, "west": 170, "east": -170}}, "3"),
        ({"timeOfDay": {"start": "01:30", "end": "24:00"}}, "23"),
        ({"timeOfDay": {"start": "22:00", "end": "02:30", "timeZone": "Europe/Rome"}}, "1"),
        ({"statuses": ["WITHDRAWN"]}, ""),
    ],
)
async def test_filters(known, wanted, ids):
    assert "".join(event["id"] for event in await stored(known, **wanted)) == ids
    assert (await known.graphql(EVENTS, filter=wanted))["events"]["totalCount"] == len(ids)


@pytest.mark.parametrize(("newest", "expected"), [("false", "123"), ("true", "321")])
async def test_pages(known, newest, expected):
    ids, parameters = "", {"first": 2, "newestFirst": newest}
    for more in (True, False):
        page = (await known.get("/api/v1/events", params=parameters)).json()
        ids += "".join(event["id"] for event in page["nodes"])
        assert page["pageInfo"]["hasNextPage"] is more
        parameters["after"] = page["pageInfo"]["endCursor"]
    assert ids == expected


@pytest.mark.parametrize(
    ("field", "code", "named"),
    [
        ('events(filter: {targets: ["192.0.2.99"]})', "NOT_FOUND", "filter.targets"),
        ('events(filter: {since: "2026-01-02", until: "2026-01-01"})', "BAD_INPUT", "since"),
        ("events(filter: {minImpact: -1})", "BAD_INPUT", "filter.minImpact"),
        ("events(filter: {minImpact: 9, maxImpact: 2})", "BAD_INPUT", "maxImpact"),
        ('events(filter: {causeAddresses: ["x"]})', "BAD_INPUT", "filter.causeAddresses"),
        ("events(filter: {area: {south: 9, north: 0, west: 0, east: 1}})", "BAD_INPUT", "area"),
        ('events(filter: {timeOfDay: {start: "25:00", end: "1:00"}})', "BAD_INPUT", "start"),
        (
            'events(filter: {timeOfDay: {start: "1:00", end: "2:00", timeZone: "Mars"}})',
            "BAD_INPUT",
            "timeZone",
        ),
        ('events(after: "nonsense")', "BAD_INPUT", "after"),
        ("inferEvents(minImpact: -1)", "BAD_INPUT", "minImpact"),
        ("inferEvents(balancerThreshold: 1.5)", "BAD_INPUT", "balancerThreshold"),
        ('inferEvents(selection: {targets: ["nowhere"]})', "NOT_FOUND", "selection.targets"),
    ],
)
async def test_bad_input_names_the_argument(known, field, code, named):
    found, message = await known.error(f"{{ {field} {{ __typename }} }}")
    assert found == code
    assert named in message


async def test_bad_declarations_and_unknown_ids(api):
    async def declare(name, *addresses):
        body = {"kind": "ALIAS", "addresses": addresses}
        return await api.put(f"/api/v1/address-groups/{name}", json=body)

    assert (await declare("r1", "2001:DB8::1", "192.0.2.1")).json() == {
        "name": "r1",
        "kind": "ALIAS",
        "addresses": ["192.0.2.1", "2001:db8::1"],
    }
    assert "in the group 'r1'" in (await declare("r2", "192.0.2.1", "192.0.2.2")).json()["detail"]
    assert "addresses[1]" in (await declare("r2", "192.0.2.3", "r2.example")).json()["detail"]
    assert (await declare("r2", "192.0.2.3")).status_code == 422
    assert (await api.delete("/api/v1/address-groups/r2")).status_code == 404
    assert [it["name"] for it in (await api.get("/api/v1/address-groups")).json()] == ["r1"]
    assert await api.graphql('{ event(id: "x") { id } inferEvents { id } }') == {
        "event": None,
        "inferEvents": [],
    }


async def test_inference_on_request_links_its_own_events(known):
    query = """query($selection: Selection) {
        inferEvents(selection: $selection) { id endedBy { kind } transitions { probe } }
    }"""
    failure, repair = (await known.graphql(query, selection={"probes": [*"01234"]}))["inferEvents"]
    assert (failure["endedBy"], repair["endedBy"]) == ({"kind": "UP"}, None)
    assert len(failure["transitions"]) == 5
    assert await known.graphql(query, selection={"probes": []}) == {"inferEvents": []}


async def test_an_events_arguments_open_its_radial_layout(known):
    event = (await known.get("/api/v1/events/1?fields=radialLayouts")).json()
    routes = await known.graphql(
        """query($target: String!, $selection: Selection, $expanded: [ID!]!,
                 $before: DateTime!, $after: DateTime!) {
            radialLayout(target: $target, selection: $selection, expanded: $expanded) {
                before: routes(at: $before) { nodes } after: routes(at: $after) { nodes }
            }
        }""",
        **event["radialLayouts"][0],
    )
    before, after = routes["radialLayout"].values()
    assert len(before) == len(after) == 8
    assert all(old != new for old, new in zip(before, after, strict=True))


async def test_a_subscription_replays_from_its_cursor_and_goes_on_live(api):
    await store(api, rounds([USUAL] * 9 + [DETOUR], range(5)))
    query = 'subscription { eventChanges(after: "0") { kind event { id impact } } }'
    url = api.url.replace("http", "ws") + "/graphql"
    async with websockets.connect(url, subprotocols=["graphql-transport-ws"], proxy=None) as socket:

        async def receive():
            return json.loads(await asyncio.wait_for(socket.recv(), 60))

        await socket.send(json.dumps({"type": "connection_init"}))
        await receive()
        await socket.send(json.dumps({"type": "subscribe", "id": "1", "payload": {"query": query}}))
        changes = [(await receive())["payload"]["data"]["eventChanges"]]
        await store(api, rounds([USUAL] * 9 + [DETOUR], range(7)))
        changes.append((await receive())["payload"]["data"]["eventChanges"])
    assert changes == [
        {"kind": "RAISED", "event": {"id": "1", "impact": 5}},
        {"kind": "UPDATED", "event": {"id": "1", "impact": 7}},
    ]


async def test_the_event_stream_resumes_and_filters(api):
    async def first_message(lines):
        message = {}
        async with asyncio.timeout(60):
            async for line in lines:
                name, _, value = line.partition(": ")
                message[name] = value
                if name == "data":
                    return message | {"data": json.loads(value)}
        raise AssertionError("the stream ended")

    await store(api, rounds([USUAL] * 5 + [DETOUR]))
    async with api.stream("GET", "/api/v1/events/stream?kinds=UP") as live:
        await store(api, rounds([USUAL], start=START + 6 * PERIOD))
        repair = await first_message(live.aiter_lines())
    assert (repair["event"], repair["data"]["event"]["ends"]) == ("raised", {"id": "1"})

    async with api.stream("GET", "/api/v1/events/stream?after=0") as replay:
        failure = await first_message(replay.aiter_lines())
    headers = {"Last-Event-ID": failure["id"]}
    async with api.stream("GET", "/api/v1/events/stream?after=0", headers=headers) as resumed:
        assert (await first_message(resumed.aiter_lines()))["id"] == repair["id"]
    for bad in ("after=x", "kinds=SIDEWAYS", "minImpact=-1", "probes=%00"):
        async with api.stream("GET", f"/api/v1/events/stream?{bad}") as refused:
            assert refused.status_code == 422, bad
