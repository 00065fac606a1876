"""Infers the events of a selection without storing them."""

import asyncio
from dataclasses import replace
from enum import StrEnum

from server.engine.events.empathy import infer_by_empathy
from server.engine.times import moment
from server.errors import BadInputError
from server.records import Selection
from server.records.events import Finding
from server.services.core.cache import digest
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.events.advancing import wanted_runs
from server.services.events.method import read_method
from server.services.events.model import Event, describe
from server.services.events.tracking import (
    Method,
    Tracked,
    Work,
    events_of,
    plan_work,
    track_afresh,
)
from server.services.traceroutes.history import check_size, history_version, load_history
from server.store.events import Details
from server.store.runs import read_runs
from server.store.selection import Rows

_MOST_PARTS, _MOST_AT_ONCE, _LEAST_PART = 16, 6, 60_000
_EMPATHY_MIN_IMPACT = 5


class InferenceMethod(StrEnum):
    """How events are inferred."""

    EMPATHY = "EMPATHY"
    """Exactly as in chapter 5 of the thesis."""
    REFINED = "REFINED"
    """One event for each incident, from what is unusual for each pair."""


async def infer_events(
    runtime: Runtime,
    selection: Selection,
    method: InferenceMethod,
    min_impact: int | None,
    balancer_threshold: float | None,
) -> list[Event]:
    if min_impact is not None and min_impact < 0:
        raise BadInputError(f"minImpact: {min_impact} is negative; give 1 to see every change")
    if balancer_threshold is not None and not 0 <= balancer_threshold <= 1:
        raise BadInputError(
            f"balancerThreshold: {balancer_threshold} is outside 0 to 1; "
            "give a share of samples such as 0.2, or null for no folding"
        )
    async with runtime.database.read() as tx:
        stored = await read_method(runtime, tx)
    rows = await resolve(runtime, selection)
    usual = 1 if method is InferenceMethod.REFINED else _EMPATHY_MIN_IMPACT
    least = usual if min_impact is None else max(min_impact, 1)

    async def compute() -> list[Finding]:
        if method is InferenceMethod.REFINED:
            learns = balancer_threshold is not None
            return await _refined(runtime, rows, replace(stored, min_impact=least, learns=learns))
        history = await load_history(runtime, rows)
        return await runtime.executor.run(
            infer_by_empathy, history, min_impact=least, balancer_threshold=balancer_threshold
        )

    unaddressed = sum(pair.traceroutes for pair in rows.pairs if not pair.target)
    version = await history_version(runtime, rows), unaddressed
    options = least, balancer_threshold, stored.false_rate, stored.convergence
    declared = digest(stored.declared.standing_for, sorted(stored.declared.lanes))
    found = await runtime.cache.get(("events", version, method, options, declared), compute)
    advice = "raise minImpact or narrow the selection"
    runtime.settings.check("max_inferred_events", len(found), "the events found", advice)
    return await describe(runtime, _events(found))


async def _refined(runtime: Runtime, rows: Rows, method: Method) -> list[Finding]:
    """Pairs are tracked in parts, so that loading some overlaps with computing on others."""
    await check_size(runtime, rows)
    turns = asyncio.Semaphore(min(runtime.executor.size + 1, _MOST_AT_ONCE))

    async def track(work: list[Work]) -> Tracked:
        async with turns:
            async with runtime.database.read() as tx:
                stored = await read_runs(tx, wanted_runs(work))
            return await runtime.executor.run(track_afresh, stored, work, method)

    tasks = [asyncio.create_task(track(part)) for part in _parts(rows)]
    try:
        parts = await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return await runtime.executor.run(events_of, parts, method)


def _parts(rows: Rows) -> list[list[Work]]:
    sizes = {pair.id: pair.traceroutes for pair in rows.pairs}
    share = max(sum(sizes.values()) // _MOST_PARTS, _LEAST_PART)
    parts: list[list[Work]] = []
    size = share
    for work in plan_work(pair[:4] for pair in rows.pairs).values():
        work.after, work.until = (it.timestamp() - 1e-6 for it in (rows.since, rows.until))
        if size >= share:
            parts.append([])
            size = 0
        parts[-1].append(work)
        size += sum(sizes[row] for row in work.addresses)
    return parts


def _events(findings: list[Finding]) -> list[Event]:
    events: dict[str, Event] = {}
    for number, finding in enumerate(findings):
        start, end = moment(finding.start), moment(finding.end)
        event = Event(_id(number), start, end, finding.kind, finding.pairs, Details.of(finding))
        event.found_transitions, event.found_with = finding.transitions, events
        event.ends_id = next(map(_id, finding.ends), None)
        events[event.id] = event
    for number, finding in reversed(list(enumerate(findings))):
        for onset in finding.ends:
            events[_id(onset)].ended_by_id = _id(number)
    return list(events.values())


def _id(number: int) -> str:
    return f"inferred-{number + 1}"
