"""Unusual flows: kept up to date as observations arrive, listed, and followed live."""

import logging
from collections import defaultdict
from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum
from itertools import pairwise
from typing import Any

import msgspec

from server.engine.anycast.migrations import Clock, to_time
from server.engine.anycast.steps import Step
from server.errors import BadInputError, TimeLimitError, TooLargeError
from server.records.anycast import SECOND, UnusualFlow
from server.services import feed as following
from server.services.anycast.catalogue import Service, find_service, get_service
from server.services.anycast.migrations import DEFAULT_STEPS, AnycastSelection, migrations_at
from server.services.paging import Page, check_first, counter, page_of, read_cursor
from server.services.runtime import Runtime
from server.services.selection import check_range
from server.store import feed
from server.store.anycast import blocks, flows, services
from server.store.anycast.blocks import HOUR, MINUTE, Stretch
from server.store.anycast.flows import FlowFilter
from server.store.database import Transaction

__all__ = [
    "TOPIC",
    "FlowChange",
    "FlowChangeKind",
    "FlowFilter",
    "flow_changes",
    "list_flows",
    "revise",
]

log = logging.getLogger(__name__)

TOPIC = "anycast-flows"
_MOST_AT_ONCE = 5_000_000
"""Observations in one replay."""


class FlowChangeKind(Enum):
    """What happened to a stored unusual flow."""

    RAISED = "RAISED"
    """It is new."""
    UPDATED = "UPDATED"
    """Later data changed its counts."""
    WITHDRAWN = "WITHDRAWN"
    """Later data or a change of the migration graph undid it, and it was deleted."""


@dataclass(frozen=True)
class FlowChange:
    cursor: str
    kind: FlowChangeKind
    flow: UnusualFlow


async def list_flows(
    runtime: Runtime, wanted: FlowFilter, first: int, after: str | None
) -> Page[UnusualFlow]:
    check_first(runtime.settings, first)
    check_range(wanted.since, wanted.until, "since")
    if wanted.service is not None:
        await get_service(runtime, wanted.service, "service")
    place = read_cursor(after, tuple[datetime, int])
    if place and not (place[0].tzinfo and 1900 < place[0].year < 2200 and 0 <= place[1] < 2**63):
        raise BadInputError("after: not a cursor of this list; pass a page's endCursor")

    async with runtime.database.read() as tx:
        rows = await flows.find(tx, wanted, place, first + 1)
    count = counter(runtime, flows.count, wanted)
    return page_of(rows, first, lambda flow: (flow.time, flow.id), count)


async def flow_changes(
    runtime: Runtime, service: str | None, after: str | None
) -> AsyncGenerator[FlowChange, None]:
    """Checks its arguments at once, and then gives the changes as they come."""
    start = await following.start_of(runtime, after)
    if service is not None:
        await get_service(runtime, service, "service")

    async def changes() -> AsyncGenerator[FlowChange, None]:
        async for entries in following.follow(runtime, [TOPIC], start):
            for entry in entries:
                flow = msgspec.convert(entry.payload, UnusualFlow)
                if service in (None, flow.service):
                    yield FlowChange(str(entry.id), FlowChangeKind(entry.kind), flow)

    return changes()


async def revise(runtime: Runtime, tx: Transaction, payloads: list[Any]) -> None:
    """Make the stored flows agree with the steps that these changes can have touched."""
    spans: dict[str, list[list[int]]] = defaultdict(list)
    for payload in payloads:
        spans[payload["service"]] += payload["spans"]
    news = []
    for name in sorted(spans):
        await services.lock(tx, name)
        try:
            if service := await find_service(runtime, name):
                for clock in await _clocks(runtime, tx, service, spans[name]):
                    news += await _revise_steps(runtime, tx, service, clock)
        except (TooLargeError, TimeLimitError) as error:  # Trying again would not help.
            log.warning("unusual flows of %r were not looked for: %s", name, error)
    await feed.publish(tx, TOPIC, [(kind.value, str(flow.id), flow) for kind, flow in news])


async def _clocks(
    runtime: Runtime, tx: Transaction, service: Service, spans: list[list[int]]
) -> list[Clock]:
    """Runs of steps, each led by one more, which gives the loads before the first."""
    if service.extent is None:
        return []
    step = runtime.settings.anycast_step_seconds * SECOND
    # An observation bears on its client's next migration, which may come until it expires.
    reach, touched = service.expiry + step, set[int]()
    covered = -1
    for first, last in sorted(spans):
        first, last = max(first, covered), min(last + reach, service.extent[1])
        covered = max(covered, last)
        for hour in await blocks.hours(tx, service.name, first, last + 1):
            touched.update(range(max(first, hour) // step, min(last, hour + HOUR - 1) // step + 1))
    waiting, clocks = list(_runs(sorted(touched))), []
    while waiting:
        start, count = waiting.pop()
        stretch = Stretch(MINUTE, start * step, (start + count) * step)
        if count > 1 and await blocks.count(tx, service.name, stretch) > _MOST_AT_ONCE:
            waiting += [(start, count // 2), (start + count // 2, count - count // 2)]
        else:
            clocks.append(Clock((start - 1) * step, step, count + 1))
    return clocks[::-1]


def _runs(steps: list[int]) -> Iterator[tuple[int, int]]:
    """Starts and lengths that cover the steps."""
    start = 0
    for place in range(1, len(steps) + 1):
        if place == len(steps) or steps[place] - steps[start] >= DEFAULT_STEPS:
            yield steps[start], steps[place - 1] - steps[start] + 1
            start = place


async def _revise_steps(
    runtime: Runtime, tx: Transaction, service: Service, clock: Clock
) -> list[tuple[FlowChangeKind, UnusualFlow]]:
    steps = (await migrations_at(runtime, service, clock, AnycastSelection(service.name))).steps
    window = FlowFilter(
        service.name, to_time(clock.since + clock.step + 1), to_time(clock.until + 1)
    )
    stored = {(it.time, it.source, it.target): it for it in await flows.find(tx, window)}
    raised, updated = [], []
    for flow in _unusual(service, steps, runtime.settings.anycast_min_migrants):
        if (known := stored.pop((flow.time, flow.source, flow.target), None)) is None:
            raised.append(flow)
        elif replace(flow, id=known.id) != known:
            updated.append(replace(flow, id=known.id))
    await flows.update(tx, updated)
    await flows.delete(tx, list(stored.values()))
    return [
        *((FlowChangeKind.WITHDRAWN, flow) for flow in stored.values()),
        *((FlowChangeKind.UPDATED, flow) for flow in updated),
        *((FlowChangeKind.RAISED, flow) for flow in await flows.insert(tx, raised)),
    ]


def _unusual(service: Service, steps: list[Step], least: int) -> Iterator[UnusualFlow]:
    for before, step in pairwise(steps):
        for it in step.flows:
            if not it.usual and it.migrants >= least:
                had = before.loads[service.index[it.source]].clients
                yield UnusualFlow(
                    0, service.name, step.time, it.source, it.target, it.migrants, it.net, had
                )
