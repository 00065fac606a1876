import asyncio
from random import Random

import pytest

from server.engine.simulator import Scenario, World
from server.records import Selection
from server.services.events import advancing, on_request, upkeep
from server.services.events.recomputing import recompute
from server.store import event_writer
from tests.engine.events.histories import PERIOD, START, address, rounds, run
from tests.services.events.support import FIELDS, inferred, news, store, stored
from tests.support.api import eventually

USUAL, DETOUR = "a b c t", "a d e c t"
FAILURE = [USUAL] * 5 + [DETOUR] * 2


@pytest.fixture(scope="module")
def runs():
    scenario = Scenario(
        seed=3, probes=30, targets=2, rounds=80, period=1800, flapping_links=1, min_pairs=8
    )
    return list(World(scenario).traceroutes())


async def test_late_repeated_and_shuffled_data_end_in_the_events_of_one_batch(api, runs):
    random = Random(0)
    late = set(random.sample(range(len(runs)), 400))
    timely = [run for number, run in enumerate(runs) if number not in late]
    parts = [timely[start : start + 700] for start in range(0, len(timely), 600)]
    parts.append([runs[number] for number in late])
    random.shuffle(parts)
    for part in parts:
        await store(api, part)
    expected = await inferred(api)
    assert len(expected) >= 12
    assert sum(event["ends"] is not None for event in expected) >= 6
    assert await stored(api, FIELDS) == expected


async def test_a_backfill_in_many_parts_gives_the_same_events(api, runs, monkeypatch):
    monkeypatch.setattr(advancing, "_PART_TRACEROUTES", 700)
    monkeypatch.setattr(upkeep, "_MOST_SEEDS", 100)
    monkeypatch.setattr(on_request, "_LEAST_PART", 700)
    await store(api, runs)
    assert await stored(api, FIELDS) == await inferred(api)

    before, shares = await news(api), []
    assert await recompute(api.runtime, Selection(), shares.append) == {}
    assert await news(api) == before
    assert shares == sorted(shares)
    assert (len(shares) > 4, shares[-1]) == (True, 1)


async def test_servers_that_share_a_database_do_not_double_events(start, runs):
    one, other = await start(), await start()
    await asyncio.gather(store(one, runs[::2]), store(other, runs[1::2]))
    await one.settle()
    assert await stored(other, FIELDS) == await inferred(one)


async def test_an_event_keeps_its_id_as_it_grows_and_its_repair_names_it(api):
    await store(api, rounds(FAILURE, range(1)))
    assert await stored(api) == []
    await store(api, rounds(FAILURE, range(6)))
    await store(api, rounds(FAILURE, range(9)))
    await store(api, rounds([DETOUR], range(9), start=START + 7 * PERIOD))
    assert await stored(api, "id impact revision") == [{"id": "1", "impact": 9, "revision": 2}]

    days = [DETOUR] * 300 + [USUAL]
    await store(api, rounds(days, range(9), start=START + 8 * PERIOD))
    assert await stored(api, "id ends { id } endedBy { id }") == [
        {"id": "1", "ends": None, "endedBy": {"id": "2"}},
        {"id": "2", "ends": {"id": "1"}, "endedBy": None},
    ]
    assert await news(api) == [("RAISED", "1"), ("UPDATED", "1"), ("RAISED", "2")]


async def test_declarations_merge_and_withdraw_events_and_can_be_taken_back(api):
    one = rounds(["a b t"] * 5 + ["a x t"], range(6))
    other = rounds(["c d u"] * 5 + ["c y u"], range(6, 12), target="u")
    await store(api, one, other)

    async def declare(kind, words):
        body = {"kind": kind, "addresses": [address(word) for word in words]}
        assert (await api.put("/api/v1/address-groups/core", json=body)).status_code == 200
        await api.settle()

    everything = {"statuses": ["CURRENT", "MERGED", "WITHDRAWN"]}
    await declare("ALIAS", "bd")
    assert await stored(api) == [{"id": "1", "kind": "DOWN", "impact": 12}]
    assert (await api.graphql("{ event(id: 2) { status mergedInto { id } } }"))["event"] == {
        "status": "MERGED",
        "mergedInto": {"id": "1"},
    }
    await declare("BALANCER", "bxdy")
    assert await stored(api) == []
    assert (await api.delete("/api/v1/address-groups/core")).status_code == 204
    await api.settle()
    assert await stored(api, "id status impact", **everything) == [
        {"id": "1", "status": "CURRENT", "impact": 6},
        {"id": "2", "status": "CURRENT", "impact": 6},
    ]
    assert {("MERGED", "2"), ("WITHDRAWN", "1")} <= set(await news(api))


async def test_deleting_probes_withdraws_their_event(api):
    await store(api, rounds(FAILURE, range(5)))
    for probes in ([0], [1, 2, 3, 4]):
        for probe in probes:
            await api.graphql(f"mutation {{ deleteProbe(id: {probe}, withTraceroutes: true) }}")
        await api.settle()
    told = await news(api)
    assert (told[:2], told[-1]) == ([("RAISED", "1"), ("UPDATED", "1")], ("WITHDRAWN", "1"))


async def test_work_depends_on_the_new_data_even_with_a_wrong_clock_in_it(api, monkeypatch):
    await store(api, rounds([USUAL] * 960, range(5)))
    sizes, survey_blocks = [], advancing.advance_part

    def counting(rows, *arguments):
        sizes.append(len(rows.time))
        return survey_blocks(rows, *arguments)

    monkeypatch.setattr(advancing, "advance_part", counting)
    new = rounds([DETOUR], range(5), start=START + 960 * PERIOD)
    await store(api, new, rounds([USUAL], [9], start=60))
    assert [event["impact"] for event in await stored(api)] == [5]
    assert 0 < sum(sizes) == 6


async def test_work_that_is_cut_short_leaves_nothing_and_is_done_again(api, monkeypatch):
    revise, attempts = event_writer.revise, []

    async def dying_once(tx, ids):
        attempts.append(ids)
        if len(attempts) == 1:
            await tx.sql.execute("SELECT pg_terminate_backend(pg_backend_pid())")
        return await revise(tx, ids)

    monkeypatch.setattr(event_writer, "revise", dying_once)
    await store(api, rounds(FAILURE), settle=False)
    await eventually(lambda: stored(api))
    assert len(attempts) == 2
    assert [kind for kind, _ in await news(api)] == ["RAISED"]


async def test_daily_rounds_are_compared(api):
    days = enumerate(FAILURE)
    await store(api, [run(n, START + 86400 * day, path) for day, path in days for n in range(5)])
    assert [event["impact"] for event in await stored(api)] == [5]
    assert [event["impact"] for event in await inferred(api)] == [5]
