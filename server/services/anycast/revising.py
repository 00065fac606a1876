"""Keeps the stored unusual flows up to date as observations arrive."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from server.engine.anycast.migrations import Clock
from server.engine.anycast.steps import AnycastStep
from server.engine.times import to_time
from server.errors import TimeLimitError, TooLargeError
from server.records.anycast import SECOND, UnusualFlow
from server.services.anycast.catalogue import Service, find_service
from server.services.anycast.migrations import DEFAULT_STEPS, AnycastSelection, migrations_at
from server.services.anycast.unusual import TOPIC, FlowChangeKind
from server.services.core.runtime import Runtime
from server.store import feed
from server.store.anycast import blocks, flows, services
from server.store.anycast.blocks import HOUR, MINUTE, BlockRange
from server.store.anycast.flows import FlowFilter
from server.store.database import Transaction

log = logging.getLogger(__name__)

_MOST_AT_ONCE = 5_000_000
"""Observations in one replay."""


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
    # Where retention has taken the evidence, stored flows stay. So do those just after, whose
    # clients came from there.
    horizon = await services.horizon(tx, service.name)
    covered = horizon + min(reach, HOUR) if horizon else -1
    for first, last in sorted(spans):
        first, last = max(first, covered), min(last + reach, service.extent[1])
        if first > last:
            continue
        covered = last
        for hour in await blocks.hours(tx, service.name, first, last + 1):
            touched.update(range(max(first, hour) // step, min(last, hour + HOUR - 1) // step + 1))
    waiting, clocks = list(_runs(sorted(touched))), []
    while waiting:
        start, count = waiting.pop()
        stretch = BlockRange(MINUTE, start * step, (start + count) * step)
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
    selection = AnycastSelection(service.name)
    steps = (await migrations_at(runtime, service, clock, selection, by_asn=False)).steps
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


def _unusual(service: Service, steps: list[AnycastStep], least: int) -> Iterator[UnusualFlow]:
    for before, step in pairwise(steps):
        for it in step.flows:
            if not it.usual and it.migrants >= least:
                had = before.loads[service.index[it.source]].clients
                yield UnusualFlow(
                    0, service.name, step.time, it.source, it.target, it.migrants, it.net, had
                )
