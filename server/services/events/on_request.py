"""Infers the events of a selection without storing them."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

from server.engine.events.empathy import infer_by_empathy
from server.engine.events.refined import find_events
from server.engine.events.refined.repairs import link_repairs
from server.engine.events.refined.survey import Survey
from server.engine.events.refined.timing import Timing
from server.engine.times import moment
from server.errors import BadInputError
from server.records import Selection
from server.records.events import AddressGroup, Finding, Outline
from server.services.addresses.mapping import own_address_map
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.events.model import Event, describe
from server.services.events.surveying import survey_blocks, timing_of
from server.services.traceroutes.history import check_size, history_version, load_history
from server.store import address_groups, surveys
from server.store.events import Details
from server.store.history import read_history
from server.store.selection import Pair, Rows

_MOST_PARTS, _MOST_AT_ONCE, _LEAST_PART = 16, 6, 100_000

_Found = list[tuple[Finding, int | None]]
"""Each event, with the position of the one that it ends."""


class InferenceMethod(StrEnum):
    """How events are inferred."""

    EMPATHY = "EMPATHY"
    """Exactly as in chapter 5 of the thesis."""
    REFINED = "REFINED"
    """One event per incident, through load balancing, lost replies and slow convergence."""


async def infer_events(
    runtime: Runtime,
    selection: Selection,
    method: InferenceMethod,
    min_impact: int,
    balancer_threshold: float | None,
) -> list[Event]:
    if min_impact < 0:
        raise BadInputError(f"minImpact: {min_impact} is negative; give 1 to see every change")
    if balancer_threshold is not None and not 0 <= balancer_threshold <= 1:
        raise BadInputError(
            f"balancerThreshold: {balancer_threshold} is outside 0 to 1; "
            "give a share of samples such as 0.2, or null for no folding"
        )
    async with runtime.database.read() as tx:
        groups = tuple(await address_groups.read_all(tx))
    rows, least = await resolve(runtime, selection), max(min_impact, 1)

    async def compute() -> _Found:
        if method is InferenceMethod.REFINED:
            return await _refined(runtime, rows, least, groups, balancer_threshold is not None)
        history = await load_history(runtime, rows)
        findings = await runtime.executor.run(
            infer_by_empathy, history, min_impact=least, balancer_threshold=balancer_threshold
        )
        return [(finding, None) for finding in findings]

    version = await history_version(runtime, rows)
    key = ("events", version, method, least, balancer_threshold, groups)
    found = await runtime.cache.get(key, compute)
    advice = "raise minImpact or narrow the selection"
    runtime.settings.check("max_inferred_events", len(found), "the events found", advice)
    return await describe(runtime, _events(found))


async def _refined(
    runtime: Runtime, rows: Rows, min_impact: int, groups: Sequence[AddressGroup], learn: bool
) -> _Found:
    """Targets are surveyed apart, so that loading some overlaps with computing on others."""
    await check_size(runtime, rows)
    async with runtime.database.read() as tx:
        timing = timing_of(runtime).for_period(await surveys.usual_period(tx, rows))
    own = await own_address_map(runtime)
    turns = asyncio.Semaphore(min(runtime.executor.size + 1, _MOST_AT_ONCE))

    async def survey(pairs: list[Pair]) -> list[bytes]:
        async with turns:
            async with runtime.database.read() as tx:
                stored = await read_history(tx, replace(rows, pairs=pairs))
            arguments = stored, own, timing, groups, None, learn
            made = await runtime.executor.run(survey_blocks, *arguments)
        return list(made.values())

    tasks = [asyncio.create_task(survey(pairs)) for pairs in _by_targets(rows.with_targets.pairs)]
    try:
        packed = [survey for part in await asyncio.gather(*tasks) for survey in part]
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return await runtime.executor.run(linked_events, packed, timing, min_impact)


def _by_targets(pairs: list[Pair]) -> list[list[Pair]]:
    share = max(sum(pair.traceroutes for pair in pairs) // _MOST_PARTS, _LEAST_PART)
    parts: list[list[Pair]] = []
    size = share
    for pair in sorted(pairs, key=lambda pair: pair.target):
        if size >= share and not (parts and parts[-1][-1].target == pair.target):
            parts.append([])
            size = 0
        parts[-1].append(pair)
        size += pair.traceroutes
    return parts


def linked_events(packed: list[bytes], timing: Timing, min_impact: int) -> _Found:
    findings = find_events([Survey.unpack(it) for it in packed], timing, min_impact)
    outlines = {Outline.of(finding): number for number, finding in enumerate(findings)}
    link_repairs(list(outlines))
    return [(findings[n], outlines[it.ends] if it.ends else None) for it, n in outlines.items()]


def _events(found: _Found) -> list[Event]:
    events: dict[str, Event] = {}
    for number, (finding, ends) in enumerate(found):
        start, end = moment(finding.start), moment(finding.end)
        event = Event(_id(number), start, end, finding.kind, finding.pairs, Details.of(finding))
        event.found_transitions, event.found_with = finding.transitions, events
        if ends is not None:
            ended = events[_id(ends)]
            event.ends_id, ended.ended_by_id = ended.id, ended.ended_by_id or event.id
        events[event.id] = event
    return list(events.values())


def _id(number: int) -> str:
    return f"inferred-{number + 1}"
