"""Imports hand-written or simulated traceroutes, and reads events back."""

from server.services.events.upkeep import JOB
from server.store import jobs, traceroute_writer

FIELDS = """start end kind severity impact probeIds targets rttChange pairsLost
    causes { address score bystanders } suspectLink { source target } ends { start }"""


async def store(api, *runs, settle=True):
    async with api.runtime.database.write() as tx:
        await traceroute_writer.begin(tx)
        await traceroute_writer.stage(tx, [run for some in runs for run in some])
        await jobs.enqueue(tx, JOB, await traceroute_writer.merge(tx))
    if settle:
        await api.settle()


async def stored(api, fields="id kind impact", **wanted):
    query = f"query($filter: EventFilter) {{ events(filter: $filter) {{ nodes {{ {fields} }} }} }}"
    return (await api.graphql(query, filter=wanted))["events"]["nodes"]


async def inferred(api):
    return (await api.graphql(f"{{ inferEvents {{ {FIELDS} }} }}"))["inferEvents"]


async def news(api):
    async with api.runtime.database.read() as tx:
        rows = await tx.sql.fetch(
            "SELECT kind, subject FROM feed WHERE topic = 'events' ORDER BY id"
        )
    return [tuple(row) for row in rows]
