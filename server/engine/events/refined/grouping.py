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
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from server.engine.events.refined.changes import Change
from server.engine.events.refined.context import LEFT, TAKEN, Context, Mark
from server.engine.events.refined.tracking.evidence import CONFIRMING

DEPENDENCE = 0.6
"""Pairs share routers and clocks, so each one after the first counts for less."""
DESERTED = 0.8
"""A place is deserted when this share of its users changed."""
_LEAST_SHARE = 0.2
"""A place that fewer of its users left does not explain why several did."""
_STRAYS = 0.3
"""The share of the changes at the wrong time that an interval may leave out."""
_OFF_TIME = 0.7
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
        strays = int(_STRAYS * sum(it.distance(self.time) > 0 for it in changes) + len(self) / 50)
        starts, ends = sorted(it.start for it in changes), sorted(it.end for it in changes)
        first_end, last_start = ends[strays], starts[-1 - strays]
        return starts[max(bisect_left(starts, first_end) - 1, 0)], max(first_end, last_start)

    def counts(self) -> Counter[Mark]:
        return Counter(mark for it in self.changes.values() for mark in it.crossed)

    def absorb(self, changes: Iterable[Change]) -> None:
        for change in changes:
            self.changes.setdefault(change.pair.id, change)


def form_groups(changes: Sequence[Change], context: Context) -> list[Group]:
    """`changes` are in time order."""
    bearers: dict[Mark, list[Change]] = defaultdict(list)
    for change in changes:
        is_firm = 2 * change.evidence >= change.lead.threshold
        for mark in change.crossed if is_firm else change.marks:
            bearers[mark].append(change)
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
            groups.append(Group(time, members, margin, [mark]))
            taken.update(members.values())
    return groups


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
                yield time - 1e-3, list(members)


def _nearest(changes: Iterable[Change], time: float) -> dict[int, Change]:
    """For each pair, its change that lies nearest to the time."""
    ordered = sorted(changes, key=lambda it: (it.distance(time - 1e-3), -it.evidence), reverse=True)
    return {it.pair.id: it for it in ordered}


def _judge(
    mark: Mark, time: float, members: dict[int, Change], context: Context
) -> tuple[float, float] | None:
    """The rank of a place among rivals and its evidence beyond the threshold, if it has enough."""
    lead = max(members.values(), key=lambda it: (it.evidence - it.lead.threshold, it.order))
    others = (
        max(it.evidence - _OFF_TIME * (it.distance(time) > 0), 0.0)
        for it in members.values()
        if it is not lead
    )
    margin = lead.evidence + DEPENDENCE * math.fsum(others) - lead.lead.threshold
    if margin < 0:
        return None
    movers, bystanders = len(members), context.bystanders(mark, time, members)
    share = movers / (movers + bystanders)
    if movers > 1 and share < _LEAST_SHARE:
        return None
    if bystanders:
        margin += movers * math.log(share) + bystanders * math.log(1 - share)
    if movers == 1 and lead.evidence >= CONFIRMING * lead.lead.threshold - 0.01:
        margin = max(margin, 0.0)  # it may be a matter of this pair alone
    if margin < 0:
        return None
    # A busy detour that two incidents share must not join them.
    weight = 0.4 if mark.side == TAKEN and share < DESERTED else 1.0
    pointing = sum(mark in it.marks for it in members.values()) / movers
    return movers * share * weight * (1 + 0.2 * pointing + 0.05 * (mark.side == LEFT)), margin
