"""One event for each incident, from what is unusual for each pair.

    traceroutes → a baseline for each pair → departures → groups across pairs → episodes → events

`tracking` takes the first two steps, and `find_events` the rest. docs/inference.md has the method.
"""

import math
from collections.abc import Sequence
from statistics import median, median_low

from server.engine.events.refined.changes import Change, changes_of, pool_repeats
from server.engine.events.refined.context import Context
from server.engine.events.refined.departures import Departure, Test
from server.engine.events.refined.diagnosis import Diagnosis, diagnose
from server.engine.events.refined.episodes import Step, trace_episodes
from server.engine.events.refined.grouping import form_groups
from server.engine.events.refined.harm import measure_harm, proved_tests
from server.engine.events.refined.merging import merge_groups
from server.records.events import Evidence, Finding, Kind, Signal, Transition

_CONFIDENCE_NATS = 4.0
"""Confidence is a half at the threshold, and its doubt falls by e with each of these beyond."""
_OPPOSITE = {Kind.DOWN: Kind.UP, Kind.UP: Kind.DOWN}


def find_events(
    departures: Sequence[Departure], context: Context, min_impact: int = 1
) -> list[Finding]:
    """The events among these departures, in time order."""
    departures = pool_repeats(departures)
    changes = changes_of(departures, context)
    groups = merge_groups(form_groups(changes, context), changes, context)
    steps = [
        it for it in trace_episodes(groups, departures, context) if len(_changes(it)) >= min_impact
    ]
    diagnoses: dict[Step, Diagnosis] = {}
    findings = {step: _finding(step, context, diagnoses) for step in steps}
    steps.sort(key=lambda it: (findings[it].start, findings[it].end, findings[it].pairs))
    numbers = {step: number for number, step in enumerate(steps)}
    for step in steps:
        findings[step].ends = [numbers[it] for it in step.ends if it in numbers]
    return [findings[step] for step in steps]


def _changes(step: Step) -> list[Change]:
    """Each pair's first change, in the order of the pairs."""
    onsets = [step, *step.onsets]
    first = {pair: it for onset in reversed(onsets) for pair, it in onset.group.changes.items()}
    return sorted(first.values(), key=lambda it: it.pair.identity)


def _finding(step: Step, context: Context, diagnoses: dict[Step, Diagnosis]) -> Finding:
    changes, steps = _changes(step), [step, *step.switches]
    onset_step = step.undoes or next(iter(step.ends), None)
    tests = proved_tests(changes) | proved_tests(_changes(onset_step) if onset_step else [])
    effects = measure_harm(changes, tests, flaps=bool(step.switches))
    found = diagnose(step.group, effects, context)
    if onset := diagnoses.get(step.ends[0] if step.ends else step.undoes or step):
        # A recovery lies where its onset did.
        is_undoing = step.undoes is not None or not step.ends
        back = Kind.UP if Signal.PATH in effects.signals else Kind.UNKNOWN
        kind = _OPPOSITE.get(onset.kind, back) if is_undoing else onset.kind
        found = Diagnosis(kind, onset.causes, onset.link)
    diagnoses[step] = found
    suspects = {it.address for it in found.causes[:1]}
    typical = max(changes, key=lambda it: (bool(suspects & {*it.names.values()}), it.evidence))
    shown = typical.of(Test.ROUTE) or typical.lead
    evidence = Evidence(
        round(1 - math.exp(-max(it.group.margin for it in steps) / _CONFIDENCE_NATS) / 2, 2),
        median_low(it.lead.runs for it in changes),
        median(it.lead.period for it in changes),
        shown.before.path,
        shown.after.path,
        step.turns,
    )
    keys = {d.key for it in steps for c in it.group.changes.values() for d in c.departures}
    return Finding(
        step.group.interval[0],
        steps[-1].group.interval[1],
        found.kind,
        sorted(map(_transition, changes), key=lambda it: it.pair),
        found.causes,
        effects,
        found.link,
        sorted(keys),
        evidence,
        settles_at=step.settles_at,
    )


def _transition(change: Change) -> Transition:
    pair, lead = change.pair, change.lead
    routes = [it.after for it in change.departures if it.test is lead.test]
    after = max(routes, key=lambda it: it.time)  # past any route that it took on the way
    name = pair.target if pair.is_named else None
    return Transition(pair.probe, lead.address or pair.target, lead.before, after, name)
