"""The PEERING anycast experiment, and a day on which nothing happened."""

from tests.services.events.support import stored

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
    events = await stored(api, "id kind probeIds ends { id }")
    assert len(events) <= 10
    move, back = (event for event in events if len(event["probeIds"]) > 20)
    assert (move["kind"], back["kind"], back["ends"]) == ("UP", "DOWN", {"id": move["id"]})
    for event in (move, back):
        assert len(moved - set(event["probeIds"])) <= 5
        assert len(set(event["probeIds"]) - moved) <= 4


async def test_a_quiet_day_has_one_shorter_route_and_nothing_worse(api, shared):
    summary = await api.upload(
        "traceroutes", shared / "atlas/msm183792601-disney-v4-2026-06.jsonl.gz"
    )
    await api.settle()
    assert summary["stored"] > 400
    assert await stored(api, "probeIds effect") == [{"probeIds": ["64976"], "effect": "NEUTRAL"}]
