import asyncio
import json
from contextlib import asynccontextmanager

from websockets.asyncio.client import connect

from server.services.anycast import live
from tests.engine.anycast.checker import check_countries
from tests.services.anycast.queries import CONFIGURE, COUNTRY_FRAME, objects, observe
from tests.support.api import eventually

FLOWS = '{ unusualFlows(service: "dns") { nodes { time source target migrants sourceClients } } }'


@asynccontextmanager
async def subscribed(api, field):
    """Gives a function that waits for the next result, or the next error."""
    url = api.url.replace("http", "ws") + "/graphql"
    async with connect(url, subprotocols=["graphql-transport-ws"], proxy=None) as socket:
        await socket.send('{"type": "connection_init"}')
        await socket.recv()
        payload = {"query": f"subscription {{ it: {field} }}"}
        await socket.send(json.dumps({"id": "1", "type": "subscribe", "payload": payload}))

        async def receive():
            payload = json.loads(await asyncio.wait_for(socket.recv(), 120))["payload"]
            errors = payload if isinstance(payload, list) else payload.get("errors")
            return errors[0]["extensions"]["code"] if errors else objects(payload["data"]).it

        yield receive


async def test_unusual_flows_are_stored_published_and_corrected_by_late_data(api):
    await observe(api, *[(0, client, "a") for client in "xyz"], (0, "v", "b"), (0, "w", "c"))
    await api.graphql(CONFIGURE, input={"usualPairs": [["a", "b"]]})
    changes = 'unusualFlowChanges(after: "0") { kind flow { id source target migrants } }'
    async with subscribed(api, changes) as receive:
        await observe(api, (7000, "x", "c"), (7000, "y", "c"), (7000, "z", "b"))
        raised = await receive()
        assert (raised.kind, raised.flow.target, raised.flow.migrants) == ("RAISED", "c", 2)
        flow = {"source": "a", "target": "c", "migrants": 2, "sourceClients": 3}
        stored = (await api.graphql(FLOWS))["unusualFlows"]["nodes"]
        assert stored == [{"time": "2023-11-15T01:00:00Z", **flow}]

        await observe(api, (1, "x", "c"))  # So it had left long before.
        updated = await receive()
        assert (updated.kind, updated.flow.id, updated.flow.migrants) == (
            "UPDATED",
            raised.flow.id,
            1,
        )

        await api.graphql(CONFIGURE, input={"usualPairs": [["a", "b"], ["a", "c"]]})
        assert (await receive()).kind == "WITHDRAWN"
    assert (await api.graphql(FLOWS))["unusualFlows"]["nodes"] == []

    headers = {"Last-Event-ID": "0"}
    async with api.stream("GET", "/api/v1/anycast/unusual-flows/stream", headers=headers) as stream:
        async for line in stream.aiter_lines():
            if line.startswith("data:"):
                assert json.loads(line[5:])["flow"].items() >= flow.items()
                break


async def test_listeners_share_each_new_and_corrected_frame(api, monkeypatch):
    drawings, draw = [], live.continue_map
    monkeypatch.setattr(live, "continue_map", lambda *inputs: drawings.append(1) or draw(*inputs))
    await observe(api, *[(client, client, "ab"[client % 2]) for client in range(10)])
    selection = '{service: "dns", usualPairs: [["a", "b"]]}'
    field = (
        f"countryFrames(selection: {selection}) {{ corrected rearranged frame {COUNTRY_FRAME} }}"
    )

    async with subscribed(api, field) as one, subscribed(api, field) as other:

        async def both():
            update = await one()
            assert update == await other()
            loads = [country.load for country in update.frame.countries]
            return update.frame, (
                update.frame.time[11:16],
                loads,
                update.corrected,
                update.rearranged,
            )

        first, seen = await both()
        assert seen == ("23:05", [5, 5], False, True)
        await observe(api, (310, 0, "b"))
        second, seen = await both()
        assert seen == ("23:10", [4, 6], False, False)
        await observe(api, (20, "late", "a"))
        assert (await both())[1] == ("23:05", [6, 5], True, False)
        assert (await both())[1] == ("23:10", [5, 6], True, False)
        await observe(api, (610, "new", "c"))
        assert (await both())[1] == ("23:15", [5, 6, 1], False, True)

    check_countries([first, second], [("a", "b")], [])
    assert len(drawings) == 4
    await eventually(lambda: not live._channels)


async def test_a_live_map_of_an_unknown_service_is_an_error(api):
    async with subscribed(
        api, 'octopusFrames(selection: {service: "dns"}) { corrected }'
    ) as receive:
        assert await receive() == "NOT_FOUND"
