import json
import time
from datetime import datetime

from starlette.responses import Response

from server.integrations.downloads import ATTEMPTS
from server.services.atlas import following
from server.services.atlas.follows import list_follows
from tests.services.atlas.fake import MEASUREMENT, run
from tests.services.atlas.test_fetching import hopscope
from tests.support.api import eventually, start_api


async def follow(api, measurement=MEASUREMENT):
    response = await api.post("/api/v1/atlas/follows", json={"measurement": measurement})
    assert response.status_code == 202, response.text


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


async def until(api, measurement=None, **expected):
    async def reached():
        follows = (await api.get("/api/v1/atlas/follows")).json()
        (state,) = (it for it in follows if measurement in (None, it["measurement"]))
        return state if state | expected == state else None

    return await eventually(reached, 60)


async def test_the_past_the_stream_and_gaps_are_all_stored(api, atlas):
    atlas.results = [run(1, 10_000)]
    await hopscope("atlas", "follow", MEASUREMENT, "--server", api.url)
    await until(api, state="STREAMING", stored=1)

    (socket,) = atlas.subscribers
    await socket.send_text("not JSON")
    await socket.send_json(["atlas_probestatus", {"prb_id": 1}])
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


async def test_a_break_is_filled_from_the_backlog_and_from_what_is_stored_late(api, atlas):
    atlas.measurement["start_time"] -= 200_000
    await follow(api)
    await until(api, state="STREAMING")
    atlas.backlog = [run(1, 5)]
    await atlas.hang_up()
    state = await until(api, state="STREAMING", stored=1)

    late = [run(2, 10), run(3, 80_000)]
    assert seconds(state["completeUntil"]) <= late[1]["timestamp"]
    assert seconds(state["fetchedUntil"]) > late[0]["timestamp"]
    atlas.results += late
    await until(api, stored=3)


async def test_a_large_measurement_is_searched_as_far_back_as_atlas_lags(api, atlas, monkeypatch):
    monkeypatch.setattr(following, "_LOOK_BYTES", 0)
    await follow(api)
    await until(api, state="STREAMING")
    stored = {"stored_timestamp": int(time.time())}
    atlas.results = [run(probe, ago) | stored for probe, ago in enumerate((1_500, 4_000, 9_000))]
    await atlas.hang_up()
    await until(api, stored=3)


async def test_only_what_has_settled_counts_as_complete(atlas, start):
    api = await start(atlas_late_seconds=5_000)
    atlas.results = [run(1, 15_000)]  # then its storage has stalled
    await follow(api)
    state = await until(api, state="STREAMING", stored=1)
    assert seconds(state["completeUntil"]) == atlas.results[0]["timestamp"]

    atlas.results += [run(1, 12_000), run(1, 100)]
    await until(api, stored=3)

    async def settled():
        complete = seconds((await until(api))["completeUntil"])
        return time.time() - 5_200 < complete <= time.time() - 5_000

    await eventually(settled, 60)


async def test_a_measurement_that_ended_long_ago_is_left_alone(atlas, start):
    atlas.results, atlas.measurement["stop_time"] = [run(1, 15_000)], int(time.time()) - 10_000
    api = await start(atlas_late_seconds=5_000)
    await follow(api)
    state = await until(api, state="FINISHED", stored=1)
    assert state["completeUntil"] == state["fetchedUntil"]
    assert not (await list_follows(api.runtime))[0].is_active


async def test_all_follows_share_one_connection(api, atlas):
    numbers = atlas.measurements = set(range(1, 21))
    atlas.refused.add(20)
    for number in numbers:
        await follow(api, number)
    await until(api, 20, state="RETRYING")
    for _ in range(2):
        await atlas.hang_up()
        await eventually(lambda: list(atlas.subscribers.values()) == [numbers - {20}], 60)
    await api.delete("/api/v1/atlas/follows/3")
    await eventually(lambda: list(atlas.subscribers.values()) == [numbers - {3, 20}], 60)
    await atlas.publish(run(1, 0, measurement=7))
    atlas.results.clear()
    await until(api, 7, state="STREAMING", stored=1)
    await until(api, 8, state="STREAMING", stored=0)


async def test_a_refusal_ends_no_follow_that_has_begun(api, atlas):
    atlas.probes_fault = Response(status_code=403)
    atlas.results = [run(1, 100)]
    await follow(api)
    await until(api, state="STREAMING", stored=1)
    await atlas.publish(run(2, 0))
    await until(api, state="STREAMING", stored=2)

    atlas.probes_fault, atlas.faults = None, [Response(status_code=404)]
    atlas.results.append(run(3, 5))
    await atlas.hang_up()
    await until(api, state="STREAMING", stored=3)

    async def has_details():
        return (await api.get("/api/v1/probes/1")).json()["asn"] == 64_001

    await eventually(has_details, 60)


async def test_the_cursor_survives_a_restart(atlas, database_url):
    addresses = {name: atlas.settings[name] for name in ("atlas_api_url", "atlas_stream_url")}
    atlas.results = [run(1, 10_000)]
    async with start_api(database_url, **addresses) as first:
        await follow(first)
        await until(first, state="STREAMING", stored=1)

        async def has_caught_up():
            (state,) = (await first.get("/api/v1/atlas/follows")).json()
            return state["fetchedUntil"] and seconds(state["fetchedUntil"]) > time.time() - 1_000

        await eventually(has_caught_up, 60)
        (before,) = (await first.get("/api/v1/atlas/follows")).json()
    atlas.results.append(run(2, 5))
    async with start_api(database_url, **addresses) as second:
        (after,) = (await second.get("/api/v1/atlas/follows")).json()
        assert seconds(after["fetchedUntil"]) >= seconds(before["fetchedUntil"])
        await until(second, state="STREAMING", stored=2)


async def test_two_servers_hold_one_stream(atlas, start):
    servers = [await start(), await start()]
    await follow(servers[0])
    await until(servers[1], state="STREAMING")
    await atlas.publish(run(1, 0))
    await until(servers[1], stored=1)
    assert len(atlas.subscribers) == 1


async def test_without_a_stream_results_still_arrive(api, atlas):
    atlas.refused.add(MEASUREMENT)
    await follow(api)
    assert "too many subscriptions" in (await until(api, state="RETRYING"))["problem"]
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
    atlas.results.append(run(2, 2_100))
    await until(api, state="FINISHED", stored=2)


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
