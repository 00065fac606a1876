"""Groups the changes that happened at one time and one place: the empathy of the thesis, chapter 5.

If `m` pairs changed at a place, with evidence `e₁ ≥ e₂ ≥ …`, and `b` crossed it unharmed, then with
`ρ = m / (m + b)` the evidence of an incident there is

    e₁ + DEPENDENCE · (e₂ + … + eₘ) + m log ρ + b log (1 − ρ).

The place that explains most changes takes them, if that reaches the threshold; then the next.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from statistics import median

import numpy as np

from server.engine.events.refined.changes import Change
from server.engine.events.refined.context import LEFT, TAKEN, Context, Mark
from server.engine.events.refined.departures import Test
from server.engine.events.refined.tracking.evidence import CONFIRMING

DEPENDENCE = 0.7
"""Pairs share routers and clocks, so each one after the first counts for less."""
_SAME_PROBE = 0.5
"""And less again if it is another target of a probe that has been counted."""
DESERTED = 0.8
"""A place is deserted when this share of its users changed."""
_LEAST_SHARE = 0.2
"""A place that fewer of its users left does not explain why several did."""
_STRAYS = 0.08
"""The share of the changes, at either end, that an interval may leave out."""
_SLIGHT = 25.0
"""Milliseconds. In a large fleet, some pair is always drifting by less than this."""
_LONGEST_REACH = 30 * 86_400.0
_PLACES_WEIGHED = 12
_INSTANT = 1e-3
_FICKLE = 0.1
"""A pair that misses its target more often than this is not cut off by a reroute."""
_UNEVEN, _UNTIMELY = 1.2, 0.3
"""The most that a pair counts beside the middle one, and its weight if it ends at another time."""
_CROWD, _FEW_PAIRS = 0.8, 25
"""The threshold rises by this many nats with each e-fold of pairs, as coincidences multiply."""
_OFF_TIME = 1.8
"""Evidence that a change loses when it fits only by slow convergence."""


@dataclass(eq=False)
class Group:
    """The changes that one incident is thought to have caused, one for each pair."""

    time: float
    changes: dict[int, Change]
    margin: float
    """Its evidence beyond the threshold, in nats."""
    marks: list[Mark] = field(default_factory=list)
    """Those that brought it together."""

    def __len__(self) -> int:
        return len(self.changes)

    @property
    def interval(self) -> tuple[float, float]:
        """What all its changes share; after slow convergence, from the first sign to the last."""
        changes = self.changes.values()
        strays = int(_STRAYS * len(self))
        starts, ends = sorted(it.start for it in changes), sorted(it.end for it in changes)
        first_end, last_start = ends[strays], starts[-1 - strays]
        if strays and bisect_left(ends, self.time) <= 3 * strays:
            first_end = ends[bisect_left(ends, self.time)]
        return starts[max(bisect_left(starts, first_end) - 1, 0)], max(first_end, last_start)

    def counts(self) -> Counter[Mark]:
        return Counter(mark for it in self.changes.values() for mark in it.crossed)

    def absorb(self, changes: Iterable[Change]) -> None:
        for change in changes:
            held = self.changes.setdefault(change.pair.id, change)
            if held is not change and change.can_follow(held):
                self.changes[change.pair.id] = held.followed_by(change)


def busiest_time(changes: Sequence[Change]) -> float:
    """The first moment that lies inside the intervals of most of the changes."""
    starts, ends = sorted(it.start for it in changes), sorted(it.end for it in changes)
    return max(ends, key=lambda it: bisect_left(starts, it) - bisect_left(ends, it)) - _INSTANT


def form_groups(changes: Sequence[Change], context: Context) -> list[Group]:
    """`changes` are in time order."""
    bearers = _bearers(changes)
    queue = [
        (-len(near) * 1.3, time, mark, near)
        for mark, some in bearers.items()
        for time, near in _moments(some)
    ]
    heapq.heapify(queue)
    groups, taken = [], set[Change]()
    while queue:
        _, time, mark, near = heapq.heappop(queue)
        members = _nearest((it for it in near if it not in taken), time)
        if not members or (judged := _judge(mark, time, members, context)) is None:
            continue
        rank, margin = judged
        if queue and (-rank, time, mark) > queue[0][:3]:
            heapq.heappush(queue, (-rank, time, mark, near))
        else:
            typical = typical_of(members.values())
            kept = {pair: it for pair, it in members.items() if fits(it, typical)}
            groups.append(Group(time, kept, margin, [mark]))
            taken.update(kept.values())
    return groups


def best_margin(group: Group, context: Context) -> float:
    """The evidence beyond the threshold at the best of the places that most of its pairs share."""
    margins = [group.margin]
    for mark, _ in sorted(group.counts().items(), key=lambda it: (-it[1], it[0]))[:_PLACES_WEIGHED]:
        members = {pair: it for pair, it in group.changes.items() if mark in it.crossed}
        if judged := _judge(mark, group.time, members, context):
            margins.append(judged[1])
    return max(margins)


def _bearers(changes: Sequence[Change]) -> dict[Mark, list[Change]]:
    """The changes at each place, without those that have too little company there to matter."""
    numbers: dict[Mark, int] = {}
    borne = [it.crossed if 2 * it.evidence >= it.lead.threshold else it.marks for it in changes]
    places = np.array(
        [numbers.setdefault(mark, len(numbers)) for some in borne for mark in some], np.int64
    )
    if not len(places):
        return {}
    owners = np.repeat(np.arange(len(changes)), [len(it) for it in borne])
    order = np.argsort(places, kind="stable")
    places, owners = places[order], owners[order]
    columns = np.array(
        [(it.end, it.end - it.start + it.slack, it.evidence, it.lead.threshold) for it in changes]
    )
    ends, reach, evidence, threshold = columns[owners].T
    # Two changes at one moment end within their two reaches. Places are laid end to end in time.
    reach = np.minimum(2 * reach, _LONGEST_REACH)
    line = places * (np.ptp(ends) + 2 * _LONGEST_REACH) + (ends - ends.min())
    sums = np.append(0, np.cumsum(evidence))
    company = sums[line.searchsorted(line + reach, "right")] - sums[line.searchsorted(line - reach)]
    kept = (
        DEPENDENCE * company + (1 - DEPENDENCE) * np.maximum(evidence, threshold / 2)
        >= threshold - 1e-3
    )
    marks, bearers = list(numbers), defaultdict(list)
    for place, owner in zip(places[kept].tolist(), owners[kept].tolist(), strict=True):
        bearers[marks[place]].append(changes[owner])
    return bearers


def _moments(changes: list[Change]) -> Iterator[tuple[float, list[Change]]]:
    """The times at which these changes have enough evidence between them, each with its changes."""
    least = min(it.lead.threshold for it in changes)
    if sum(it.evidence for it in changes) < least:
        return
    by_start = sorted(changes, key=lambda it: it.start)
    starts, ends = [it.start for it in by_start], [it.end for it in changes]
    begun = [0.0, *accumulate(it.evidence for it in by_start)]
    over = [0.0, *accumulate(it.evidence for it in changes)]
    slack, longest = max(it.slack for it in changes), max(it.end - it.start for it in changes)

    def under_way(time: float, slack: float) -> float:
        return begun[bisect_left(starts, time + slack)] - over[bisect_left(ends, time - slack)]

    times = [time for time in dict.fromkeys(ends) if under_way(time, slack) >= least - 1e-6]
    used: set[Change] = set()
    for time in sorted(times, key=lambda time: (-round(under_way(time, 0), 3), time)):
        around = changes[
            bisect_left(ends, time - slack) : bisect_right(ends, time + slack + longest)
        ]
        near = [it for it in around if it not in used and it.distance(time) <= it.slack]
        if any(it.end == time for it in near):
            members = _nearest(near, time).values()
            used.update(members)
            # Just before the first run that shows it, so that the time lies inside every interval.
            if sum(it.evidence for it in members) >= least:
                yield time - _INSTANT, list(members)


def _nearest(changes: Iterable[Change], time: float) -> dict[int, Change]:
    """For each pair, its change that lies nearest to the time."""
    ordered = sorted(
        changes, key=lambda it: (it.distance(time - _INSTANT), -it.evidence), reverse=True
    )
    return {it.pair.id: it for it in ordered}


def fits(change: Change, typical: Change) -> bool:
    """Whether a weak change is of the kind of a typical one, and ends when that does."""
    ours, theirs = change.lead, typical.lead
    if 2 * change.evidence >= ours.threshold and ours.ending is None:
        return True
    is_fickle = any(
        it.test is Test.REACH and min(it.figures or (0,)) > _FICKLE for it in (ours, theirs)
    )
    shown = {it.test for it in typical.departures if 2 * it.evidence >= theirs.evidence}
    is_failure = {ours.test, theirs.test} == {Test.ROUTE, Test.REACH} and not is_fickle
    if ours.test not in shown and not is_failure:
        return False
    if ours.test is Test.LOSS:
        return True
    if ours.ending is None or theirs.ending is None:
        return ours.ending is None
    return abs(ours.until - theirs.until) <= change.slack + 1.5 * ours.period


def typical_of(changes: Collection[Change]) -> Change:
    return sorted(changes, key=lambda it: (it.evidence, it.order))[(2 * len(changes)) // 3]


def _is_proved(change: Change) -> bool:
    """Whether a change stands by itself, however many other pairs there are."""
    before, after = change.lead.figures or (0, 0)
    is_slight = change.lead.test is Test.DELAY and abs(after - before) < _SLIGHT
    return change.evidence >= CONFIRMING * change.lead.threshold - 0.01 and not is_slight


def _judge(
    mark: Mark, time: float, members: dict[int, Change], context: Context
) -> tuple[float, float] | None:
    """The rank of a place among rivals and its evidence beyond the threshold, if it has enough."""
    # A weak change that fits only by slow convergence is as likely a lane's chance.
    weights = {
        pair: it.evidence - _OFF_TIME * (it.distance(time) > 0) for pair, it in members.items()
    }
    members = {
        pair: it
        for pair, it in members.items()
        if it.distance(time) == 0 or weights[pair] > _OFF_TIME / 2
    }
    if not members:
        return None
    movers, bystanders = len(members), context.bystanders(mark, time, members)
    share = movers / (movers + bystanders)
    if movers > 1 and share < _LEAST_SHARE:
        return None
    lead = max(members.values(), key=lambda it: (weights[it.pair.id] - it.lead.threshold, it.order))
    # One incident lasts equally long for all, so no pair counts for much more than the middle one.
    most = _UNEVEN * median([weights[pair] for pair in members if weights[pair] > 0] or [0])
    typical = typical_of(members.values())
    total, probes = weights[lead.pair.id], {lead.pair.probe}
    for it in sorted(members.values(), key=lambda it: (-it.evidence, it.order)):
        if it is not lead:
            worth = _SAME_PROBE if it.pair.probe in probes else DEPENDENCE
            total += (
                min(weights[it.pair.id], most) * worth * (1 if fits(it, typical) else _UNTIMELY)
            )
            probes.add(it.pair.probe)
    margin = total - lead.lead.threshold
    margin -= _CROWD * math.log(max(context.watching(time) / _FEW_PAIRS, 1))
    is_proved = len(members) == 1 and _is_proved(lead)
    if margin < 0 and not is_proved:
        return None
    if bystanders:
        margin += movers * math.log(share) + bystanders * math.log(1 - share)
    if is_proved:
        margin = max(margin, 0.0)  # it may be a matter of this pair alone
    if margin < 0:
        return None
    # A busy detour that two incidents share must not join them.
    weight = 0.4 if mark.side == TAKEN and share < DESERTED else 1.0
    pointing = sum(mark in it.marks for it in members.values()) / movers
    return movers * share * weight * (1 + 0.2 * pointing + 0.05 * (mark.side == LEFT)), margin
