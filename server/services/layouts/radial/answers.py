"""What a client can ask of a layout. Each answer is a quick pass over it, made in a thread."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from server.engine.arrays import Floats
from server.engine.radial import changes, patterns, questions
from server.engine.radial.scene import Edge, Flow, Route, Tree
from server.errors import BadInputError
from server.services.addresses import bgp
from server.services.core.compute.executor import in_thread
from server.services.core.paging import Page, check_first, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.core.selection import check_range
from server.services.layouts.radial.layout import Layout

_MOST_BINS = 10_000
_USUAL_WINDOW = 1.5
"""In intervals between traceroutes: long enough for every probe to have noticed."""


async def handle(layout: Layout) -> str:
    return await in_thread(layout.plan.handle)


async def routes(layout: Layout, at: datetime | None) -> list[Route]:
    return await in_thread(layout.scene.routes, layout.seconds(at))


async def flows(layout: Layout, at: datetime | None) -> list[Flow]:
    return await in_thread(layout.scene.flows, layout.seconds(at))


async def peak(layout: Layout) -> changes.Peak | None:
    return await in_thread(changes.find_peak, layout.scene)


async def trees(layout: Layout) -> list[Tree]:
    return await in_thread(layout.scene.trees)


async def added_rtts(layout: Layout, at: datetime | None) -> Floats:
    return (await in_thread(layout.scene.measures, layout.seconds(at)))[0]


async def added_losses(layout: Layout, at: datetime | None) -> Floats:
    return (await in_thread(layout.scene.measures, layout.seconds(at)))[1]


def measures_of(edge: Edge, at: datetime | None) -> list[float | None]:
    """Its RTT and its loss. Not in a thread: the first edge of a query works out all the others."""
    seconds = at.timestamp() if at else edge.scene.runs.last_time
    values = [float(column[edge.number]) for column in edge.scene.measures(seconds)]
    return [None if math.isnan(value) else value for value in values]


async def list_changes(
    runtime: Runtime,
    layout: Layout,
    since: datetime | None,
    until: datetime | None,
    probes: Sequence[str] | None,
    first: int,
    after: str | None,
) -> Page[changes.Change]:
    check_first(runtime.settings, first)
    check_range(since, until, "changes")
    cursor = read_cursor(after, tuple[datetime, str, int])
    span = since.timestamp() if since else -math.inf, until.timestamp() if until else math.inf
    numbers = await in_thread(lambda: changes.select(layout.scene, layout.log, *span, probes))
    later = numbers if cursor is None else changes.after(layout.scene, layout.log, numbers, cursor)
    found = await in_thread(changes.list_changes, layout.scene, layout.log, later[: first + 1])

    async def count() -> int:
        return len(numbers)

    return page_of(found, first, lambda change: change.key, count)


async def transition(layout: Layout, start: datetime, end: datetime) -> list[changes.Change]:
    return await in_thread(changes.transition, layout.scene, start.timestamp(), end.timestamp())


async def step(layout: Layout, at: datetime, *, backwards: bool) -> datetime | None:
    return await in_thread(lambda: changes.step(layout.log, at.timestamp(), backwards=backwards))


async def histogram(layout: Layout, bins: int) -> changes.Histogram:
    if not 1 <= bins <= _MOST_BINS:
        raise BadInputError(f"bins: {bins} is out of range; ask for 1 to {_MOST_BINS:,}")
    span = layout.since.timestamp(), layout.until.timestamp()
    return await in_thread(lambda: changes.histogram(layout.scene, layout.log, *span, bins))


async def series(layout: Layout, probes: Sequence[str] | None) -> list[changes.Series]:
    names = dict.fromkeys(layout.probes if probes is None else probes)
    find = layout.scene.runs.find_probe
    return await in_thread(lambda: [changes.series(layout.scene, find(n, "probes")) for n in names])


async def probes_through(layout: Layout, node: str, at: datetime | None) -> list[str]:
    seconds = at.timestamp() if at else None
    return await in_thread(questions.probes_through, layout.scene, node, seconds)


async def reachability(layout: Layout, at: datetime | None) -> questions.Reachability:
    return await in_thread(questions.reachability, layout.scene, layout.seconds(at))


async def points_of_failure(
    runtime: Runtime, layout: Layout, at: datetime | None, first: int
) -> list[questions.PointOfFailure]:
    check_first(runtime.settings, first)
    return (await in_thread(questions.points_of_failure, layout.scene, layout.seconds(at)))[:first]


async def balancers(layout: Layout) -> list[patterns.Balancer]:
    return await in_thread(patterns.find_balancers, layout.scene)


async def as_cycles(layout: Layout) -> list[patterns.AsCycle]:
    return await in_thread(patterns.find_as_cycles, layout.scene)


async def departures(
    runtime: Runtime, layout: Layout, min_probes: int, window: float | None, first: int
) -> list[patterns.Departure]:
    check_first(runtime.settings, first)
    if min_probes < 1:
        raise BadInputError(f"minProbes: {min_probes} is too few; give 1 or more")
    seconds = _USUAL_WINDOW * layout.scene.runs.interval if window is None else window
    if not (np.isfinite(seconds) and seconds >= 0):
        raise BadInputError(f"windowSeconds: {window} is no length of time; give 0 or more")
    found = await in_thread(
        lambda: patterns.find_departures(layout.scene, layout.log, min_probes, seconds)
    )
    return found[:first]


async def compare_probes(
    layout: Layout, probe: str, other: str, at: datetime | None
) -> questions.ProbeComparison:
    return await in_thread(questions.compare_probes, layout.scene, probe, other, layout.seconds(at))


async def compare_routes(
    layout: Layout, probe: str, before: datetime, after: datetime
) -> questions.RouteComparison:
    instants = before.timestamp(), after.timestamp()
    return await in_thread(questions.compare_routes, layout.scene, probe, *instants)


async def bgp_consistency(
    runtime: Runtime, layout: Layout, at: datetime | None
) -> list[questions.BgpCheck]:
    history, seconds = layout.scene.runs.history, layout.seconds(at)
    origins = dict(zip(history.targets, history.target_asns.tolist(), strict=True))
    announced = await bgp.paths_to(runtime, origins, seconds)
    return await in_thread(questions.check_bgp, layout.scene, seconds, announced)
