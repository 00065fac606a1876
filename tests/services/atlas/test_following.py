import json
import time

from starlette.responses import Response

from server.integrations.downloads import ATTEMPTS
from tests.services.atlas.fake import MEASUREMENT, run
from tests.services.atlas.test_fetching import hopscope
from tests.support.api import eventually, start_api


async def follow(api, measurement=MEASUREMENT):
    response = await api.post("/api/v1/atlas/follows", json={"measurement": measurement})
    assert response.status_code == 202, response.text


async def until(api, **expected):
    async def reached():
        (state,) = (await api.get("/api/v1/atlas/follows")).json()
        return state if state | expected == state else None

    return await eventually(reached, 60)


async def test_the_past_the_stream_and_gaps_are_all_stored(api, atlas):
    atlas.results = [run(1, 10_000)]
    await hopscope("atlas", "follow", MEASUREMENT, "--server", api.url)
    await until(api, state="STREAMING", stored=1)

    await atlas.subscribers[0].send_text("not JSON")
    await atlas.subscribers[0].send_json(["atlas_probestatus", {"prb_id": 1}])
    await atlas.publish(run(2, 0))
    await until(api, stored=2)
    assert (await api.get("/api/v1/probes/2")).json()["asn"] == 64_002

    atlas.results.append(run(3, 600))  # reported late, and while the stream was down
    atlas.faults = [Response(status_code=503)] * ATTEMPTS
    await atlas.hang_up()
    await until(api, state="STREAMING", stored=3, problem=None)

    assert (await api.delete(f"/api/v1/atlas/follows/{MEASUREMENT}")).status_code == 204
    await eventually(lambda: not atlas.subscribers)
    assert json.loads(await hopscope("atlas", "list", "--server", api.url)) == []


async def test_the_cursor_survives_a_restart(atlas, database_url, start):
    addresses = {name: atlas.settings[name] for name in ("atlas_api_url", "atlas_stream_url")}
    atlas.results = [run(1, 10_000)]
    async with start_api(database_url, **addresses) as first:
        await follow(first)
        await until(first, state="STREAMING", stored=1)
    atlas.results.append(run(2, 5))
    atlas.windows.clear()
    await until(await start(), state="STREAMING", stored=2)
    assert min(atlas.windows)[0] > time.time() - 2_000


async def test_two_servers_hold_one_stream(atlas, start):
    servers = [await start(), await start()]
    await follow(servers[0])
    await until(servers[1], state="STREAMING")
    await atlas.publish(run(1, 0))
    await until(servers[1], stored=1)
    assert len(atlas.subscribers) == 1


async def test_without_a_stream_results_still_arrive(api, atlas):
    atlas.stream_works = False
    await follow(api)
    assert "too many connections" in (await until(api, state="RETRYING"))["problem"]
    atlas.results.append(run(1, 5))
    await until(api, stored=1)


async def test_a_private_measurement_is_polled_until_it_ends(atlas, start):
    atlas.key, atlas.measurement["is_public"] = "secret", False
    api = await start(atlas_key="secret")
    await follow(api)
    await until(api, state="POLLING")
    atlas.results.append(run(1, 5))
    await until(api, stored=1)
    atlas.measurement["stop_time"] = int(time.time()) - 2_000
    await until(api, state="FINISHED")


async def test_mistakes_are_explained(api):
    await follow(api, 7)
    assert "no measurement 7" in (await until(api, state="FAILED"))["problem"]
    for call, code in (
        ("followAtlasMeasurement(measurement: 0) { state }", "BAD_INPUT"),
        (
            'followAtlasMeasurement(measurement: 1, since: "2150-01-01T00:00:00Z") {state}',
            "BAD_INPUT",
        ),
        ("unfollowAtlasMeasurement(measurement: 8)", "NOT_FOUND"),
    ):
        assert (await api.error(f"mutation {{ {call} }}"))[0] == code
