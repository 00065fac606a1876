"""A simulated failure and its repair, seen by independent clients and a real Alertmanager."""

import asyncio
import re
import shutil
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import httpx
import msgspec
import pytest
from cloudevents.core.bindings.http import HTTPMessage, from_http_event
from gql import Client, gql
from gql.transport.websockets import WebsocketsTransport
from playwright.async_api import expect
from standardwebhooks import Webhook, WebhookVerificationError

from server.engine.simulator import Scenario, World
from server.formats.traceroutes.plain import to_plain
from server.integrations.alertmanager import alerts_of
from server.records.alarms import AlarmSeverity
from server.services.alarms.writer import Evidence, open_writer
from tests.services.alarms.conftest import LOOPBACK
from tests.support.api import eventually
from tests.support.receiver import Fault, feed

CONFIGURATION = "route: {receiver: nobody}\nreceivers: [{name: nobody}]\n"


@asynccontextmanager
async def alertmanager(folder):
    if (program := shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")) is None:
        pytest.skip("there is no Alertmanager on PATH")
    (folder / "alertmanager.yml").write_text(CONFIGURATION)
    process = await asyncio.create_subprocess_exec(
        *(program, "--config.file=alertmanager.yml", "--storage.path=."),
        *("--web.listen-address=127.0.0.1:0", "--cluster.listen-address="),
        cwd=folder,
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        while not (
            found := re.search(
                rb"Listening.*(127\.0\.0\.1:[1-9]\d*)", line := await process.stderr.readline()
            )
        ):
            assert line, "Alertmanager did not start"
        async with httpx.AsyncClient(
            base_url=f"http://{found[1].decode()}", trust_env=False
        ) as client:
            yield client
    finally:
        process.kill()
        await process.communicate()


def exported(runs):
    return b"\n".join(msgspec.json.encode(to_plain(run)) for run in runs)


async def test_a_failure_and_its_repair_reach_tmf_alertmanager_and_a_webhook(
    start, receiver, tmp_path
):
    scenario = Scenario(seed=3, probes=40, targets=1, rounds=40, period=60, link_failures=0)
    world = World(
        replace(
            scenario,
            target_outages=1,
            shortest=8,
            convergence=20,
            start=time.time() // 60 * 60 - 40 * 60,
        )
    )
    failure, repair = world.incidents
    api = await start(**LOOPBACK, alertmanager_repeat_seconds=0.2)
    secret = (await receiver.register(api, "/hook"))["secret"]

    async with alertmanager(tmp_path) as manager:

        async def alerts():
            return (await manager.get("/api/v2/alerts")).json()

        async def repeated():
            return (await alerts())[0]["endsAt"] > alert["endsAt"]

        async def resolved():
            return not await alerts()

        await receiver.register(api, "manager", kind="ALERTMANAGER", url=str(manager.base_url))
        await api.upload("traceroutes", exported(world.traceroutes(until=repair.time)))
        (alert,) = await eventually(alerts)
        (alarm,) = (await api.get("/tmf-api/alarmManagement/v4/alarm")).json()
        assert (alarm["state"], alarm["alarmedObject"]["id"]) == ("raised", world.targets[0])
        assert alert["labels"]["alarm_id"] == alarm["id"]
        assert alert["labels"]["severity"] == alarm["perceivedSeverity"]
        await eventually(repeated)

        await api.upload("traceroutes", exported(world.traceroutes(since=repair.time)))
        await eventually(resolved)
        assert (await api.post("/api/v1/receivers/2/test")).json()["state"] == "DELIVERED"
    (alarm,) = (await api.get("/tmf-api/alarmManagement/v4/alarm")).json()
    assert (alarm["state"], alarm["perceivedSeverity"]) == ("cleared", "cleared")

    await eventually(lambda: "cleared" in receiver.steps("/hook"))
    assert [step for step in receiver.steps("/hook") if step != "updated"] == ["raised", "cleared"]
    for headers, body in receiver.posts["/hook"]:
        Webhook(secret).verify(body, headers)
        with pytest.raises(WebhookVerificationError):
            Webhook(secret).verify(body + b" ", headers)
        event = from_http_event(HTTPMessage(headers, body))
        assert (event.get_id(), event.get_subject()) == (headers["webhook-id"], alarm["id"])
        assert event.get_data()["impact"] >= 0.8 * len(failure.pairs)

    transport = WebsocketsTransport(api.url.replace("http", "ws") + "/graphql")
    subscription = gql('subscription { alarmChanges(after: "0") { action alarm { id } } }')
    async with Client(transport=transport, fetch_schema_from_transport=True) as session:
        changes = session.subscribe(subscription)
        assert await anext(changes) == {"alarmChanges": {"action": "RAISED", "alarm": {"id": "1"}}}
        await changes.aclose()


async def test_a_change_of_severity_resolves_the_alert_of_the_old_one(api):
    now = datetime.now(UTC)
    minor = Evidence(AlarmSeverity.MINOR, "moved", 8, None, False, ["192.0.2.1"], now, now)
    async with open_writer(api.runtime) as writer:
        alarm = await writer.raise_alarm("ROUTING", "1", minor)
        await writer.update(alarm, replace(minor, severity=AlarmSeverity.MAJOR))

    def firing(at):
        alerts = alerts_of(alarm, at, api.runtime.settings)
        return {alert["labels"]["severity"]: alert["endsAt"] > at for alert in alerts}

    assert firing(writer.now + timedelta(minutes=1)) == {"minor": False, "major": True}
    assert firing(writer.now + timedelta(minutes=6)) == {"major": True}


async def test_the_viewer_follows_an_alarm_and_shows_comments_as_text(api, page):
    fault = Fault()
    await feed(api, fault.failure())
    await page.goto(f"{api.url}/#alarms")
    await page.get_by_text("8 probes took a slower route").click()
    await page.get_by_role("button", name="Acknowledge").click()
    await page.get_by_role("button", name="Unacknowledge").wait_for()
    await page.get_by_label("Comment").fill("<img src=x>")
    await page.keyboard.press("Enter")
    await page.get_by_text("<img src=x>").wait_for()
    await api.upload("traceroutes", fault.repair())
    await expect(page.locator("tr.cleared")).to_contain_text("returned", timeout=120_000)
