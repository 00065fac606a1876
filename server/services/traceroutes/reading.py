"""Reading traceroutes back, and listing their targets."""

from collections.abc import Sequence
from dataclasses import dataclass

from server.formats.traceroutes.replies import HopStatistics, Reply, unpack_failure, unpack_hops
from server.records import Selection
from server.services.addresses.mapping import asns_at
from server.services.core.compute.executor import in_thread
from server.services.core.paging import Page, TimeCursor, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.store import traceroutes as store
from server.store.selection import count_traceroutes
from server.store.traceroutes import StoredTarget
from server.store.traceroutes import StoredTraceroute as StoredTraceroute


@dataclass(frozen=True)
class MappedHop:
    ttl: int
    address: str | None
    name: str | None
    rtt: float | None
    asn: int | None
    replies: Sequence[Reply]
    lost: int
    summary: HopStatistics | None


async def list_traceroutes(
    runtime: Runtime, selection: Selection, first: int, after: str | None, newest_first: bool
) -> Page[StoredTraceroute]:
    check_first(runtime.settings, first)
    cursor = read_cursor(after, TimeCursor)
    rows = await resolve(runtime, selection)
    async with runtime.database.read() as tx:
        found = await store.traceroutes_after(
            tx, rows, cursor, first + 1, newest_first=newest_first
        )
    count = counter(runtime, count_traceroutes, rows)
    return page_of(found, first, lambda row: (row.time, row.serial), count)


async def hops_of(
    runtime: Runtime, runs: Sequence[StoredTraceroute]
) -> dict[StoredTraceroute, list[MappedHop]]:
    """Each run's hops, with the AS that each address had at the time."""
    unpacked = await in_thread(lambda: [unpack_hops(it.path, it.rtts, it.replies) for it in runs])
    sightings = [
        (hop.address, run.time)
        for run, hops in zip(runs, unpacked, strict=True)
        for hop in hops
        if hop.address
    ]
    asns = iter(await asns_at(runtime, sightings))
    return {
        run: [
            MappedHop(
                ttl=hop.ttl,
                address=hop.address,
                name=hop.name,
                rtt=hop.rtt,
                asn=(next(asns) or None) if hop.address else None,
                replies=hop.replies,
                lost=hop.lost,
                summary=hop.summary,
            )
            for hop in hops
        ]
        for run, hops in zip(runs, unpacked, strict=True)
    }


def failure_of(run: StoredTraceroute) -> str | None:
    return unpack_failure(run.replies)


async def list_targets(runtime: Runtime, first: int, after: str | None) -> Page[StoredTarget]:
    check_first(runtime.settings, first)

    async def read_page() -> Page[StoredTarget]:
        async with runtime.database.read() as tx:
            found = await store.targets_after(tx, read_cursor(after, str) or "", first + 1)
        count = counter(runtime, store.count_targets)
        return page_of(found, first, lambda target: target.address, count)

    version = await runtime.versions("traceroutes", "removals")
    return await runtime.cache.get(("page of targets", first, after), read_page, version)
