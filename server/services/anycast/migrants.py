"""Who moved: the clients of one flow."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from server.engine.anycast.migrations import Clock
from server.engine.anycast.steps import AsnMigrants
from server.engine.arrays import Ints
from server.engine.times import to_microseconds, to_time
from server.errors import NotFoundError
from server.formats.text.values import quoted
from server.records.anycast import NAMED_CLIENT, PROBE_BITS, SECOND, Observations, UnusualFlow
from server.services.anycast.catalogue import Service, get_service
from server.services.anycast.migrations import LONGEST_STEP, client_asns, read_recording
from server.services.anycast.replay import Replay, address_text, packed_addresses, replay_moves
from server.services.core.compute.executor import in_thread
from server.services.core.paging import Page, check_first, page_of, read_cursor
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime


@dataclass(frozen=True)
class FlowAt:
    """A flow, by the step that ends at `time`."""

    service: str
    time: datetime
    step_seconds: int
    source: str
    target: str

    @classmethod
    def of(cls, runtime: Runtime, flow: UnusualFlow) -> "FlowAt":
        step = runtime.settings.anycast_step_seconds
        return cls(flow.service, flow.time, step, flow.source, flow.target)


@dataclass(frozen=True, slots=True)
class Migrant:
    probe_id: str | None
    address: str | None
    asn: int | None
    time: datetime
    client: int
    """Its key, which orders pages."""


async def list_migrants(
    runtime: Runtime, flow: FlowAt, asn: int | None, first: int, after: str | None
) -> Page[Migrant]:
    check_first(runtime.settings, first)
    check_between("stepSeconds", flow.step_seconds, 1, LONGEST_STEP)
    last = read_cursor(after, int)
    service = await get_service(runtime, flow.service, "service")
    for argument, name in (("source", flow.source), ("target", flow.target)):
        if name not in service.index:
            raise NotFoundError(
                f"{argument}: {quoted(service.name)} has no instance {quoted(name)}; "
                "`anycastService` lists its instances"
            )
    rows, asns = await _moved(runtime, service, flow)
    chosen = np.arange(len(rows)) if asn is None else np.flatnonzero(asns == asn)
    page = (chosen if last is None else chosen[rows["client"][chosen] > last])[: first + 1]

    async def count() -> int:
        return len(chosen)

    return page_of(_migrants(rows[page], asns[page]), first, lambda it: it.client, count)


async def migrants_of(runtime: Runtime, flow: UnusualFlow, first: int | None) -> list[Migrant]:
    """Nobody, once the observations are deleted or the instances renamed."""
    check_first(runtime.settings, first or 0)
    service = await get_service(runtime, flow.service, "service")
    rows, asns = await _moved(runtime, service, FlowAt.of(runtime, flow))
    return _migrants(rows[:first], asns[:first])


async def asns_of(runtime: Runtime, flow: UnusualFlow) -> list[AsnMigrants]:
    service = await get_service(runtime, flow.service, "service")
    _, asns = await _moved(runtime, service, FlowAt.of(runtime, flow))
    counts = Counter(np.sort(asns).tolist())
    return [AsnMigrants(asn or None, count) for asn, count in counts.most_common()]


async def _moved(runtime: Runtime, service: Service, flow: FlowAt) -> tuple[Observations, Ints]:
    """The migrants in order of their keys, and their ASes. The flows of a step share a replay."""
    step = flow.step_seconds * SECOND
    clock = Clock(to_microseconds(flow.time) - step, step, 1)

    async def replay() -> Replay:
        recording = await read_recording(runtime, service, clock)
        instances = list(service.index)
        return await runtime.executor.run(replay_moves, recording, clock, instances, set(), None)

    found = await runtime.cache.get(("anycast moves", service.name, service.version, clock), replay)
    source, target = (service.index.get(name, -1) for name in (flow.source, flow.target))
    rows = found.migrants[(found.moves.sources == source) & (found.moves.targets == target)]
    rows = rows[np.argsort(rows["client"])]
    return rows, await in_thread((await client_asns(runtime, clock)).of, rows)


def _migrants(rows: Observations, asns: Ints) -> list[Migrant]:
    columns = rows["client"], packed_addresses(rows), asns, rows["time"]
    return [
        Migrant(
            str(client & PROBE_BITS) if client < NAMED_CLIENT else None,
            address_text(address) if any(address) else None,
            asn or None,
            to_time(time),
            client,
        )
        for client, address, asn, time in zip(*(it.tolist() for it in columns), strict=True)
    ]
