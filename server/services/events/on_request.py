"""Infers the events of a selection without storing them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from enum import StrEnum

from server.engine.events.empathy import infer_by_empathy
from server.engine.events.refined import infer_refined
from server.engine.events.refined.repairs import link_repairs
from server.engine.events.refined.timing import Timing
from server.engine.paths.history import History
from server.errors import BadInputError
from server.records import Selection
from server.records.events import AddressGroup, Finding, Outline
from server.services.events.model import Event, describe
from server.services.events.surveying import timing_of
from server.services.history import history_version, load_history
from server.services.runtime import Runtime
from server.store import address_groups
from server.store.events import Details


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
    arguments = (method, max(min_impact, 1), balancer_threshold, timing_of(runtime), groups)

    async def compute() -> list[tuple[Finding, int | None]]:
        history = await load_history(runtime, selection)
        return await runtime.executor.run(infer, history, *arguments)

    key = ("events", await history_version(runtime, selection), arguments)
    found = await runtime.cache.get(key, compute)
    advice = "raise minImpact or narrow the selection"
    runtime.settings.check("max_inferred_events", len(found), "the events found", advice)
    return await describe(runtime, _events(found))


def infer(
    history: History,
    method: InferenceMethod,
    min_impact: int,
    threshold: float | None,
    timing: Timing,
    groups: Sequence[AddressGroup],
) -> list[tuple[Finding, int | None]]:
    """Each event, with the position of the one that it ends."""
    if method is InferenceMethod.EMPATHY:
        findings = infer_by_empathy(history, min_impact=min_impact, balancer_threshold=threshold)
        return [(finding, None) for finding in findings]
    findings = infer_refined(
        history, min_impact=min_impact, timing=timing, groups=groups, learn=threshold is not None
    )
    outlines = {Outline.of(finding): number for number, finding in enumerate(findings)}
    link_repairs(list(outlines))
    return [(findings[n], outlines[it.ends] if it.ends else None) for it, n in outlines.items()]


def _events(found: list[tuple[Finding, int | None]]) -> list[Event]:
    events: dict[str, Event] = {}
    for number, (finding, ends) in enumerate(found):
        start, end = (datetime.fromtimestamp(it, UTC) for it in (finding.start, finding.end))
        event = Event(_id(number), start, end, finding.kind, finding.pairs, Details.of(finding))
        event.found_transitions, event.found_with = finding.transitions, events
        if ends is not None:
            ended = events[_id(ends)]
            event.ends_id, ended.ended_by_id = ended.id, ended.ended_by_id or event.id
        events[event.id] = event
    return list(events.values())


def _id(number: int) -> str:
    return f"inferred-{number + 1}"
