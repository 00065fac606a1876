import pytest

from server.services.core.access import Scope
from tests.support.receiver import Fault, feed, raise_alarm
from tests.web.test_access import bearer

TMF = "/tmf-api/alarmManagement/v4"
ACK = {"ackSystemId": "oss", "ackUserId": "night shift"}


@pytest.fixture
async def two_alarms(api):
    await feed(api, Fault(age=1_500).failure())
    other = Fault(target="192.0.2.2").failure(range(11, 19)).replace("203.0.113.", "203.0.113.1")
    assert len(await feed(api, other)) == 2
    return api


async def ids(api, query):
    response = await api.get(f"{TMF}/alarm?{query}")
    assert response.status_code == 200, response.text
    return [alarm["id"] for alarm in response.json()]


async def test_filters_fields_and_paging(two_alarms):
    api = two_alarms
    first = (await api.get(f"{TMF}/alarm/1")).json()
    required = {"alarmType", "perceivedSeverity", "probableCause", "alarmedObject", "state"}
    assert required | {"sourceSystemId", "alarmRaisedTime"} <= first.keys()
    await api.patch(f"{TMF}/alarm/2", json={"state": "cleared"})
    severity, raised = first["perceivedSeverity"], first["alarmRaisedTime"]
    for query, expected in {
        "": ["2", "1"],
        "state=raised,updated": ["1"],
        "perceivedSeverity=cleared": ["2"],
        f"perceivedSeverity={severity}": ["1"],
        f"perceivedSeverity={severity}&perceivedSeverity=cleared": ["2", "1"],
        "alarmedObject.id=192.0.2.2": ["2"],
        "affectedService.id=192.0.2.1": ["1"],
        f"alarmRaisedTime.gt={raised}": ["2"],
        f"alarmRaisedTime.lte={raised}": ["1"],
        "alarmType=equipmentAlarm": [],
        "ackState=acknowledged": [],
    }.items():
        assert await ids(api, query) == expected, query
    page = await api.get(f"{TMF}/alarm?offset=1&limit=1&fields=state")
    assert page.json() == [{"id": "1", "href": f"{TMF}/alarm/1", "state": "raised"}]
    assert (page.headers["x-total-count"], page.headers["x-result-count"]) == ("2", "1")


async def test_patches_and_bulk_tasks_reach_listeners(two_alarms, receiver):
    api = two_alarms
    hub = {"callback": f"{receiver.url}/tmf", "query": "eventType=AlarmStateChangeEvent"}
    hub["query"] += ",AlarmDeleteEvent"
    listener = await api.post(f"{TMF}/hub", json=hub)
    assert (listener.status_code, listener.json()) == (201, {"id": "1", **hub})

    patch = {"ackState": "acknowledged", **ACK, "comment": [{"comment": "on it"}]}
    patch |= {"@type": "Alarm", "@baseType": "Alarm", "@schemaLocation": "alarm.schema.json"}
    for _ in range(2):
        merge = {"Content-Type": "application/merge-patch+json"}
        alarm = (await api.patch(f"{TMF}/alarm/1", json=patch, headers=merge)).json()
    assert (alarm["ackUserId"], len(alarm["comment"])) == ("night shift", 1)

    task = await api.post(
        f"{TMF}/ackAlarms", json=ACK | {"alarmPattern": [{"id": list(range(2, 40_000))}]}
    )
    assert (task.status_code, task.json()["state"]) == (201, "done")
    assert await ids(api, "ackState=acknowledged") == ["2", "1"]
    clear = {"clearSystemId": "oss", "clearUserId": "day shift"}
    clear["alarmPattern"] = [{"alarmedObject": {"id": "192.0.2.1"}}]
    for expected in (["1"], []):
        task = (await api.post(f"{TMF}/clearAlarms", json=clear)).json()
        assert [alarm["id"] for alarm in task["clearedAlarm"]] == expected

    await receiver.until("/tmf", 3)
    told = [body["event"]["alarm"] for body in receiver.bodies("/tmf")]
    assert [(it["id"], it["state"]) for it in told] == [
        ("1", "raised"),
        ("2", "raised"),
        ("1", "cleared"),
    ]
    assert (told[2]["perceivedSeverity"], told[2]["clearUserId"]) == ("cleared", "day shift")
    assert (await api.delete(f"{TMF}/hub/1")).status_code == 204


async def test_a_token_that_may_not_read_learns_nothing_here(api, receiver):
    await raise_alarm(api)
    api.headers.update(await bearer(api, Scope.ALARMS))
    alarm = (await api.patch(f"{TMF}/alarm/1", json={"ackState": "acknowledged"})).json()
    assert alarm == {"id": "1", "href": f"{TMF}/alarm/1", "ackState": "acknowledged"}
    assert (await api.post(f"{TMF}/hub", json={"callback": receiver.url})).status_code == 403


async def test_errors_have_the_shape_of_tmf(api, receiver):
    await receiver.register(api, "/webhook")
    for method, path, body, status, named in [
        ("GET", "/alarm/7", None, 404, "alarm"),
        ("GET", "/alarm?colour=red", None, 400, "colour"),
        ("GET", "/alarm?state=open", None, 400, "raised"),
        ("GET", "/alarm?limit=-1", None, 400, "limit"),
        ("POST", "/alarm", {}, 405, "Method"),
        ("PATCH", "/alarm/1", {"alarmRaisedTime": "2026-01-01"}, 400, "alarmRaisedTime"),
        ("POST", "/ackAlarms", {"alarmPattern": [{"id": "1"}]}, 400, "ackUserId"),
        ("POST", "/ackAlarms", ACK | {"alarmPattern": [{}]}, 400, "every alarm"),
        ("POST", "/hub", {"callback": "file:///hooks"}, 400, "callback"),
        ("POST", "/hub", {"callback": receiver.url, "query": "colour=red"}, 400, "eventType"),
        ("DELETE", "/hub/1", None, 404, "receiver"),
    ]:
        response = await api.request(method, TMF + path, json=body)
        error = response.json()
        assert (response.status_code, error["status"]) == (status, str(status)), path
        assert error.keys() == {"code", "reason", "message", "status"}
        assert named in error["message"]
