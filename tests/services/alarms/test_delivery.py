import base64
import logging
from datetime import datetime

import pytest

from server.integrations.outbound import is_allowed
from tests.faults.test_kills import stalling
from tests.services.alarms.conftest import LOOPBACK
from tests.support.api import eventually
from tests.support.process import serving
from tests.support.receiver import HANG, Fault, feed


async def deliveries(api, **filters):
    return (await api.get("/api/v1/deliveries", params=filters)).json()["nodes"]


async def test_a_failed_delivery_is_retried_in_order_under_one_id(api, receiver):
    await receiver.register(api, "/flaky")
    receiver.answers["/flaky"] = [500, (429, "Retry-After: 1")]
    fault = Fault()
    await feed(api, fault.failure() + fault.repair())
    await receiver.until("/flaky", 4)
    assert receiver.steps("/flaky") == ["raised"] * 3 + ["cleared"]
    assert len({(post.headers["webhook-id"], post.body) for post in receiver.posts["/flaky"]}) == 2
    attempts = (await deliveries(api))[-1]["attempts"]
    assert [attempt["status"] for attempt in attempts] == [500, 429, 204]
    waited = datetime.fromisoformat(attempts[2]["time"]) - datetime.fromisoformat(
        attempts[1]["time"]
    )
    assert waited.total_seconds() >= 1


async def test_a_dead_receiver_holds_up_no_other_and_can_be_replayed(start, receiver):
    api = await start(
        receiver_allow_list="127.0.0.1", delivery_retry_seconds=(), delivery_timeout_seconds=300
    )
    receiver.answers.update({"/hung": [HANG], "/broken": [503], "/gone": [410]})
    for path in ("/hung", "/broken", "/gone", "/well"):
        await receiver.register(api, path)
    await feed(api, Fault().failure())
    await receiver.until("/well", 1)
    (failed,) = await eventually(lambda: deliveries(api, receiver=2, state="FAILED"))
    await eventually(lambda: deliveries(api, receiver=3, state="FAILED"))
    enabled = [it["enabled"] for it in (await api.get("/api/v1/receivers")).json()]
    assert enabled == [True, True, False, True]
    assert "hopscope_outbox_failed 2.0" in (await api.get("/metrics")).text

    await api.post(f"/api/v1/deliveries/{failed['id']}/replay")
    await eventually(lambda: deliveries(api, receiver=2, state="DELIVERED"))
    assert [p.headers["webhook-id"] for p in receiver.posts["/broken"]] == [failed["messageId"]] * 2
    assert [it["receiverId"] for it in await deliveries(api, state="PENDING")] == ["1"]


async def test_two_servers_send_each_notification_once(start, receiver):
    servers, fault = [await start(**LOOPBACK) for _ in range(2)], Fault()
    await receiver.register(servers[0], "/all")
    await feed(servers[0], fault.failure())
    await feed(servers[1], fault.repair())

    async def emptied():
        return not await deliveries(servers[0], state="PENDING")

    await eventually(emptied)
    assert receiver.steps("/all") == ["raised", "cleared"]


@pytest.mark.parametrize("moment", ["before the alarm", "while sending"])
async def test_a_kill_between_commit_and_send_loses_nothing(database_url, start, receiver, moment):
    environment = {
        "HOPSCOPE_RECEIVER_ALLOW_LIST": "127.0.0.1",
        "HOPSCOPE_DELIVERY_TIMEOUT_SECONDS": "1",
    }
    async with serving("--database-url", database_url, environment=environment) as (
        process,
        client,
    ):
        await receiver.register(client, "/all")
        statement = "LOCK alarm IN SHARE MODE" if moment == "before the alarm" else "SELECT"
        receiver.answers["/all"] = [] if moment == "before the alarm" else [HANG]
        async with stalling(database_url, statement) as stuck:
            await client.post("/api/v1/imports/traceroutes", content=Fault().failure())
            await (stuck() if moment == "before the alarm" else receiver.until("/all", 1))
            process.kill()
            await process.wait()
    api = await start(**LOOPBACK)
    (delivery,) = await eventually(lambda: deliveries(api, state="DELIVERED"))
    assert {post.headers["webhook-id"] for post in receiver.posts["/all"]} == {
        delivery["messageId"]
    }
    assert len(receiver.posts["/all"]) == (1 if moment == "before the alarm" else 2)


