"""A day of traceroutes across a simulated Internet, with a handful of incidents."""

import asyncio

from server.engine.simulator import Scenario, World
from server.services.core.runtime import Runtime
from server.services.events.upkeep import JOB
from server.store import jobs, prefixes, probes, traceroute_writer
from server.store.address_facts import AS_NAMES
from server.store.traceroute_rows import Encoded, encode

SCENARIO = Scenario(
    seed=1,
    probes=200,
    rounds=72,
    period=1200.0,
    link_failures=5,
    router_failures=1,
    target_outages=1,
    flapping_links=1,
    min_pairs=18,
)


def _traceroutes(since: float, until: float) -> Encoded:
    return encode(list(World(SCENARIO).traceroutes(since, until)))


async def load(runtime: Runtime) -> None:
    middle = (SCENARIO.start + SCENARIO.end) / 2
    world, *halves = await asyncio.gather(
        asyncio.to_thread(World, SCENARIO),
        runtime.executor.run(_traceroutes, SCENARIO.start, middle),
        runtime.executor.run(_traceroutes, middle, SCENARIO.end),
    )
    async with runtime.database.write() as tx:
        await traceroute_writer.begin(tx)
        for rows in halves:
            await traceroute_writer.stage_encoded(tx, rows)
        await jobs.enqueue(tx, JOB, await traceroute_writer.merge(tx))
        await probes.upsert(tx, world.probes)
        await AS_NAMES.begin(tx)
        await AS_NAMES.stage(tx, [(n, *named) for n, named in enumerate(world.as_names.items())])
        await AS_NAMES.merge(tx)
        # Own entries, not a table, so that they and a real table do not hide each other.
        for prefix, asn in world.prefixes.items():
            entry = prefixes.Entry(prefix, [asn], True, "Demo")
            await prefixes.save_own_entry(tx, entry, replace=False)
