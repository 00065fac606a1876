"""The steps of a service: loads, flows, and which flows are usual."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum

from server.engine.anycast.migrations import Clock, with_asns
from server.engine.anycast.steps import AnycastStep, LoadMeasure
from server.engine.times import to_microseconds, to_time
from server.errors import BadInputError
from server.records.anycast import SECOND
from server.services.addresses.mapping import address_map
from server.services.anycast.catalogue import NamedPair, Service, get_service
from server.services.anycast.replay import (
    ClientAsns,
    FocusedAs,
    Recording,
    replay_moves,
    replay_pairs,
    replay_steps,
)
from server.services.core.cache import digest
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.services.core.selection import check_range
from server.services.probes import probe_asns
from server.store.anycast import blocks
from server.store.anycast.blocks import HOUR, MINUTE, BlockRange

DEFAULT_STEPS = 288
LONGEST_STEP = 366 * 86_400
_MOST_HISTORY = 4_000_000
"""Observations from which usual pairs are learnt."""


@dataclass(frozen=True)
class AnycastSelection:
    service: str
    since: datetime | None = None
    until: datetime | None = None
    step_seconds: int = 300
    focus_asn: int | None = None
    usual_pairs: Sequence[Sequence[str]] | None = None
    measure: LoadMeasure = LoadMeasure.CLIENTS


class GraphOrigin(Enum):
    """Where a migration graph came from."""

    REQUEST = "request"
    """The selection's `usualPairs`."""
    STORED = "stored"
    """The service's own."""
    LEARNT = "learnt"
    """The service's history."""


@dataclass(frozen=True)
class Migrations:
    key: bytes
    """Equal for equal results, so that what is derived from them can be cached."""
    instances: list[str]
    usual_pairs: list[NamedPair]
    graph_origin: GraphOrigin
    steps: list[AnycastStep]


async def anycast_migrations(
    runtime: Runtime,
    selection: AnycastSelection,
    argument: str = "selection",
    *,
    by_asn: bool = True,
) -> Migrations:
    service = await get_service(runtime, selection.service, f"{argument}.service")
    clock = clock_of(runtime, service, selection, argument)
    return await migrations_at(runtime, service, clock, selection, argument, by_asn=by_asn)


