"""Why clients moved: from a flow to the routing behind it, and back (section 5 of the paper)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from server.errors import NotFoundError
from server.formats.text.values import quoted
from server.records.anycast import SAME_INCIDENT, UnusualFlow
from server.services.anycast.migrants import migrants_of
from server.services.core.runtime import Runtime
from server.services.events.filters import EventFilter
from server.services.events.model import Event
from server.services.events.reading import find_events, list_events
from server.store.anycast import services
from server.store.anycast.flows import FlowFilter
from server.store.selection import Pair, find_pairs

_MOST_EVENTS = 100


@dataclass(frozen=True)
class FlowSelection:
    probes: list[str]
    since: datetime
    until: datetime


@dataclass(frozen=True)
class FlowRoutes:
    target: str
    selection: FlowSelection
    migrant_probes: int
    before: datetime
    after: datetime


async def events_behind(runtime: Runtime, flow: UnusualFlow) -> list[Event]:
    """The events towards the service's addresses at about the flow's time."""
    since, until = _window(runtime, flow)
    targets = sorted({pair.target for pair in await _pairs(runtime, flow)})
    if not targets:
        return []
    wanted = EventFilter(since=since, until=until, targets=targets)
    most = min(_MOST_EVENTS, runtime.settings.max_page_size)
    return (await list_events(runtime, wanted, most, None, newest_first=False)).nodes


async def routes_behind(runtime: Runtime, flow: UnusualFlow) -> list[FlowRoutes]:
    """For each traced address: the probes that moved, or all if none of those traced it."""
    since, until = _window(runtime, flow)
    tracing = defaultdict(set)
    for pair in await _pairs(runtime, flow):
        tracing[pair.target].add(pair.probe)
    if not tracing:
        return []
    moved = {it.probe_id for it in await migrants_of(runtime, flow, None)}
    found = [
        FlowRoutes(
            target,
            FlowSelection(
                sorted(probes.intersection(moved) or probes)[: runtime.settings.max_radial_probes],
                since,
                until,
            ),
            len(probes.intersection(moved)),
            since + SAME_INCIDENT,
            until,
        )
        for target, probes in tracing.items()
    ]
    return sorted(found, key=lambda it: (-it.migrant_probes, it.target))


async def flows_of_event(runtime: Runtime, wanted: FlowFilter, event_id: str) -> FlowFilter:
    """`wanted`, narrowed to the flows that have this among their `events_behind`."""
    if (event := (await find_events(runtime, [event_id])).get(event_id)) is None:
        raise NotFoundError(f"event: there is no event {quoted(event_id)}; `events` lists them")
    step = timedelta(seconds=runtime.settings.anycast_step_seconds)
    since, until = event.start - SAME_INCIDENT, event.end + step + SAME_INCIDENT
    async with runtime.database.read() as tx:
        serving = await services.serving(tx, [*event.targets, *event.target_names])
    return replace(
        wanted,
        since=max(since, wanted.since or since),
        until=min(until, wanted.until or until),
        services=serving,
    )


def _window(runtime: Runtime, flow: UnusualFlow) -> tuple[datetime, datetime]:
    step = timedelta(seconds=runtime.settings.anycast_step_seconds)
    return flow.time - step - SAME_INCIDENT, flow.time + SAME_INCIDENT


async def _pairs(runtime: Runtime, flow: UnusualFlow) -> Sequence[Pair]:
    async with runtime.database.read() as tx:
        addresses = await services.addresses(tx, flow.service)
        pairs = await find_pairs(tx, addresses, None, *_window(runtime, flow))
    return [pair for pair in pairs if pair.target]
