"""Follows each incident to its end: links an onset to its recovery, and folds a flap into one."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from statistics import median

from server.engine.events.refined.changes import Change, changes_of
from server.engine.events.refined.context import Context
from server.engine.events.refined.departures import Departure, Test
from server.engine.events.refined.grouping import Group, busiest_time

LONGEST_HOLD = 90 * 60.0
_LEAST_HOLD_ROUNDS, _HOLD_ROUNDS = 3, 24
"""A change that comes back within 24 rounds and 90 minutes, or within 3 rounds, is flapping."""
_STRAGGLERS = 0.1
"""The share of pairs that may stay harmed when an incident is over."""
_REPEATING = 0.6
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
    onsets: list["Step"] = field(default_factory=list)
    """Those of them that repeat it."""
    turns: int = 1
    settles_at: float | None = None


def hold_of(period: float) -> float:
    return max(min(_HOLD_ROUNDS * period, LONGEST_HOLD), _LEAST_HOLD_ROUNDS * period)


def trace_episodes(
    groups: list[Group], departures: Sequence[Departure], context: Context
) -> list[Step]:
    """The steps that are events, in time order."""
    latest_first = sorted((it for it in departures if it.undoes), key=lambda it: -it.after.time)
    undoing = {key: it for it in latest_first for key in it.undone_keys}
    steps = [Step(group) for group in groups]
    step_of = {key: step for step in steps for key in _moments(step)}
    repeating = {it.repeated_key: it for it in departures if it.repeats}
    known = set(steps)
    for onset in steps:  # it grows meanwhile
        recovery = _find_recovery(onset, undoing, step_of, context)
        for step in (recovery, recovery and _find_repeat(onset, repeating, step_of, context)):
            if step and step not in known:
                steps.append(step)
                known.add(step)
    _join_second_returns(steps)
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
        backs = {
            it.key: back
            for it in change.departures
            if (back := undoing.get(it.key) or it.reversal())
        }
        harms = [
            it for it in change.departures if it.sign > 0 and 2 * it.evidence >= change.evidence
        ]
        firm = (it.key for it in change.departures if 2 * it.evidence >= change.evidence)
        deciding = [backs.get(it.key) for it in harms] or [
            next(filter(None, map(backs.get, firm)), None)
        ]
        if all(deciding):
            last, reach = max(it.after.time for it in deciding if it), 3 * change.lead.period
            undone += {
                it.key: it for it in backs.values() if abs(it.after.time - last) <= reach
            }.values()
        elif harms and is_harm:
            waiting.append(change)
    returns = _largest_moment(changes_of(undone, context))
    if 2 * len({it.pair.id for it in undone}) < len(changes) or not returns:
        return None
    time = busiest_time(returns)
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


def _join_second_returns(steps: list[Step]) -> None:
    """Among lanes, a pair may find its old hops again over several rounds. That is one recovery."""
    onsets = {
        d.key: it
        for it in steps
        if it.recovery
        for c in it.group.changes.values()
        for d in c.departures
    }
    for step in steps:
        undone = Counter(
            onset
            for change in step.group.changes.values()
            for onset in {onsets.get(key) for it in change.departures for key in it.undone_keys}
        )
        for onset, count in undone.items():
            if onset and onset.recovery and not step.undoes and 2 * count > len(step.group) > 0:
                reach = _GONE_ROUNDS * next(iter(step.group.changes.values())).lead.period
                if abs(step.group.time - onset.recovery.group.time) <= reach:
                    onset.recovery.group.absorb(step.group.changes.values())
                    step.group.changes.clear()


def _find_repeat(
    onset: Step,
    repeating: dict[str | None, Departure],
    step_of: dict[tuple[int, float], Step],
    context: Context,
) -> Step | None:
    """When most of an event's pairs do the same again at once, that needs no other evidence."""
    keys = (it.key for change in onset.group.changes.values() for it in change.departures)
    again = _largest_moment(changes_of(filter(None, map(repeating.get, keys)), context))
    if len(again) < max(_REPEATING * len(onset.group), 2):
        return None
    time = busiest_time(again)
    return _step_for(again, Group(time, {}, onset.group.margin), step_of)


def _largest_moment(changes: list[Change]) -> list[Change]:
    moments: list[list[Change]] = []
    for change in changes:
        reach = change.slack + 2 * change.lead.period * (change.lead.test is Test.LOSS)
        if moments and change.start - reach < moments[-1][len(moments[-1]) // 2].end:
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
    chains: list[list[tuple[Step, int]]] = []
    live: list[tuple[list[tuple[Step, int]], float]] = []
    for step in steps:
        live = [it for it in live if step.group.time - it[0][-1][0].group.time <= it[1]]
        ways = ((chain, _direction(chain, step)) for chain, _ in reversed(live))
        chain, way = next((it for it in ways if it[1]), ([], 1))
        if not chain:
            chains.append(chain)
            live.append((chain, _hold(step)))
        chain.append((step, way))
    events = []
    for chain in chains:
        turns = [[step for step, _ in run] for _, run in groupby(chain, lambda it: it[1])]
        if len(turns) < 3:
            events += [step for step, _ in chain]
            continue
        first, last = chain[0][0], max(turns[-1], key=lambda it: len(it.group))
        first.onsets = [step for step, way in chain[1:] if way > 0]
        first.switches, first.turns = [step for step, _ in chain[1:]], len(turns)
        quiet = chain[-1][0].group.time + _hold(first)
        events.append(first)
        if median(context.last_seen.get(pair, 0.0) for pair in last.group.changes) < quiet:
            first.settles_at = quiet
        else:
            last.ends, last.undoes = [first], first if chain[-1][1] < 0 else None
            events.append(last)
    kept = set(events)
    for step in events:
        step.ends = [
            it for it in step.ends if it in kept and (not it.switches or step in it.switches)
        ]
    return [it for it in steps if it in kept]


def _hold(step: Step) -> float:
    return hold_of(median(it.lead.period for it in step.group.changes.values()))


def _direction(chain: list[tuple[Step, int]], step: Step) -> int:
    """1 if it repeats the chain's first step, -1 if it reverses it, and else 0."""
    if _harms(step) - {it.test for c in chain[0][0].group.changes.values() for it in c.departures}:
        return 0
    for earlier, way in reversed(chain):
        if step.undoes is earlier:
            return -way
    first, later = chain[0][0].group, step.group
    pairs = first.changes.keys() & later.changes.keys()
    votes = sum(_compare(first.changes[it], later.changes[it]) for it in pairs)
    is_same = 2 * abs(votes) > min(len(first), len(later)) and 4 * len(first) >= len(later)
    return 0 if not is_same else 1 if votes > 0 else -1


def _harms(step: Step) -> set[Test]:
    """The tests by which most of its pairs are worse off beyond doubt."""
    departures = (it for change in step.group.changes.values() for it in change.departures)
    counts = Counter(
        it.test
        for it in departures
        if it.sign > 0 and it.evidence >= it.threshold and not it.ending
    )
    return {test for test, count in counts.items() if 2 * count > len(step.group)}


def _compare(one: Change, other: Change) -> int:
    first, second = one.of(Test.ROUTE), other.of(Test.ROUTE)
    if first and second:
        same = {*first.left} & {*second.left} or {*first.taken} & {*second.taken}
        opposed = {*first.left} & {*second.taken} or {*first.taken} & {*second.left}
        if bool(same) != bool(opposed):
            return 1 if same else -1
    return one.lead.sign * other.lead.sign * (one.lead.test is other.lead.test)