def clock_of(
    runtime: Runtime, service: Service, selection: AnycastSelection, argument: str
) -> Clock:
    """An open end reaches just past the data, by at most `DEFAULT_STEPS` if the start is open."""
    if not 0 < selection.step_seconds <= LONGEST_STEP:
        raise BadInputError(
            f"{argument}.stepSeconds: {selection.step_seconds} is not from 1 to {LONGEST_STEP:,}"
        )
    check_range(selection.since, selection.until, argument)
    step, (first, last) = selection.step_seconds * SECOND, service.extent or (0, -1)
    until = None if selection.until is None else to_microseconds(selection.until)
    if selection.since is not None:
        since = to_microseconds(selection.since)
        count = (last - since) // step + 1 if until is None else (until - since) // step
    else:
        until = (last // step + 1) * step if until is None else until
        most = min(DEFAULT_STEPS, runtime.settings.max_anycast_frames)
        count = min(-((first - until) // step), most) if service.extent else 0
        since = until - count * step
    advice = "use a longer stepSeconds or a shorter window"
    runtime.settings.check("max_anycast_frames", count, f"{argument}, in steps", advice)
    return Clock(since, step, max(count, 0))


async def migrations_at(
    runtime: Runtime,
    service: Service,
    clock: Clock,
    selection: AnycastSelection,
    argument: str = "selection",
    *,
    by_asn: bool = True,
) -> Migrations:
    """The selection's own times are passed over for those of `clock`.

    Without `by_asn`, flows do not say who moved, which spares a second pass over the data.
    """
    instances, advice = list(service.index), "map server names to sites with sitePatterns"
    runtime.settings.check("max_anycast_instances", len(instances), "instances", advice)
    if selection.usual_pairs is not None:
        pairs = service.check_pairs(selection.usual_pairs, f"{argument}.usualPairs")
        origin = GraphOrigin.REQUEST
    elif service.usual_pairs is not None:
        pairs = [pair for pair in service.usual_pairs if set(pair) <= service.index.keys()]
        origin = GraphOrigin.STORED
    else:
        pairs, origin = await learnt_pairs(runtime, service, clock.until), GraphOrigin.LEARNT
    mappings: tuple[int, ...] = ()
    if by_asn or selection.focus_asn is not None:
        mappings = await runtime.versions("probes", "addresses")
    key = digest(service.name, service.version, clock, pairs, selection.focus_asn, by_asn, mappings)

    async def compute() -> list[AnycastStep]:
        recording, asn = await read_recording(runtime, service, clock), selection.focus_asn
        focus = None if asn is None else FocusedAs(asn, await client_asns(runtime, clock))
        usual = {(service.index[a], service.index[b]) for a, b in pairs}
        arguments = recording, clock, instances, usual, focus
        if not by_asn:
            return await runtime.executor.run(replay_steps, *arguments)
        found = await runtime.executor.run(replay_moves, *arguments)
        asns = await in_thread((await client_asns(runtime, clock)).of, found.migrants)
        return await in_thread(with_asns, found.steps, found.moves, asns, asn)

    steps = await runtime.cache.get(("anycast steps", key), compute) if clock.count else []
    return Migrations(key, instances, pairs, origin, steps)


async def learnt_pairs(runtime: Runtime, service: Service, until: int | None) -> list[NamedPair]:
    """From the history that ends at `until`, or from the first whole one if that ends later."""
    if service.extent is None:
        return []
    (first, last), length = service.extent, runtime.settings.anycast_history_seconds * SECOND
    end = last if until is None else min(last, max(until, first + length))
    end = (end // HOUR + 1) * HOUR

    async def learn() -> list[NamedPair]:
        stretch = BlockRange(MINUTE, end - length - HOUR, end)
        async with runtime.database.read() as tx:
            if await blocks.count(tx, service.name, stretch) > _MOST_HISTORY:
                stretch = stretch._replace(span=HOUR)
                since = await blocks.newest_start(tx, service.name, stretch, _MOST_HISTORY)
                stretch = stretch._replace(since=since)
            data = await blocks.read(tx, service.name, stretch)
        recording = Recording(data, service.instance_of_servers(), service.expiry)
        names = list(service.index)
        return [
            (names[a], names[b]) for a, b in await runtime.executor.run(replay_pairs, recording)
        ]

    return await runtime.cache.get(("anycast pairs", service.name, service.version, end), learn)


async def load_by_instance(
    runtime: Runtime, selection: AnycastSelection, argument: str = "selection"
) -> tuple[list[str], list[datetime], list[list[float]]]:
    """The instances, the times, and each instance's loads: of the focus AS alone, if one is set."""
    found = await anycast_migrations(
        runtime, replace(selection, usual_pairs=[]), argument, by_asn=False
    )
    measure = "focus_" * (selection.focus_asn is not None) + selection.measure.value
    loads = [
        [float(getattr(step.loads[place], measure)) for step in found.steps]
        for place in range(len(found.instances))
    ]
    return found.instances, [step.time for step in found.steps], loads


async def read_recording(runtime: Runtime, service: Service, clock: Clock) -> Recording:
    """Before the window only each client's last request matters, and the hours' blocks have it."""
    oldest, hour = clock.since - service.expiry, clock.since // HOUR * HOUR
    stretches = BlockRange(HOUR, oldest, hour), BlockRange(MINUTE, max(oldest, hour), clock.until)
    async with runtime.database.read() as tx:
        count = sum([await blocks.count(tx, service.name, it) for it in stretches])
        advice = "shorten the window, or raise the service's resolutionSeconds before importing"
        runtime.settings.check("max_anycast_observations", count, "observations", advice)
        data = [block for it in stretches for block in await blocks.read(tx, service.name, it)]
    return Recording(data, service.instance_of_servers(), service.expiry)


async def client_asns(runtime: Runtime, clock: Clock) -> ClientAsns:
    known = await probe_asns(runtime)
    probes = {int(id): number for id, number in known.items() if id.isascii() and id.isdigit()}
    return ClientAsns(probes, await address_map(runtime, to_time(clock.until)))
