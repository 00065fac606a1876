from dataclasses import replace
from datetime import UTC, datetime, timedelta

from msgspec import structs

from server.records.alarms import AlarmSeverity, ClearReason
from server.services.alarms.writer import open_writer
from server.store import alarms
from tests.support.api import eventually
from tests.support.receiver import EVIDENCE, raise_alarm


def ahead(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


async def mute(api, **fields):
    response = await api.post("/api/v1/mutes", json={"until": ahead(3_600), **fields})
    assert response.status_code == 201, response.text
    return response.json()


async def sent(api):
    found = (await api.get("/api/v1/deliveries")).json()["nodes"]
    return [(it["alarmId"], it["type"].rpartition(".")[2]) for it in reversed(found)]


async def test_a_mute_holds_back_only_what_it_wholly_covers_and_only_in_its_time(api, receiver):
    await receiver.register(api, "/all")
    await mute(api, rule={"targets": ["WWW.example.net."]}, comment="new line card")
    await mute(api, since=ahead(600))
    await mute(api, rule={"probes": ["oslo"]})
    wider = structs.replace(EVIDENCE.details, measured=["www.example.net", "192.0.2.53"])
    await raise_alarm(api)
    await raise_alarm(api, details=wider)
    assert await sent(api) == [("2", "raised")]
    muted = (await api.get("/api/v1/alarms?muted=true")).json()["nodes"]
    assert [alarm["id"] for alarm in muted] == ["1"]

    await api.delete("/api/v1/mutes/1")
    assert await sent(api) == [("2", "raised"), ("1", "raised")]
    assert [it["id"] for it in (await api.get("/api/v1/mutes")).json()] == ["2", "3"]


async def test_who_heard_of_an_alarm_hears_it_end_even_under_a_mute(api, receiver):
    await receiver.register(api, "/all")
    await raise_alarm(api)
    await mute(api)
    await raise_alarm(api)
    async with open_writer(api.runtime) as writer:
        for alarm in await alarms.find(writer.tx, alarms.AlarmFilter()):
            await writer.update(alarm, replace(EVIDENCE, severity=AlarmSeverity.CRITICAL))
            await writer.clear(alarm, ClearReason.RETURNED)
    assert await sent(api) == [("1", "raised"), ("1", "cleared")]


async def test_an_alarm_that_outlasts_its_mute_is_sent(api, receiver):
    await receiver.register(api, "/all")
    await mute(api)
    assert (await raise_alarm(api)).muted
    async with api.runtime.database.write() as tx:
        await tx.sql.execute("UPDATE mute SET until = now()")
    assert await eventually(lambda: sent(api)) == [("1", "raised")]
    assert (await api.get("/api/v1/mutes")).json() == []


async def test_a_mute_that_could_never_apply_is_refused(api):
    for fields, named in (
        ({"until": ahead(-5)}, "until"),
        ({"since": ahead(90), "until": ahead(60)}, "until"),
        ({"until": ahead(60), "rule": {"probes": []}}, "empty list"),
    ):
        response = await api.post("/api/v1/mutes", json=fields)
        assert (response.status_code, named in response.json()["detail"]) == (422, True)
    assert (await api.delete("/api/v1/mutes/7")).status_code == 404
