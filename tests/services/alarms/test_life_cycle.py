import time

import pytest

from server.records.alarms import Rule
from server.services.alarms.background import catch_up
from server.services.alarms.rules import meets
from server.store.tables.alarms import AlarmRow
from tests.services.alarms.conftest import LOOPBACK
from tests.support.api import eventually
from tests.support.receiver import Fault, feed


def actions(alarm):
    return [step["action"] for step in alarm["history"]]


async def test_an_alarm_grows_is_worked_on_and_clears_when_its_paths_return(api, receiver):
    fault, everyone = Fault(), range(1, 13)
    await receiver.register(api, "/all")
    await receiver.register(api, "/large", rules=[{"minImpact": 10}])
    await receiver.register(api, "/other", rules=[{"targets": ["192.0.2.99"]}])
    (alarm,) = await feed(api, fault.failure())
    assert (alarm["state"], alarm["impact"], alarm["targets"]) == ("RAISED", 8, ["192.0.2.1"])

    await api.post("/api/v1/alarms/1/acknowledge", json={"user": "night shift"})
    await api.post("/api/v1/alarms/1/acknowledge")
    (alarm,) = await feed(api, fault.failure(everyone))
    assert (alarm["state"], alarm["impact"], alarm["acknowledged"]) == ("UPDATED", 12, True)
    await api.graphql('mutation { commentOnAlarm(id: 1, comment: "a fibre cut") { id } }')

    (alarm,) = await feed(api, fault.repair(everyone))
    assert (alarm["state"], alarm["clearReason"]) == ("CLEARED", "RETURNED")
    assert actions(alarm) == ["RAISED", "ACKNOWLEDGED", "UPDATED", "COMMENTED", "CLEARED"]
    assert alarm["history"][1]["user"] == "night shift"
    event = await api.graphql("{ alarm(id: 1) { event { impact } } }")
    assert event == {"alarm": {"event": {"impact": 12}}}

    await receiver.until("/all", 5)
    await receiver.until("/large", 3)
    assert receiver.steps("/all") == [action.lower() for action in actions(alarm)]
    assert receiver.steps("/large") == ["raised", "commented", "cleared"]
    assert (await api.get("/api/v1/deliveries?receiver=3")).json()["totalCount"] == 0


async def test_history_pages_nobody(api, receiver):
    await receiver.register(api, "/all")
    assert await feed(api, Fault(age=7_200).failure()) == []
    assert (await api.get("/api/v1/events")).json()["totalCount"] == 1
    assert (await api.get("/api/v1/deliveries")).json()["totalCount"] == 0


async def test_an_alarm_cleared_by_hand_stays_cleared_as_its_event_grows(api):
    fault = Fault()
    await feed(api, fault.failure())
    assert (await api.post("/api/v1/alarms/1/clear")).json()["clearReason"] == "MANUAL"
    (alarm,) = await feed(api, fault.failure(range(1, 13)))
    assert actions(alarm) == ["RAISED", "CLEARED"]
    assert (await api.error("mutation { clearAlarm(id: 2) { id } }"))[0] == "NOT_FOUND"


async def test_an_alarm_clears_after_the_quiet_time(start):
    api = await start(**LOOPBACK, alarm_quiet_seconds=0.3)
    await feed(api, Fault().failure())

    async def reason():
        return (await api.get("/api/v1/alarms/1")).json()["clearReason"]

    assert await eventually(reason) == "QUIET"


async def test_an_alarm_goes_with_a_withdrawn_event(api):
    await feed(api, Fault().failure())
    for probe in range(1, 9):
        await api.delete(f"/api/v1/probes/{probe}?withTraceroutes=true")
    await api.settle()
    await catch_up(api.runtime)
    assert (await api.get("/api/v1/alarms/1")).json()["clearReason"] == "WITHDRAWN"


async def test_an_anycast_site_has_one_alarm_until_its_clients_return(api):
    first = int(time.time()) // 300 * 300 - 2_700

    def steps(numbers, sites):
        rows = (
            f"{first + 300 * number + 10},client{client},{sites[client % len(sites)]}\n"
            for number in numbers
            for client in range(120)
        )
        return "time,client,instance\n" + "".join(rows)

    usual, without_ams = ["ams", "ams", "gru", "nrt"], ["gru", "nrt", "gru", "nrt"]
    assert await feed(api, steps(range(3), usual), "anycast", service="dns") == []
    await api.patch("/api/v1/anycast/services/dns", json={"usualPairs": [["gru", "nrt"]]})
    (alarm,) = await feed(api, steps(range(3, 6), without_ams), "anycast", service="dns")
    assert (alarm["source"], alarm["suspect"], alarm["severity"]) == ("ANYCAST", "ams", "MAJOR")
    assert (alarm["impact"], alarm["state"]) == (60, "RAISED")
    (alarm,) = await feed(api, steps(range(6, 9), usual), "anycast", service="dns")
    assert alarm["clearReason"] == "RETURNED"


@pytest.mark.parametrize(
    ("fields", "met"),
    [
        ({}, True),
        ({"min_impact": 8, "min_severity": "MAJOR"}, True),
        ({"min_impact": 9}, False),
        ({"min_severity": "CRITICAL"}, False),
        ({"sources": ["ANYCAST"]}, False),
        ({"targets": ["192.0.2.1", "192.0.2.2"], "cause_asns": [1], "impacted_asns": [2]}, True),
        ({"cause_asns": [2]}, False),
        ({"impacted_asns": [1]}, False),
        ({"targets": []}, False),
    ],
)
def test_rules(fields, met):
    alarm = AlarmRow(source="ROUTING", severity="MAJOR", impact=8, targets=["192.0.2.1"])
    alarm.cause_asns, alarm.impacted_asns = [1], [2, 3]
    assert meets(alarm, Rule(**fields)) is met