async def test_the_allow_list_is_checked_on_the_address_at_each_attempt(start, receiver):
    allowing, refusing = await start(**LOOPBACK), await start(receiver_allow_list="127.0.0.2/31")
    by_name = {"name": "by name", "url": receiver.url.replace("127.0.0.1", "localhost") + "/in"}
    for server in (refusing, await start()):
        refused = await server.post("/api/v1/receivers", json=by_name)
        assert refused.status_code == 422
        assert "HOPSCOPE_RECEIVER_ALLOW_LIST" in refused.json()["detail"]

    await allowing.post("/api/v1/receivers", json=by_name)
    blocked = (await refusing.post("/api/v1/receivers/1/test")).json()
    assert "HOPSCOPE_RECEIVER_ALLOW_LIST" in blocked["attempts"][0]["error"]
    assert (blocked["state"], receiver.posts["/in"]) == ("FAILED", [])
    assert (await allowing.post("/api/v1/receivers/1/test")).json()["state"] == "DELIVERED"
    assert receiver.posts["/in"][0].headers["host"].startswith("localhost:")


async def test_a_redirect_is_a_failure(api, receiver):
    await receiver.register(api, "/moved")
    receiver.answers["/moved"] = [(307, f"Location: {receiver.url}/elsewhere")]
    delivery = (await api.post("/api/v1/receivers/1/test")).json()
    assert (delivery["state"], delivery["attempts"][0]["status"]) == ("FAILED", 307)
    assert receiver.posts["/elsewhere"] == []


async def test_secrets_are_used_but_never_shown_again(api, receiver, caplog):
    caplog.set_level(logging.DEBUG, "server")
    url = receiver.url.replace("//", "//noc:hunter2@") + "/hunter3?key=hunter4"
    made = await receiver.register(api, "/secret", url=url)
    receiver.answers["/hunter3?key=hunter4"] = [500]
    shown = (await api.post("/api/v1/receivers/1/test")).text
    shown += (await api.patch("/api/v1/receivers/1", json={"name": "pager"})).text
    shown += (await api.get("/api/v1/receivers")).text + caplog.text
    assert (await api.patch("/api/v1/receivers/1", json={"name": None})).status_code == 422
    assert "pager" in shown
    assert "did not take" in shown
    assert "hunter" not in shown
    assert made["secret"].removeprefix("whsec_") not in shown
    (post,) = receiver.posts["/hunter3?key=hunter4"]
    assert post.headers["authorization"] == f"Basic {base64.b64encode(b'noc:hunter2').decode()}"


@pytest.mark.parametrize(
    ("address", "entries", "allowed"),
    [
        ("10.1.2.3", ["10.0.0.0/8"], True),
        ("::ffff:10.1.2.3", ["10.0.0.0/8"], True),
        ("::ffff:10.1.2.3", ["::/0"], False),
        ("193.0.6.139", ["public"], True),
        ("2001:67c:2e8::1", ["public"], True),
        *((address, ["public"], False) for address in ("fec0::1", "::ffff:0:a00:1", "::a00:1")),
        *((address, ["public"], False) for address in ("2002:a00:1::", "224.0.1.1", "fd00::1")),
        *((address, ["public"], False) for address in ("10.1.2.3", "127.0.0.1", "0.0.0.0")),
        *((address, ["public"], False) for address in ("fe80::1%lo", "64:ff9b::a00:1", "ff0e::1")),
    ],
)
def test_which_addresses_an_allow_list_covers(address, entries, allowed):
    assert is_allowed(address, entries) is allowed
