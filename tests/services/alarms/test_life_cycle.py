import time
from functools import partial
from itertools import product

import pytest

from server.records.alarms import Rule
from server.services.alarms.background import catch_up
from server.services.alarms.rules import meets
from server.store.tables.alarms import AlarmRow
from tests.support.api import eventually
from tests.support.receiver import DETOUR, USUAL, Fault, feed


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


@pytest.mark.parametrize(
    ("harm", "signal"),
    [({"delay": 180}, "DELAY"), ({"lost": 3}, "LOSS"), ({"lost": 5}, "REACHABILITY")],
)
async def test_each_harm_gives_one_alarm_by_name_and_its_recovery_none(api, receiver, harm, signal):
    await api.upload("prefixes", "203.0.113.0/24 64502\n198.51.100.0/24 64500\n")
    fault, few = Fault(dst_name="www.example.net"), range(1, 4)
    rule = {"targets": ["WWW.example.net"], "signals": [signal], "probes": ["2"]}
    await receiver.register(api, "/met", rules=[rule | {"causeAsns": [64502]}])
    await receiver.register(api, "/unmet", rules=[{"signals": ["PATH"]}, {"causeAsns": [64500]}])
    (alarm,) = await feed(api, fault.usual(few) + fault.rounds(range(10, 20), USUAL, few, **harm))
    assert (await api.get(f"/api/v1/alarms?signals={signal}&probes=3")).json()["totalCount"] == 1
    assert (alarm["signals"], alarm["targetNames"]) == ([signal], ["www.example.net"])
    (alarm,) = await feed(api, fault.repair(few))
    assert (actions(alarm), alarm["clearReason"]) == (["RAISED", "CLEARED"], "RETURNED")
    assert alarm["history"][-1]["text"].startswith("It lasted about 1")
    sent = (await api.get("/api/v1/deliveries")).json()["nodes"]
    assert [it["receiverId"] for it in sent] == ["1", "1"]


async def test_an_alarm_waits_for_the_rest_of_its_round(api):
    fault, fleet = Fault(), range(1, 41)
    await feed(api, fault.usual(fleet))
    found = []
    for number, tenth in product(range(10, 14), range(0, 40, 10)):
        alarms = await feed(api, fault.rounds([number], USUAL, fleet[tenth : tenth + 10], lost=5))
        found.append(((await api.get("/api/v1/events")).json()["totalCount"], len(alarms)))
    assert (1, 0) in found
    assert [(alarm["impact"], actions(alarm)) for alarm in alarms] == [(40, ["RAISED"])]


async def test_a_fault_that_takes_hours_to_find_is_not_history(start):
    api, fault = await start(alarm_hold_seconds=0), Fault(age=-1_800, interval=3_600)
    usual = fault.rounds(range(27), USUAL, [1])
    assert len(await feed(api, usual + fault.rounds(range(27, 30), USUAL, [1], delay=90))) == 1


async def test_only_a_harmless_reroute_becomes_the_new_normal(start):
    api = await start(alarm_quiet_seconds=0.3, alarm_on_harmless_changes=True)
    outage, reroute, others = Fault(age=1_500), Fault(target="192.0.2.2"), range(11, 19)
    await feed(api, outage.usual() + outage.rounds(range(10, 20), USUAL, lost=5))
    moved = reroute.usual(others) + reroute.rounds(range(10, 20), DETOUR, others)
    await feed(api, moved.replace("203.0.113.", "203.0.113.1"))

    async def cleared():
        return (await api.get("/api/v1/alarms?states=CLEARED")).json()["nodes"]

    (alarm,) = await eventually(cleared)
    assert (alarm["targets"], alarm["clearReason"]) == (["192.0.2.2"], "QUIET")
    assert "new normal" in alarm["history"][-1]["text"]
    assert (await api.get("/api/v1/alarms/1")).json()["state"] == "RAISED"


async def test_a_harmless_reroute_raises_none_by_default(api):
    fault = Fault()
    assert await feed(api, fault.usual() + fault.rounds(range(10, 20), DETOUR)) == []
    assert (await api.get("/api/v1/events")).json()["totalCount"] == 1


async def test_a_flap_keeps_one_alarm_open_however_often_it_switches(api):
    fault = Fault(age=900)
    await feed(api, fault.usual())
    for turn in range(8):
        numbers, lost = range(10 + 4 * turn, 14 + 4 * turn), 0 if turn % 2 else 5
        alarms = await feed(api, fault.rounds(numbers, USUAL, lost=lost))
    assert [alarm["clearReason"] for alarm in alarms] == [None, "RETURNED"]
    assert "FLAPPING" in alarms[0]["signals"]
    alarms = await feed(api, fault.rounds(range(42, 75), USUAL))
    assert [alarm["clearReason"] for alarm in alarms] == ["RETURNED", "RETURNED"]


async def test_an_alarm_goes_with_a_withdrawn_event(api):
    await feed(api, Fault().failure())
    for probe in range(1, 9):
        await api.delete(f"/api/v1/probes/{probe}?withTraceroutes=true")
    await api.settle()
    await catch_up(api.runtime)
    assert (await api.get("/api/v1/alarms/1")).json()["clearReason"] == "WITHDRAWN"


def steps(numbers, sites):
    """Of anycast clients, five minutes apart. The fourth is half an hour ago."""
    first = int(time.time()) // 300 * 300 - 2_700
    rows = (
        f"{first + 300 * number + 10},client{client},{sites[client % len(sites)]}\n"
        for number in numbers
        for client in range(120)
    )
    return "time,client,instance\n" + "".join(rows)


WITH_AMS, WITHOUT_AMS = ["ams", "ams", "gru", "nrt"], ["gru", "nrt", "gru", "nrt"]


@pytest.mark.parametrize("first", ["ANYCAST", "ROUTING"])
async def test_an_incident_seen_by_anycast_and_by_traceroutes_is_one_alarm(api, receiver, first):
    await receiver.register(api, "/grave", rules=[{"minSeverity": "CRITICAL"}])
    await feed(api, steps(range(3), WITH_AMS), "anycast", service="dns")
    known = {"usualPairs": [["gru", "nrt"]], "addresses": ["192.0.2.1"]}
    await api.patch("/api/v1/anycast/services/dns", json=known)
    fault = Fault()
    imports = [
        partial(feed, api, steps(range(3, 6), WITHOUT_AMS), "anycast", service="dns"),
        partial(feed, api, fault.usual() + fault.rounds(range(10, 20), USUAL, lost=5)),
    ]
    for run in imports if first == "ANYCAST" else reversed(imports):
        (alarm,) = await run()
    assert (alarm["source"], alarm["severity"]) == (first, "CRITICAL")
    assert [step["text"][:9] for step in alarm["history"] if step["action"] == "COMMENTED"] == [
        "Also seen"
    ]
    await receiver.until("/grave", 1)


async def test_an_anycast_site_has_one_alarm_until_its_clients_return(api):
    assert await feed(api, steps(range(3), WITH_AMS), "anycast", service="dns") == []
    await api.patch("/api/v1/anycast/services/dns", json={"usualPairs": [["gru", "nrt"]]})
    (alarm,) = await feed(api, steps(range(3, 6), WITHOUT_AMS), "anycast", service="dns")
    assert (alarm["source"], alarm["suspect"], alarm["severity"]) == ("ANYCAST", "ams", "MAJOR")
    assert (alarm["impact"], alarm["state"]) == (60, "RAISED")
    (alarm,) = await feed(api, steps(range(6, 9), WITH_AMS), "anycast", service="dns")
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
