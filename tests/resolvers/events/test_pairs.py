import time

from tests.engine.events.histories import PERIOD, START, address, rounds, run
from tests.services.events.support import store, stored

HEALTH = """query($selection: Selection, $states: [PathState!], $after: String) {
    pathHealth(selection: $selection, states: $states, first: 3, after: $after) {
        totalCount pageInfo { endCursor } nodes { probe { id } target state rtt usualRtt loss }
    }
}"""


async def test_each_pair_has_a_state_by_its_own_baseline(api):
    first = time.time() - 60 * 50

    def pair(probe, later, count=50):
        paths = (("a b t", 10) if n < 40 else later(n) for n in range(count))
        return [
            run(probe, first + 60 * n, path, rtt=rtt, name="www.example")
            for n, (path, rtt) in enumerate(paths)
        ]

    await store(
        api,
        pair(1, lambda n: ("a b t", 10)),
        pair(2, lambda n: ("a b t", 80)),
        pair(3, lambda n: ("a", 10)),
        pair(4, None, count=30),
        pair(5, lambda n: ("a b t" if n % 2 else "* b", 10)),
    )
    page = (await api.graphql(HEALTH))["pathHealth"]
    rest = (await api.graphql(HEALTH, after=page["pageInfo"]["endCursor"]))["pathHealth"]
    nodes = page["nodes"] + rest["nodes"]
    assert [it["state"] for it in nodes] == ["OK", "SLOW", "DOWN", "SILENT", "LOSSY"]
    assert {it["target"] for it in nodes} == {"www.example"}
    assert [(it["rtt"], it["usualRtt"], it["loss"]) for it in nodes[1:3]] == [
        (80, 10, 0),
        (None, 10, 1),
    ]

    chosen = await api.graphql(HEALTH, selection={"probes": ["1", "3"]}, states=["DOWN", "SLOW"])
    assert [it["probe"]["id"] for it in chosen["pathHealth"]["nodes"]] == ["3"]
    assert (await api.get("/api/v1/path-health?targets=WWW.example")).json()["totalCount"] == 5


async def test_rtt_changes_follow_a_name_through_its_addresses(api):
    runs = [
        run(
            1,
            START + PERIOD * n,
            f"a t{n % 3}",
            target=f"t{n % 3}",
            rtt=12 if n < 30 else 14,
            name="www.example",
        )
        for n in range(60)
    ]
    await store(api, runs)
    changes = (await api.get("/api/v1/rtt-changes?probe=1&target=www.example")).json()
    assert changes == [{"time": "2026-01-01T07:30:00Z", "before": 12, "after": 14}]
    query = '{ rttChanges(probe: 1, target: "nowhere.example") { time } }'
    assert (await api.error(query))[0] == "NOT_FOUND"


async def test_events_are_told_in_words_and_chosen_by_name_signal_effect_and_score(api):
    def towards(name, probes, slow):
        later = rounds(["a x t"] * 3, probes, start=START + 9 * PERIOD, rtt=slow, name=name)
        return rounds(["a b t"] * 9, probes, name=name) + later

    await store(
        api, towards("www.example", range(3), 90), rounds(["c t"] * 12, [7], name="other.example")
    )
    await api.upload(
        "prefixes",
        f"{address('b')}/32\t64501\n{address('x')}/32\t64502\n{address('t')}/32\t64503\n",
    )
    await api.upload("as-names", "asn,name\n64501,Old Transit\n64502,New Transit\n")
    [event] = await stored(
        api, "signals effect targetNames targets explanation", targets=["www.example"]
    )
    explanation = event.pop("explanation")
    assert event == {
        "signals": ["PATH", "DELAY"],
        "effect": "WORSE",
        "targetNames": ["www.example"],
        "targets": [address("t")],
    }
    for words in (
        "probes 0, 1 and 2 took a slower route to www.example",
        "was AS64501 Old Transit → AS64503, and is now AS64502 New Transit → AS64503",
        "RTT 10 to 90 ms (+80 ms)",
        f"cause is at {address('b')} (AS64501 Old Transit)",
    ):
        assert words in explanation

    async def count(**wanted):
        return len(await stored(api, **wanted))

    assert [await count(targets=["other.example"]), await count(targets=[address("t")])] == [0, 1]
    assert [await count(signals=["LOSS"]), await count(signals=["DELAY", "LOSS"])] == [0, 1]
    assert [await count(effects=["BETTER"]), await count(effects=["WORSE"])] == [0, 1]
    assert [await count(causeAsns=[64503]), await count(causeAsns=[64503], minCauseScore=1)] == [
        1,
        0,
    ]
