"""Follows each incident to its end: links an onset to its recovery, and folds a flap into one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from server.engine.events.refined.changes import Change, changes_of
from server.engine.events.refined.context import Context
from server.engine.events.refined.departures import Departure, Test
from server.engine.events.refined.grouping import Group

LONGEST_HOLD = 3 * 3600.0
_LEAST_HOLD_ROUNDS, _HOLD_ROUNDS = 3, 24
"""A change that comes back within 24 rounds and 3 hours, or within 3 rounds, is flapping."""
_STRAGGLERS = 0.1
"""The share of pairs that may stay harmed when an incident is over."""
_GONE_ROUNDS = 5
"""A pair that has not been measured for this long cannot keep an incident open."""


@dataclass(eq=False)
class Step:
    """A group, with its place in its incident."""

    group: Group
    ends: list["Step"] = field(default_factory=list)
    """The onsets that it ends."""
    undoes: "Step | None" = None
    """The onset that it takes back, even if some pairs are still harmed."""
    recovery: "Step | None" = None
    switches: list["Step"] = field(default_factory=list)
    """The later steps of a flap that begins here."""
    settles_at: float | None = None


def hold_of(period: float) -> float:
    return max(min(_HOLD_ROUNDS * period, LONGEST_HOLD), _LEAST_HOLD_ROUNDS * period)


def trace_episodes(
    groups: list[Group], departures: Sequence[Departure], context: Context
) -> list[Step]:
    """The steps that are events, in time order."""
    undoing = {key: it for it in departures for key in it.undone_keys}
    steps = [Step(group) for group in groups]
    step_of = {key: step for step in steps for key in _moments(step)}
    for onset in list(steps):
        recovery = _find_recovery(onset, undoing, step_of, context)
        if recovery and recovery not in steps:
            steps.append(recovery)
    steps = [it for it in steps if len(it.group)]
    steps.sort(key=lambda it: (it.group.time, min(c.order for c in it.group.changes.values())))
    return _fold_flaps(steps, context)


def _moments(step: Step) -> list[tuple[int, float]]:
    changes = step.group.changes.values()
    return [(it.pair.id, it.after.time) for change in changes for it in change.departures]


def _find_recovery(
    onset: Step,
    undoing: dict[str, Departure],
    step_of: dict[tuple[int, float], Step],
    context: Context,
) -> Step | None:
    """It is the moment at which most of the onset's pairs went back, once half of them have."""
    changes = list(onset.group.changes.values())
    if not changes:
        return None
    harmed = [it for it in changes if any(d.sign > 0 for d in it.departures)]
    is_harm = 3 * len(harmed) >= len(changes)
    undone: list[Departure] = []
    waiting = []
    for change in changes:
        backs = {it.test: undoing.get(it.key) or it.reversal() for it in change.departures}
        harms = [
            it for it in change.departures if it.sign > 0 and 2 * it.evidence >= change.evidence
        ]
        if all(backs[it.test] for it in harms) if harms else backs[change.lead.test]:
            last = max(backs[it.test].after.time for it in harms or [change.lead])  # type: ignore[union-attr]
            reach = 3 * change.lead.period
            undone += [it for it in backs.values() if it and abs(it.after.time - last) <= reach]
        elif harms and is_harm:
            waiting.append(change)
    returns = _largest_moment(changes_of(undone, context))
    if 2 * len({it.pair.id for it in undone}) < len(changes) or not returns:
        return None
    time = median(it.end for it in returns) - 1e-3
    recovery = _step_for(returns, Group(time, {}, onset.group.margin), step_of)
    if recovery is onset:
        return None
    recovery.undoes = onset
    newest = max(context.last_seen.get(it.pair.id, 0.0) for it in changes)
    still_harmed = sum(
        context.last_seen.get(it.pair.id, 0.0) > min(time, newest - _GONE_ROUNDS * it.lead.period)
        for it in waiting
    )
    if still_harmed <= _STRAGGLERS * len(changes):
        onset.recovery = recovery
        recovery.ends.insert(0, onset)
    return recovery


def _largest_moment(changes: list[Change]) -> list[Change]:
    moments: list[list[Change]] = []
    for change in changes:
        reach = change.slack + 2 * change.lead.period * (change.lead.test is not Test.ROUTE)
        if moments and change.start - reach <= moments[-1][-1].end:
            moments[-1].append(change)
        else:
            moments.append([change])
    return max(moments, key=len, default=[])


def _step_for(returns: list[Change], empty: Group, step_of: dict[tuple[int, float], Step]) -> Step:
    """Returns with evidence of their own are in groups already. Those become the one recovery."""
    shares: dict[Step, int] = defaultdict(int)
    for change in returns:
        for holder in {step_of.get((it.pair.id, it.after.time)) for it in change.departures} - {
            None
        }:
            shares[holder] += 1  # type: ignore[index]
    holders = [it for it, share in shares.items() if 2 * share > len(it.group) > 0]
    holders.sort(key=lambda it: (-len(it.group), it.group.time, it.group.marks))
    step = holders[0] if holders else Step(empty)
    for other in holders[1:]:
        if not other.ends and other.recovery is None:
            step.group.absorb(other.group.changes.values())
            other.group.changes.clear()
    for change in sorted(returns, key=lambda it: -len(it.departures)):
        held = step.group.changes.get(change.pair.id)
        if held is None or {it.key for it in held.departures} < {
            it.key for it in change.departures
        }:
            step.group.changes[change.pair.id] = change
    step_of.update(dict.fromkeys(_moments(step), step))
    return step


def _fold_flaps(steps: list[Step], context: Context) -> list[Step]:
    """A third switch makes a flap. Its last switch is an event of its own once all is quiet."""
    chains: list[list[Step]] = []
    live: list[list[Step]] = []
    for step in steps:
        live = [it for it in live if step.group.time - it[-1].group.time <= _hold(it[0])]
        chain = next((it for it in reversed(live) if _continues(it, step)), None)
        if chain is None:
            chains.append(chain := [])
            live.append(chain)
        chain.append(step)
    events = []
    for chain in chains:
        first, last = chain[0], chain[-1]
        if len(chain) < 3:
            events += chain
            continue
        first.switches, first.recovery = chain[1:], None
        quiet = last.group.time + _hold(first)
        seen = median(context.last_seen.get(pair, 0.0) for pair in last.group.changes)
        events.append(first)
        if seen < quiet:
            first.settles_at = quiet
        else:
            last.ends = [first]
            events.append(last)
    kept = set(events)
    for step in events:
        step.ends = [it for it in step.ends if it in kept]
    return sorted(events, key=steps.index)


def _hold(step: Step) -> float:
    return hold_of(median(it.lead.period for it in step.group.changes.values()))


def _continues(chain: list[Step], step: Step) -> bool:
    """Whether it takes back the chain's last step, or repeats the one before."""
    last = chain[-1]
    if step.undoes is last:
        return True
    if last.undoes is None:
        return False
    earlier, later = last.undoes.group, step.group
    pairs = earlier.changes.keys() & later.changes.keys()
    repeats = sum(_is_alike(earlier.changes[it], later.changes[it]) for it in pairs)
    return 2 * repeats > max(len(later), len(earlier) / 2)


def _is_alike(one: Change, other: Change) -> bool:
    for test in Test:
        first, second = one.of(test), other.of(test)
        if first and second and first.sign == second.sign:
            shared = {*first.left, *first.taken} & {*second.left, *second.taken}
            if shared or test is not Test.ROUTE:
                return True
    return False
