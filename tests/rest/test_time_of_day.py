from tests.engine.events.histories import rounds
from tests.services.events.support import store


async def test_the_time_of_day_has_plain_names_and_the_old_ones_still_work(api):
    await store(api, rounds(["a b c t"] * 5 + ["a d e c t"] * 2, range(8)))
    for start, end in (("timeOfDayStart", "timeOfDayEnd"), ("start", "end")):
        for hours, count in ((("00:00", "03:00"), 1), (("03:00", "24:00"), 0)):
            answer = await api.get(f"/api/v1/events?{start}={hours[0]}&{end}={hours[1]}")
            assert answer.json()["totalCount"] == count
    both = await api.get("/api/v1/events?start=01:00&timeOfDayStart=02:00&timeOfDayEnd=03:00")
    assert (both.status_code, both.json()["detail"][:20]) == (422, "start: an older name")

    route = (await api.get("/openapi.json")).json()["paths"]["/api/v1/events"]["get"]
    deprecated = {it["name"]: it["description"] for it in route["parameters"] if "deprecated" in it}
    assert deprecated == {"start": "Use `timeOfDayStart`.", "end": "Use `timeOfDayEnd`."}
