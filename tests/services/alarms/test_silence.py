"""Probes that stop, on a clock that the test turns."""

import time
from dataclasses import replace

import pytest

from server.services.alarms.rhythm import usual_interval
from server.services.alarms.silence import SilenceWatch
from tests.support.atlas import START, lines, result

MINUTELY = dict.fromkeys((1, 2, 3, 4), 60)


class Fleet:
    """Each probe traces at its own moment of its interval, and uploads within 20 seconds."""

    def __init__(self, api):
        self.api, self.now = api, int(time.time()) - 3_000
        self.restart()

    def restart(self):
        settings = self.api.runtime.settings.model_copy(update={"alarm_silence_seconds": 30})
        self.watch = SilenceWatch(replace(self.api.runtime, settings=settings))

    async def send(self, intervals, since, until):
        runs = [
            result(probe, "192.0.2.1", at=second - START)
            for probe, interval in intervals.items()
            for second in range(since, until)
            if (second + 13 * probe) % interval == 0
        ]
        if runs:
            await self.api.upload("traceroutes", lines(*runs))

    async def run(self, intervals, seconds):
        for _ in range(seconds // 20):
            await self.send(intervals, self.now, self.now + 20)
            self.now += 20
            await self.watch.look(self.now)
        alarms = (await self.api.get("/api/v1/alarms")).json()["nodes"]
        return [(it["probes"], [step["action"] for step in it["history"]]) for it in alarms]


@pytest.fixture
async def fleet(start):
    fleet = Fleet(await start(alarm_silence_seconds=0))
    await fleet.send(MINUTELY, fleet.now - 900, fleet.now)
    return fleet


async def test_a_probe_is_judged_by_its_own_rhythm(fleet):
    await fleet.send({5: 600}, fleet.now - 7_200, fleet.now)
    others = {2: 60, 3: 60, 4: 60, 5: 600}
    assert await fleet.run(others, 140) == []
    assert await fleet.run(others, 200) == [(["1"], ["RAISED"])]
    alarm = (await fleet.api.get("/api/v1/alarms/1")).json()
    assert (alarm["source"], alarm["summary"]) == ("PROBE", "Probe 1 has gone silent")
    assert alarm["explanation"].startswith("It reports every 60 s as a rule.")
    assert await fleet.run(others | MINUTELY, 80) == [(["1"], ["RAISED", "CLEARED"])]


async def test_a_stopped_feed_is_one_alarm_even_across_a_restart(fleet):
    assert await fleet.run(MINUTELY, 200) == []
    fleet.restart()
    assert await fleet.run({}, 400) == [(["1", "2", "3", "4"], ["RAISED"])]
    assert (await fleet.api.get("/api/v1/alarms/1")).json()["severity"] == "CRITICAL"
    assert await fleet.run({1: 60, 2: 60, 3: 60}, 200) == [(["4"], ["RAISED", "UPDATED"])]
    assert await fleet.run(MINUTELY, 60) == [(["4"], ["RAISED", "UPDATED", "CLEARED"])]


async def test_a_file_that_ends_is_no_stopped_feed(fleet):
    await fleet.send({9: 60}, fleet.now - 90_000, fleet.now - 86_400)
    assert await fleet.run({}, 600) == []


async def test_probes_get_time_to_send_what_they_kept_while_the_server_was_away(fleet):
    await fleet.run(MINUTELY, 200)
    away = fleet.now
    fleet.now += 900
    await fleet.send({1: 60}, away, fleet.now)
    await fleet.watch.look(fleet.now)
    await fleet.send(MINUTELY, away, fleet.now)
    assert await fleet.run(MINUTELY, 60) == []


async def test_an_alarm_cleared_by_hand_is_not_raised_again_for_the_same_silence(fleet):
    await fleet.run({3: 60, 4: 60}, 400)
    await fleet.api.post("/api/v1/alarms/1/clear")
    assert await fleet.run({3: 60, 4: 60}, 100) == [(["1", "2"], ["RAISED", "CLEARED"])]


@pytest.mark.parametrize(
    ("times", "interval"),
    [
        ([0, 60, 120], None),
        ([0, 60, 120, 180, 240, 300], 60),
        ([0, 60, 120, 9_000, 9_060, 9_120, 9_180], 60),
        ([3_600 * hour + second for hour in range(6) for second in range(11)], 3_590),
    ],
)
def test_the_usual_interval_sees_through_outages_and_bursts(times, interval):
    assert usual_interval(times) == interval
