"""A day of traceroutes across a simulated Internet, with a handful of incidents."""

import asyncio

from server.engine.simulator import Scenario, World
from server.services.core.runtime import Runtime
from server.services.demo.storing import store_traceroutes, store_world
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
        await store_traceroutes(tx, halves)
        await store_world(tx, world.probes, world.as_names, world.prefixes)
