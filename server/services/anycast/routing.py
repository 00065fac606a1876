"""Why clients moved: from a flow to the routing behind it, and back (section 5 of the paper)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from server.engine.times import moment
from server.errors import NotFoundError
from server.formats.text.values import quoted
from server.records import Selection
from server.records.anycast import SAME_INCIDENT, UnusualFlow
from server.services.anycast.migrants import migrants_of
from server.services.core.runtime import Runtime
from server.services.events.filters import EventFilter
from server.services.events.model import Event
from server.services.events.reading import find_events, list_events
from server.services.traceroutes.history import load_history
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
    """The events towards the service's addresses at about the flow's time, the nearest first."""
    since, until = _window(runtime, flow)
    targets = sorted({pair.target for pair in await _pairs(runtime, flow)})
    if not targets:
        return []
    wanted = EventFilter(since=since, until=until, targets=targets)
    most = min(_MOST_EVENTS, runtime.settings.max_page_size)
    events = (await list_events(runtime, wanted, most, None, newest_first=False)).nodes
    middle = since + (until - since) / 2
    return sorted(events, key=lambda event: abs(event.time - middle))


async def routes_behind(runtime: Runtime, flow: UnusualFlow) -> list[FlowRoutes]:
    """For each traced address: the probes that moved, or all if none of those traced it."""
    since, until = _window(runtime, flow)
    tracing = defaultdict(set)
    for pair in await _pairs(runtime, flow):
        tracing[pair.target].add(pair.probe)
    if not tracing:
        return []
    migrants = await migrants_of(runtime, flow, None)
    moved = {it.probe_id: it.time for it in migrants if it.probe_id}
    found = []
    for target, probes in tracing.items():
        chosen = sorted(probes & moved.keys() or probes)[: runtime.settings.max_radial_probes]
        selection = FlowSelection(chosen, since, until)
        after = await _shown_by(runtime, target, selection, moved, flow.time)
        count = len(probes & moved.keys())
        found.append(FlowRoutes(target, selection, count, since + SAME_INCIDENT, after))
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


async def _shown_by(
    runtime: Runtime,
    target: str,
    selection: FlowSelection,
    moved: Mapping[str, datetime],
    step_end: datetime,
) -> datetime:
    """When each probe has traced the target once since it moved, or else since the step."""
    wanted = Selection(
        targets=(target,),
        probes=tuple(selection.probes),
        since=selection.since,
        until=selection.until,
    )
    history = await load_history(runtime, wanted)
    starts = np.array([moved.get(probe, step_end).timestamp() for probe in history.probes])
    later = history.time >= starts[history.probe]
    firsts = np.full(len(starts), np.inf)
    np.minimum.at(firsts, history.probe[later], history.time[later])
    return moment(math.ceil(firsts[np.isfinite(firsts)].max(initial=step_end.timestamp())))


def _window(runtime: Runtime, flow: UnusualFlow) -> tuple[datetime, datetime]:
    step = timedelta(seconds=runtime.settings.anycast_step_seconds)
    return flow.time - step - SAME_INCIDENT, flow.time + SAME_INCIDENT


async def _pairs(runtime: Runtime, flow: UnusualFlow) -> Sequence[Pair]:
    async with runtime.database.read() as tx:
        addresses = await services.addresses(tx, flow.service)
        pairs = await find_pairs(tx, addresses, None, *_window(runtime, flow))
    return [pair for pair in pairs if pair.target]
