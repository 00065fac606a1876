"""The PEERING anycast experiment, and a day on which nothing happened."""

from random import Random

from tests.engine.events.detecting import read
from tests.services.events.support import FIELDS, inferred, store, stored

BRAZIL = "200.0.204.214"


async def test_peering_has_the_move_to_brazil_and_the_return(api, shared):
    for part in "ab":
        await api.upload("traceroutes", shared / f"atlas/peering-2016-02-07-{part}.json.gz")
    await api.settle()
    data = await api.graphql("""{
        traceroutes(first: 500) { nodes { probe { id } hops { address } } }
        inferEvents(method: EMPATHY, balancerThreshold: null) {
            time kind impact causes { address }
        }
    }""")
    blaming = [it for it in data["inferEvents"] if {"address": BRAZIL} in it["causes"]]
    up, down = (event for event in blaming if event["impact"] > 30)
    assert (up["kind"], up["impact"], up["time"][11:15]) == ("UP", 37, "21:4")
    assert (down["kind"], down["time"][11:15]) == ("DOWN", "22:0")

    runs = data["traceroutes"]["nodes"]
    moved = {run["probe"]["id"] for run in runs if {"address": BRAZIL} in run["hops"]}
    events = await stored(api, "id kind effect severity probeIds ends { id }")
    assert len(events) <= 10
    move, back = (event for event in events if len(event["probeIds"]) > 20)
    assert (move["kind"], back["kind"], back["ends"]) == ("UP", "DOWN", {"id": move["id"]})
    assert (move["effect"], move["severity"], back["effect"]) == ("WORSE", "MAJOR", "BETTER")
    for event in (move, back):
        assert len(moved & set(event["probeIds"])) >= 0.85 * len(moved)
        assert len(set(event["probeIds"]) - moved) <= 7


async def test_a_quiet_day_has_one_shorter_route_and_nothing_worse(api, shared):
    summary = await api.upload(
        "traceroutes", shared / "atlas/msm183792601-disney-v4-2026-06.jsonl.gz"
    )
    await api.settle()
    assert summary["stored"] > 400
    assert await stored(api, "probeIds effect") == [{"probeIds": ["64976"], "effect": "NEUTRAL"}]


async def test_pieces_and_late_data_end_in_the_events_of_one_batch(api, shared):
    names = ("msm57017288-v6-2023-07.json", "msm183792597-youtube-v4-2026-06.jsonl")
    runs = [run for name in (*names, "peering*.json", "rnp*") for run in read(shared, f"{name}.gz")]
    runs.sort(key=lambda it: it.time)
    late = Random(0).sample(runs, 60)
    timely = [run for run in runs if run not in late]
    for first in range(0, len(timely), 70):
        await store(api, timely[first : first + 70])
    await store(api, late)
    expected = await inferred(api)
    assert len(expected) > 20
    assert sorted(await stored(api, FIELDS), key=str) == sorted(expected, key=str)
