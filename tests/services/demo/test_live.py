import time
from datetime import datetime

from server.engine.simulator import World
from server.services.alarms.background import catch_up
from server.services.demo import background, events


async def test_the_demo_goes_on_up_to_now_with_an_alarm_for_its_incidents(start):
    api = await start(alarm_max_age_seconds=86_400)
    begin = int(time.time() // 5_400 - 1) * 5_400
    for now in (begin + 1_800, begin + 1_800, begin + 2_400):
        await background.advance(api.runtime, now)
        await api.settle()
        await catch_up(api.runtime)
    status = (await api.get("/api/v1/status")).json()
    assert 0 < now - datetime.fromisoformat(status["lastSeen"]).timestamp() <= 10
    alarms = (await api.get("/api/v1/alarms")).json()["nodes"]
    assert sum(alarm["clearReason"] == "RETURNED" for alarm in alarms) >= 4
    assert all(name.endswith(".example.org") for it in alarms for name in it["targetNames"])


def test_its_addresses_and_ases_are_not_those_of_the_fixed_day():
    fixed, live = World(events.SCENARIO), background.Provider(World(background.SCENARIO))
    assert not fixed.prefixes.keys() & live.origins.keys()
    assert not fixed.as_names.keys() & live.as_names.keys()
    assert len(live.origins) == len(live.world.prefixes)
